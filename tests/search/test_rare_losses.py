"""Bad days count in the answer and in the intervals, and bad places do not pass for them."""

import numpy as np
import pytest
from helpers import fingerprint, own_noise, run
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually
from recorded_runs import Interrupted, last_checkpoint_after

from sdfl_dist import load, maximize
from sdfl_dist.problem.variables import make_problem
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.search.surrogate.losses import set_apart
from sdfl_dist.search.surrogate.samples import Called, Samples

regimes = pytest.mark.parametrize("paired", [True, False], ids=["paired", "independent"])
LEVER = {"x0": [0.3], "bounds": (0, 2)}


def lever(x, rng):
    """An ordinary day is best at 2, and the mean at 1/3."""
    return -x[0] + (rng.random() < 0.03) * 50 * x[0] ** 2 + 0.1 * x[0] * rng.normal()


def mean(a):
    return -a + 1.5 * a * a


def runs(paired, count, budget, sign=1):
    """Each result, and whether any of its calls had a loss."""

    def simulate(x, seed):
        value = lever(x, np.random.default_rng(seed) if paired else own_noise(x, seed))
        values.append(value)
        return sign * value

    for number in range(count):
        values, solve = [], run if sign > 0 else maximize
        yield solve(simulate, **LEVER, budget=budget, rng=number, workers=0), max(values) > 0.5


@pytest.mark.long
@usually
@regimes
@pytest.mark.parametrize("count", [4, pytest.param(40, marks=pytest.mark.long)])
def test_loss_on_three_days_in_a_hundred_is_not_optimised_away(paired, count):
    found = [result for result, _ in runs(paired, count, 1000)]
    assert np.mean([mean(each.x[0]) < mean(0.3) + 0.1 for each in found]) >= 0.75
    assert (
        np.mean([each.interval[0] < mean(each.x[0]) < each.interval[1] for each in found]) >= 0.75
    )


@usually
@pytest.mark.parametrize(("paired", "sign"), [(True, 1), (False, -1)])
@pytest.mark.parametrize("count", [12, pytest.param(100, marks=pytest.mark.long)])
def test_run_that_met_a_loss_calls_no_worse_point_better(paired, sign, count):
    found = [result for result, met in runs(paired, count, 200, sign) if met]
    wrong = ["is better" in each.message and mean(each.x[0]) > mean(0.3) for each in found]
    assert len(found) > count / 2 and np.mean(wrong) <= 0.1
    assert any("rare losses" in note for each in found for note in each.notes)


@usually
def test_loss_whose_chance_goes_with_the_place_leaves_the_improvement_in_doubt():
    def spares(x, rng):
        """An ordinary day is best at 0, where the mean is 13 above the start's."""
        return x[0] + 200 * (rng.random() < 0.1 * np.exp(-x[0] / 2)) + rng.lognormal(0, 0.5)

    found = [run(spares, [4], bounds=(0, 8), budget=200, rng=i) for i in range(8)]
    misled = [each for each in found if each.x[0] < 1.5 and each.notes]
    assert any(each.notes for each in found)
    assert not any("is better" in each.message for each in misled)


@usually
def test_losses_last_through_a_resume_and_load(tmp_path):
    model, options = Interrupted(lever), LEVER | {"budget": 600}
    for calls in (250, 200, None):
        with last_checkpoint_after(100):
            result = run(model.after(calls), **options, run_dir=tmp_path)
    whole = run(lever, **options, run_dir=tmp_path / "whole")
    assert fingerprint(result) == fingerprint(whole) == fingerprint(load(tmp_path))
    assert result.x[0] < 1


@usually
@regimes
def test_cliff_is_no_rare_loss(paired):
    def simulate(x, seed):
        rng = np.random.default_rng(seed) if paired else own_noise(x, seed)
        return np.sum((x - 1) ** 2) + 100 * (x[0] < 2) + 0.1 * rng.normal()

    result = run(simulate, [6, 6])
    assert not result.notes and np.ptp(result.interval) < 0.3


@given(st.integers(0, 999), st.integers(3, 8))
def test_setting_losses_apart_keeps_each_points_total(seed, replications):
    rng = np.random.default_rng(seed)
    points, values = rng.normal(size=(12, 2)), rng.normal(size=(12, replications, 2))
    struck = rng.permutation(12)[:3]
    values[struck, 1] += [500, -70]
    _, (cleaned,), losses = set_apart(Samples.empty(2, 2), [Called(points, values)], 0)
    assert losses.points.tolist() == points[np.sort(struck)].tolist()
    totals = cleaned.values.sum(axis=1)
    totals[np.sort(struck)] += losses.rises
    assert totals == pytest.approx(values.sum(axis=1))


@pytest.mark.parametrize(("again", "losses"), [(0.1, 2), (400, 0)])
def test_second_seed_tells_a_bad_day_from_a_bad_place(again, losses):
    points, values = np.arange(12.0)[:, None], np.linspace(0, 1, 12).reshape(12, 1, 1)
    values[:2] += 400
    repeat = Called(points[:1], np.full((1, 1, 1), again))
    earlier, _, found = set_apart(Samples.of_round(0, points, values), [repeat], 0)
    assert (len(found), len(earlier)) == (losses, 12 - losses)


@pytest.mark.parametrize(("others", "losses"), [((1e9, 1e9), 1), ((1e6, 1e12), 0)])
def test_high_call_is_a_loss_beside_a_penalty_but_not_where_values_explode(others, losses):
    values = np.random.default_rng(0).normal(size=(12, 3, 1))
    values[5, 0], values[10], values[11] = 400, *others
    *_, found = set_apart(Samples.empty(1, 1), [Called(np.arange(12.0)[:, None], values)], 0)
    assert len(found) == losses


@pytest.mark.parametrize("points", [100, 700], ids=["all kept", "most forgotten"])
def test_chance_of_a_loss_is_its_share_of_the_calls_however_many_were_taken_over(points):
    search = AdaptiveSearch(make_problem([0.0], (-1, 1), None, None, None), 1e-6)
    rng = np.random.default_rng(0)
    for part in range(3):
        x, seeds = rng.uniform(-1, 1, (points, 1)).repeat(8, axis=0), np.arange(8 * points)
        values = x**2 + 0.1 * rng.normal(size=x.shape) + 100 * (rng.random(x.shape) < 0.05)
        search.learn(x, (seeds + part * seeds.size).tolist(), values, 0)
    assert search.answer().losses.chance == pytest.approx(0.05, abs=0.015)


def test_common_zero_among_ones_is_no_loss():
    rng, points = np.random.default_rng(0), np.arange(48.0)[:, None]
    for chance in np.linspace(0.02, 0.4, 40):
        earlier, new = -1.0 * (rng.random((2, 48, 12, 1)) > chance)
        blocks = [Called(points[:8], new[:8])]
        assert not len(set_apart(Samples.of_round(0, points, earlier), blocks, 0)[2])


@usually
def test_losses_met_on_the_way_are_not_charged_to_a_start_that_has_none():
    def day(x, rng):
        loss = (rng.random() < 0.05) * 50 * max(3.5 - x[0], 0) * rng.lognormal(-0.5, 1)
        return rng.gamma(10, 0.05) + 0.5 * x[0] + loss

    found = [run(day, [3.7], bounds=(0, 8), budget=300, rng=i) for i in range(8)]
    gains = [0.5 * (3.7 - each.x[0]) - 2.5 * max(3.5 - each.x[0], 0) for each in found]
    flatter = [r.improvement_interval[0] > g for r, g in zip(found, gains, strict=True) if r.notes]
    assert len(flatter) > 3 and sum(flatter) <= 1
