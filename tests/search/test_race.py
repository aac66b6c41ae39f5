"""What `select` states, where that is hardest."""

import numpy as np
import pytest
from helpers import Recorder, own_noise, run
from hypothesis import given
from hypothesis import strategies as st

from sdfl_dist import select
from sdfl_dist.search.race.bounds import in_errors


def race(noise, means, budget=400, seed=1, **options):
    def simulate(x, seed, rng):
        return noise(means[int(x[0])], own_noise(x, seed), rng)

    designs = np.arange(len(means))[:, None]
    return select(simulate, designs, budget, rng=seed, workers=0, progress=False, **options)


def normal(mean, own, shared):
    return mean + own.normal()


def paired(mean, own, shared):
    return mean + shared.normal()


def test_bound_holds_over_all_its_looks():
    values, counts = np.random.default_rng(0).normal(size=(3000, 1000)), np.arange(1, 1001)
    means = values.cumsum(axis=1) / counts
    errors = np.sqrt(((values**2).cumsum(axis=1) / counts - means**2) / (counts - 1).clip(1))
    crossings = (means[:, 1:] / errors[:, 1:] > in_errors(counts[1:], 0.0125)).any(axis=1)
    assert 0.002 < crossings.mean() < 0.0125


@pytest.mark.parametrize(
    ("noise", "means"),
    [
        (normal, [0, 1e-3, 1e-3]),
        (lambda mean, own, _: mean - own.lognormal(), [0, 1e-3, 1e-3]),
        (lambda mean, own, _: float(own.random() < mean), [0.05, 0.051, 0.051]),
        (lambda mean, own, _: 30 * own.random() * (own.random() < mean), [0.1, 0.101, 0.101]),
        (lambda mean, own, _: mean + own.normal() if own.random() < 0.6 else np.nan, [0, 1e-3]),
        # The other is better on an ordinary day, by the same amount on each.
        (lambda m, own, shared: shared.normal() + m * (20 * (own.random() < 0.1) - 1), [0, 1]),
        (lambda m, own, shared: shared.normal() - m * (20 * (own.random() < 0.15) - 1), [1, 0]),
    ],
    ids=["normal", "skewed", "0 or 1", "mostly 0", "failing", "bad days", "good days"],
)
def test_contenders_hold_a_best_that_is_hard_to_see(noise, means):
    assert sum(0 in race(noise, means, 260, seed).contenders for seed in range(20)) >= 19


def test_shared_seeds_decide_what_the_designs_own_intervals_cannot():
    found = race(paired, [0.02, 0, 0.01], 5000)
    assert found.decided and found.contenders == [1] and found.nfev < 200
    assert found.table[0]["low"] < found.table[1]["high"]
    assert found.table[0]["difference"] == pytest.approx(0.02)


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_calls_go_to_the_designs_that_are_close(goal):
    sign = 1 if goal == "minimize" else -1
    found = race(normal, sign * np.array([9, 0.1, 7, 0, 8]), 1000, goal=goal)
    calls = [row["calls"] for row in found.table]
    assert set(found.contenders) == {1, 3} and min(calls[1::2]) > 10 * max(calls[::2])
    assert sign * found.table[0]["difference_low"] > 0 < sign * found.table[0]["mean"]


def test_tolerance_ends_a_race_between_equals():
    assert not race(normal, [0, 0, 3], 2000).decided
    found = race(normal, [0, 0, 3], 2000, tolerance=0.5)
    assert found.decided and found.within <= 0.5 and found.nfev < 700
    assert set(found.contenders) == {0, 1} and "is within" in found.verdict


def test_design_that_ties_is_not_said_to_meet_a_constraint_that_is_still_open():
    def simulate(x, rng):
        return {"cost": rng.normal(), "wait": x[0] + rng.normal()}

    goal = {"objective": "cost", "constraints": "wait <= 5", "workers": 0, "rng": 1}
    verdict = select(simulate, {"A": [0], "B": [5.01]}, 600, **goal).verdict
    assert "ties" not in verdict and "B is as good, but not shown to meet" in verdict


def test_exact_ties_end_it_too():
    found = race(paired, [0.3, 0.1 + 0.2, 1], 5000)
    assert found.decided and set(found.contenders) == {0, 1} and "ties with" in found.verdict


def test_design_that_always_fails_is_given_up():
    found = race(normal, [np.nan, 0, 2])
    assert found.contenders == [1] and found.table[0]["status"] == "failed" and found.nfail < 40


def test_ratio_of_means_is_not_the_mean_of_ratios():
    """By the latter, which is 5.05, the first design would be the higher."""

    def simulate(x, rng):
        return {"a": 1, "b": rng.choice([0.1, 10]) if x[0] else 2 + 0.1 * rng.normal()}

    found = select(simulate, [[1], [0]], 600, objective="a / b", rng=1, workers=0)
    assert found.contenders == [0] and found.table[0]["mean"] == pytest.approx(0.2, abs=0.06)


@pytest.mark.long
def test_calls_that_it_asks_for_are_about_those_that_it_needs(tmp_path):
    ratios = []
    for seed in range(12):
        options = {"means": [0, 0.3, 0.6, 2], "seed": seed, "run_dir": tmp_path / str(seed)}
        if asked := race(normal, budget=200, **options).calls_needed:
            ratios.append(asked / (race(normal, budget=10_000, **options).nfev - 200))
    assert 0.5 < np.median(ratios) < 2


@given(
    st.lists(st.sampled_from([0, 1, 1e-9, 1e200, -5, np.nan]), min_size=1, max_size=6),
    st.integers(0, 90),
    st.sampled_from([None, 1, 7]),
    st.sampled_from([0, 1, 3, "free"]),
)
def test_any_race_keeps_its_budget_and_tries_every_design(means, more, batch, overlap):
    budget = len(means) + 1 + more
    found = race(normal, [0, *means], budget, batch=batch, overlap=overlap)
    calls = [row["calls"] for row in found.table]
    assert sum(calls) == found.nfev <= budget and min(calls) > 0 and str(found)
    assert found.best == found.contenders[0] and (found.decided or found.nfev == budget)


def test_minimize_with_nothing_but_choices_races_them_and_ends_once_they_are_decided():
    means = np.random.default_rng(0).permutation(20) / 100
    model = Recorder(lambda x, rng: means[int(x[0])] + rng.normal())
    result = run(model, [0], choices={"x[0]": list("abcdefghijklmnopqrst")}, budget=2000)
    assert result.x == [means.argmin()] and result.status == 0 and result.nfev < 800
    assert result.sensitivity["x[0]"].changes == pytest.approx(means)
