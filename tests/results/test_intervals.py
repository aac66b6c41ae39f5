"""Intervals on skewed, 0-or-1 and mostly-zero outputs, and on functions of means."""

import numpy as np
import pytest
from helpers import noise_free, own_noise, run
from hypothesis import given
from hypothesis import strategies as st
from other_seeds import usually

from sdfl_dist import estimate
from sdfl_dist.problem.calls.budget import final_pairs
from sdfl_dist.problem.goals.goal import make_goal
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.results.statistics.intervals import summarise
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.results.statistics.replications import Replications

X = np.zeros(1)
NOISES = {
    "exponential": (lambda rng, n: rng.exponential(size=n), 1),
    "log-normal": (lambda rng, n: rng.lognormal(size=n), np.exp(0.5)),
    "log-normal, downwards": (lambda rng, n: 2 - rng.lognormal(size=n), 2 - np.exp(0.5)),
    "3% ones": (lambda rng, n: rng.random(n) < 0.03, 0.03),
    "70% ones": (lambda rng, n: rng.random(n) < 0.7, 0.7),
    "mostly zero": (lambda rng, n: (rng.random(n) < 0.1) * rng.exponential(10, n), 1),
}


def measured(text, fresh, earlier=()):
    """`earlier` calls were at another point."""
    names, seen = ("a", "b")[: np.ndim(fresh)], Experience()
    samples = [
        Replications(names, np.reshape(each, (-1, len(names))) * 1.0) for each in (earlier, fresh)
    ]
    seen.watch([X + 1, X], samples)
    goal = make_goal(text, None, ("x",), X, X < X, {})
    return Measurement(goal, seen).expression(goal.objective, X, samples[1])


@pytest.mark.parametrize("budget", [100, 600])
@pytest.mark.parametrize("noise", NOISES)
def test_coverage(noise, budget):
    (draw, mean), rng = NOISES[noise], np.random.default_rng(1)
    found = [measured("a", draw(rng, final_pairs(budget)), draw(rng, 60)) for _ in range(1500)]
    low, high = np.transpose([each.interval for each in found])
    assert np.mean((low <= mean) & (mean <= high)) >= 0.9 and (low < high).all()
    assert low.min() >= 0 or "downwards" in noise


@pytest.mark.parametrize(("budget", "pairs_before"), [(50, 2), (100, 4), (300, 12), (600, 24)])
def test_normal_noise_pays_little_for_that(budget, pairs_before):
    rng = np.random.default_rng(1)
    ours = [measured("a", rng.normal(size=final_pairs(budget))).interval for _ in range(1000)]
    students = [summarise(rng.normal(size=pairs_before)).interval for _ in range(1000)]
    assert np.diff(ours).mean() <= 1.3 * np.diff(students).mean()


@pytest.mark.parametrize("mean", [0, 20])
@pytest.mark.parametrize("budget", [100, 600])
def test_coverage_on_normal_noise_is_neither_less_nor_much_more_than_it_says(budget, mean):
    rng = np.random.default_rng(1)
    found = [measured("a", rng.normal(mean, 1, final_pairs(budget))).interval for _ in range(2000)]
    assert 0.93 <= np.mean([low <= mean <= high for low, high in found]) <= 0.97


def test_ratio_of_means_whose_noise_cancels():
    rng, found = np.random.default_rng(1), []
    for _ in range(400):
        offered = rng.poisson(rng.gamma(9, 50, 12))
        found.append(measured("a / b", np.c_[rng.binomial(offered, 0.8), offered]).interval)
    low, high = np.transpose(found)
    assert np.mean((low < 0.8) & (high > 0.8)) > 0.93 and np.mean(high - low) < 0.04


@pytest.mark.parametrize(("text", "truth"), [("max(a - 5, 0)", 0.1), ("(a - 5) ** 2", 0.01)])
def test_kink_or_bend_within_reach(text, truth):
    rng = np.random.default_rng(1)
    low, high = np.transpose([measured(text, rng.normal(5.1, 1, 12)).interval for _ in range(300)])
    assert np.mean((low <= truth) & (truth <= high)) > 0.93 and low.min() >= 0


@given(st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=30))
def test_interval_holds_its_mean_and_mirrors(values):
    mean, _, (low, high) = measured("a", values)
    assert low <= mean <= high
    if not set(np.abs(values)) <= {0, 1}:
        assert measured("a", np.negative(values)).interval == pytest.approx((-high, -low))


@usually
@noise_free
@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("noise", ["3% ones", "mostly zero"])
def test_run_on_rare_events_never_claims_certainty(noise, paired):
    draw, mean = NOISES[noise]

    def simulate(x, seed):
        return draw(np.random.default_rng(seed) if paired else own_noise(x, seed), 1)

    found = [run(simulate, [1.0], budget=100, rng=i) for i in range(30)]
    low, high = np.transpose([each.interval for each in found])
    assert (
        (low >= 0).all() and (low < high).all() and np.mean((low <= mean) & (mean <= high)) >= 0.9
    )
    assert all(each.improvement_interval[0] <= 0 <= each.improvement_interval[1] for each in found)


def test_output_without_noise_beside_a_noisy_one_is_exact():
    found = estimate(lambda x, rng: {"a": 2 * x[0], "b": rng.normal()}, [[1], [2]], 5, workers=0)
    assert found.outputs["a"].interval.tolist() == [[2, 2], [4, 4]]


@pytest.mark.parametrize("cost", [0, 0.013])
def test_pairs_that_all_agree_leave_a_difference_in_doubt(cost):
    def simulate(x, rng):
        return (rng.random() < 0.3 + x[0]) + cost * x[0]

    found = estimate(simulate, [[0], [0.001]], 12, rng=1, workers=0)
    assert np.ptp(found.values[1] - found.values[0]) < 1e-9 < np.ptp(found.values[0])
    assert np.abs(found.difference_interval[1]) == pytest.approx([0.265] * 2, abs=1e-3)


def test_change_that_is_alike_on_the_usual_days_is_not_taken_for_exact():
    def session(x, rng):  # it overruns only on the rare day when a visit outlasts its slot
        first, last = rng.exponential(size=2)
        return {"end": max(x[0], first) + last, "idle": max(x[0] - first, 0) / x[0]}

    truth = 1 + np.exp(-4) - np.exp(-3)
    for k in range(5):
        found = estimate(session, [[3.0], [4.0]], 10, objective="end", workers=0, rng=k)
        low, high = found.difference_interval[1]
        assert low < truth < high
