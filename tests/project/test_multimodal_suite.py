"""The problems with several basins or with choices are what their records say, and fairly run."""

import os
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

with mock.patch.dict(os.environ):  # the scoreboard sets variables that other tests must not see
    from benchmarks.peers.one_objective import PEERS
    from benchmarks.peers.surrogates import playoff
    from benchmarks.problems import suites
    from benchmarks.problems.multimodal.optimum import descend, lowest_anywhere
    from benchmarks.problems.problem import REGIMES, Oracle
    from benchmarks.quality.scoreboard.recording import read_records, run_counts
    from benchmarks.quality.scoreboard.runs import product
    from benchmarks.quality.scoreboard.scoring import gaps

TUNING = suites.load("multimodal-tuning")
every_problem = pytest.mark.parametrize(
    ("suite", "name"), [(suite, name) for suite in suites.MULTIMODAL for name in suites.load(suite)]
)


def or_skip(function, *args):
    try:
        return function(*args)
    except ImportError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("suite", suites.MULTIMODAL)
def test_a_half_has_two_problems_with_basins_two_with_choices_and_one_with_both(suite):
    problems = suites.load(suite)
    kinds = [(problem.starts, bool(problem.choices)) for problem in problems.values()]
    assert sorted(kinds) == [(1, True)] * 2 + [(4, False)] * 2 + [(4, True)]
    assert list(read_records(suite)) == list(problems)


@every_problem
def test_a_record_agrees_with_its_problem(suite, name):
    problem, record = suites.load(suite)[name], read_records(suite)[name]
    assert record["start"] == pytest.approx(problem.truth(problem.x0))
    for regime in REGIMES:
        counts = {peer: len(runs) for peer, runs in record[regime].items()}
        assert counts and counts.items() <= run_counts(suite, problem).items()


@every_problem
def test_the_truth_is_the_mean_of_the_simulator(suite, name):
    problem, rng = suites.load(suite)[name], np.random.default_rng(0)
    for x in (problem.x0, *rng.uniform(problem.lower, problem.upper, (3, problem.x0.size))):
        values = [or_skip(problem.simulate, x, seed) for seed in range(200)]
        assert problem.simulate(x, 0) == values[0]
        error = np.std(values) / np.sqrt(len(values))
        # The relative part is for events too rare for this sample.
        assert np.mean(values) == pytest.approx(problem.truth(x), abs=4 * error, rel=1e-3)


@every_problem
def test_a_descent_from_the_start_misses_the_optimum(suite, name):
    problem = suites.load(suite)[name]
    end = descend(problem, problem.x0, tolerance=1e-4)
    assert gaps(problem.truth(end), read_records(suite)[name]) > 0.15


def test_the_search_for_the_optimum_finds_a_published_one():
    problem = TUNING["styblinski-tang"]
    assert lowest_anywhere(problem, problem.x0) == pytest.approx(4 * -39.166166)


@pytest.mark.parametrize(
    ("peer", "budget"), [("ipop-cma-es", 300), ("optuna-tpe", 40), ("optuna-gp", 13)]
)
def test_a_peer_keeps_the_budget_and_calls_only_allowed_points(peer, budget):
    simulate = mock.Mock(wraps=TUNING["hartmann-mixed"].simulate)
    problem = replace(TUNING["hartmann-mixed"], simulate=simulate, budget=budget)
    oracle = Oracle(problem, "paired")  # it raises on a call beyond the budget
    answer = or_skip(PEERS[peer], oracle, problem, 0)
    assert oracle.calls > 0.85 * budget
    points = np.array([answer, *(call.args[0] for call in simulate.call_args_list)])
    assert np.all((problem.lower <= points) & (points <= problem.upper))
    assert not np.any(points[:, problem.integrality] % 1)


@pytest.mark.parametrize("paired", [True, False])
def test_a_playoff_finds_the_best_point_within_its_calls(paired):
    oracle = mock.Mock(side_effect=lambda x, seed: x + np.random.default_rng(seed).normal(0, 0.1))
    assert playoff(oracle, [3, 2, 4, 0, 1], 30, np.random.default_rng(0), paired) == 3
    assert 25 < oracle.call_count <= 30


@pytest.mark.parametrize(
    ("name", "starts", "choices"),
    [("stub", 4, []), ("pump", None, ["policy", "grease", "rating"])],
)
def test_the_product_is_told_of_choices_and_starts(name, starts, choices):
    with mock.patch("sdfl_dist.minimize") as minimize:
        product(Oracle(TUNING[name], "paired"), TUNING[name], 0)
    options = minimize.call_args.kwargs
    assert (options.get("starts"), list(options.get("choices", ()))) == (starts, choices)
