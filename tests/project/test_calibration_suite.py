"""The calibration suites' truths, statistical limits, records and tables."""

import os
import re
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from scipy.stats import poisson

with mock.patch.dict(os.environ):  # the scoreboard sets variables that other tests must not see
    from benchmarks.problems import suites
    from benchmarks.problems.calibration import fit
    from benchmarks.problems.calibration.limit import best_fit, expected_excess
    from benchmarks.problems.calibration.markov import distributions
    from benchmarks.problems.problem import REGIMES
    from benchmarks.problems.real import Variable
    from benchmarks.quality.scoreboard.recording import read_records, run_counts
    from benchmarks.quality.scoreboard.runs import product, run
    from benchmarks.quality.scoreboard.scoring import OURS
    from benchmarks.quality.scoreboard.tables import format_over_limit

TUNING = "calibration-tuning"
PROBLEMS = {name: p for suite in suites.CALIBRATION for name, p in suites.load(suite).items()}
RECORDS = {name: r for suite in suites.CALIBRATION for name, r in read_records(suite).items()}
TIMES = np.arange(6.0)


def or_skip(function, *args):
    try:
        return function(*args)
    except ImportError as error:
        pytest.skip(f"needs the benchmarks extra: {error}")


def line(**parameters):
    """A line with sigma 0.5, whose noise shifts it by 2 and tilts it by 0.5 about its middle."""

    def mean(height, slope, gain=1):
        return height + gain * slope * TIMES

    def noisy(seed, **values):
        shift, tilt = np.random.default_rng(seed).normal(0, [2, 0.5])
        return mean(**values) + shift + tilt * (TIMES - TIMES.mean())

    usual = {"height": (3, Variable(0, -10, 10)), "slope": (1, Variable(2, -10, 10))}
    return fit("line", noisy, mean, error=(0.5, 0), budget=100, **usual | parameters)


def test_the_master_equation_gives_the_poisson_law_of_a_queue_with_servers_for_all():
    def moves(n):
        return [((n + 1,), 3 * (n < 40)), ((n - 1,), n)]

    states, chances = distributions(moves, (0,), TIMES)
    assert chances == pytest.approx(poisson.pmf(states.T, 3 * (1 - np.exp(-TIMES[:, None]))))


def test_the_limit_is_the_mean_excess_of_fits_that_spend_the_budget_at_the_optimum():
    problem = line()
    x = best_fit(problem)
    assert x[::-1] == pytest.approx(np.polyfit(TIMES, problem.data.target, 1))
    excesses = []
    for seeds in np.arange(200 * problem.budget).reshape(200, -1):
        error = np.mean([problem.simulate(x, seed) for seed in seeds], axis=0) - problem.means(x)
        excesses.append(problem.truth(x - np.polyfit(TIMES, error, 1)[::-1]) - problem.truth(x))
    assert expected_excess(problem, x) == pytest.approx(np.mean(excesses), rel=0.25)


@pytest.mark.parametrize(
    ("parameters", "variance"),
    [
        ({}, 24 + 4.375),  # of the shift and of the tilt, summed over the outputs
        ({"gain": (1, Variable(2, 0.5, 4))}, 24 + 4.375),
        ({"slope": (1, Variable(4, -5, 5, whole=True))}, 24),
        ({"slope": (1, Variable(3, 2, 5))}, 24),
    ],
    ids=["free", "redundant", "whole", "at a bound"],
)
def test_the_limit_counts_only_the_noise_that_free_parameters_can_imitate(parameters, variance):
    problem = line(**parameters)
    excess = expected_excess(problem, best_fit(problem), calls=5000)
    assert excess == pytest.approx(variance / 0.5**2 / problem.budget, rel=0.05)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_data_and_the_truth_are_those_that_were_recorded(name):
    problem, record = PROBLEMS[name], RECORDS[name]
    assert problem.truth(problem.x0) == pytest.approx(record["start"], rel=1e-6)
    assert 0 < record["best"] < problem.truth(problem.data.origin) < record["start"] / 10
    assert record["limit"] > 100 * record["floor"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_calls_repeat_and_average_to_the_exact_means(name):
    problem, calls = PROBLEMS[name], 200
    x = problem.data.origin
    outputs = np.array([or_skip(problem.simulate, x, seed) for seed in range(calls)])
    assert np.isfinite([problem.simulate(y, 1) for y in (problem.lower, problem.upper)]).all()
    assert (problem.simulate(x, 0) == outputs[0]).all()
    assert outputs[0].shape == problem.data.target.shape
    slack = 4.5 * outputs.std(axis=0) / calls**0.5 + 0.1 * problem.data.sigma  # for rare counts
    assert (abs(outputs.mean(axis=0) - problem.means(x)) < slack).all()


@pytest.mark.parametrize("suite", suites.CALIBRATION)
def test_every_run_of_every_peer_is_recorded(suite):
    for name, problem in suites.load(suite).items():
        for regime in REGIMES:
            counts = {peer: len(runs) for peer, runs in RECORDS[name][regime].items()}
            assert counts == run_counts(suite, problem)


@pytest.mark.parametrize("peer", ["cma-es", "dfo-ls"])  # tranquilo compiles for a minute
def test_a_peer_repeats_its_record(peer):
    answer = or_skip(run, peer, TUNING, "arma", "paired", 0)
    assert answer.value == pytest.approx(RECORDS["arma"]["paired"][peer][0], rel=0.05)


def test_the_table_divides_each_typical_gap_by_its_problems_limit():
    table = {"a": {OURS: np.array([0.001, 0.004])}, "b": {OURS: np.array([0.08])}}
    text = format_over_limit("paired", table, {"b": 0.01, "a": 0.001})
    assert re.search(r"a +0.1000 +2.0\nb +1.0000 +8.0\nGAP OVER LIMIT +0.3162 +4.0", text)


def test_the_product_gets_the_data_and_may_not_overspend(monkeypatch):
    problem = line()

    def stand_in(simulate, x0, target, *, sigma, budget, **_):
        assert target is problem.data.target and sigma is problem.data.sigma
        for seed in range(budget + extra):
            assert simulate(x0, seed).shape == target.shape
        return SimpleNamespace(x=problem.data.origin)

    monkeypatch.setattr("sdfl_dist.calibrate", stand_in, raising=False)
    extra = 0
    assert list(product(problem.simulate, problem, 0)) == [3, 1]
    extra = 1
    with pytest.raises(RuntimeError, match="6 calls on a budget of 5"):
        product(problem.simulate, replace(problem, budget=5), 0)
