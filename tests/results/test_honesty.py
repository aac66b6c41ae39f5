"""The reported value, its interval, and the words that go with them."""

import numpy as np
import pytest
from helpers import Recorder, both_methods, bowl, own_noise, run
from other_seeds import usually

from sdfl_dist import SdflWarning, estimate, maximize


@usually
@both_methods
@pytest.mark.parametrize("runs", [60, pytest.param(600, marks=pytest.mark.long)])
def test_pure_noise_is_covered_and_rarely_called_a_gain(method, runs):
    def noise(x, seed):
        return own_noise(x, seed).normal()

    results = [run(noise, [1, 1], budget=100, rng=i, method=method) for i in range(runs)]
    assert abs(np.mean([r.fun for r in results])) < 0.06 * (600 / runs) ** 0.5
    covered = np.mean([r.interval[0] < 0 < r.interval[1] for r in results])
    assert covered >= 0.92 and (covered <= 0.995 or runs < 600)
    gains = [r.improvement_interval[0] > 0 for r in results]
    assert np.mean(gains) <= 0.05
    assert all(("No " in r.message) != gain for r, gain in zip(results, gains, strict=True))


@both_methods
def test_figures_come_from_seeds_that_the_search_never_saw(method):
    recorder, x0 = Recorder(), np.array([9.0, 9.0])
    result = run(recorder, x0, method=method)
    seen = {}
    for x, seed in zip(recorder.points, recorder.seeds, strict=True):
        seen.setdefault(seed, set()).add(tuple(x))
    held_out = [seed for seed, points in seen.items() if points == {tuple(x0), tuple(result.x)}]
    at_x, at_x0 = (
        np.array([bowl(x, np.random.default_rng(seed)) for seed in held_out])
        for x in (result.x, x0)
    )
    assert len(held_out) >= 16
    assert result.fun == pytest.approx(at_x.mean())
    assert result.stderr == pytest.approx(at_x.std(ddof=1) / np.sqrt(at_x.size))
    assert result.improvement == pytest.approx((at_x0 - at_x).mean())


def test_maximize_mirrors_minimize():
    low = run(bowl, [3, 3])
    high = maximize(lambda x, rng: -bowl(x, rng), [3, 3], budget=400, rng=1, workers=0)
    assert high.x.tolist() == low.x.tolist() and high.fun == -low.fun
    assert high.interval == pytest.approx((-low.interval[1], -low.interval[0]), rel=1e-12)
    assert high.improvement == low.improvement > 0
    assert [row["fun"] for row in high.history] == [-row["fun"] for row in low.history]


def test_failures_in_the_final_estimate_are_disclosed():
    result = run(lambda x, rng: None if rng.random() < 0.2 else bowl(x, rng), [3.0], budget=1000)
    assert any("surviving calls alone" in note for note in result.notes)


def test_simulator_that_reseeds_with_a_constant():
    with pytest.warns(SdflWarning, match="All replications of each point were equal") as caught:
        result = run(lambda x, seed: bowl(x, np.random.default_rng(42)), [3.0])
    assert "ignores" in str(result)
    assert caught[0].filename.endswith("helpers.py")


@pytest.mark.parametrize("workers", [0, 2])
def test_simulator_that_draws_from_the_operating_system(workers):
    with pytest.warns(SdflWarning, match="pairing and exact replay do not apply"):
        result = run(lambda x: bowl(x, np.random.default_rng()), [5.0], workers=workers)
    assert result.improvement > 10


def test_estimate_gives_means_and_paired_differences():
    found = estimate(lambda x, rng: x[0] + rng.normal(), [[0], [0.01]], 400, rng=1, workers=0)
    draws = np.array([np.random.default_rng(seed).normal() for seed in found.seeds])
    assert found.mean == pytest.approx(draws.mean() + np.array([0, 0.01]))
    assert found.stderr == pytest.approx([draws.std(ddof=1) / 20] * 2)
    assert found.difference == pytest.approx([0, 0.01])
    assert found.difference_stderr[1] < 1e-11 and found.nfev == 800
    assert "minus the first" in str(found)
