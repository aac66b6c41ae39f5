"""The constrained suites' scores, prices, truths, records and tallies."""

import os
import re
from collections import Counter
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import minimize

with mock.patch.dict(os.environ):  # the scoreboard sets variables that other tests must not see
    from benchmarks.peers.one_objective import PEERS
    from benchmarks.peers.sample import Sample
    from benchmarks.peers.scales import Steps
    from benchmarks.problems import suites
    from benchmarks.problems.constrained.multipliers import solved
    from benchmarks.problems.goal import Constraint, Goal
    from benchmarks.problems.problem import REGIMES, Claim, Oracle
    from benchmarks.quality.scoreboard.feasibility import Tally, tallies
    from benchmarks.quality.scoreboard.recording import read_records, run_counts
    from benchmarks.quality.scoreboard.runs import product, run
    from benchmarks.quality.scoreboard.scoring import OURS
    from benchmarks.quality.scoreboard.tables import format_constraints

TUNING = "constrained-tuning"
PROBLEMS = {name: p for suite in suites.CONSTRAINED for name, p in suites.load(suite).items()}
RECORDS = {name: r for suite in suites.CONSTRAINED for name, r in read_records(suite).items()}
EXACT = [name for name, problem in PROBLEMS.items() if problem.exact]


def or_skip(function, *args):
    try:
        return function(*args)
    except ImportError as error:
        pytest.skip(f"needs the benchmarks extra: {error}")


def test_the_score_charges_five_multipliers_for_each_violation():
    constraints = [Constraint("a / b >= 0.8", 10), Constraint("abs(u) + v == 4", 2)]
    goal = Goal(["u", "v"], "u + a", constraints)
    assert goal.known == constraints[1:]
    assert goal.score([1, 3], {"a": 9, "b": 10}) == 10
    assert goal.score([1, 2], {"a": 7, "b": 10}) == pytest.approx(8 + 5 * (10 * 0.1 + 2 * 1))
    assert goal.holding([1, 3], {"a": 7, "b": 10}) == (False, True)


@pytest.mark.parametrize("name", EXACT)
def test_the_stated_optimum_and_multipliers_are_the_true_ones(name):
    problem = PROBLEMS[name]
    if "multipliers" not in minimize(np.sum, [0], method="SLSQP", bounds=[(0, 1)]):
        pytest.skip("this SciPy's SLSQP gives no multipliers")
    x, multipliers = solved(problem)
    assert x == pytest.approx(problem.minimiser, rel=1e-4, abs=1e-4)
    assert all(problem.goal.holding(problem.minimiser, problem.means(problem.minimiser)))
    for constraint, found in zip(problem.goal.constraints, multipliers, strict=True):
        assert found == 0 or constraint.multiplier == pytest.approx(found, rel=0.02)


@pytest.mark.parametrize("name", EXACT)
def test_cheating_never_pays_near_the_optimum_or_far_from_it(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    steps, best = Steps(problem), problem.truth(problem.minimiser)
    moves = rng.normal(size=(300, problem.x0.size)) * np.geomspace(0.01, 10, 300)[:, None]
    assert min(problem.truth(steps.point(steps.of(problem.minimiser) + m)) for m in moves) >= best


@pytest.mark.parametrize("name", RECORDS)
def test_the_calls_average_to_the_truth_that_was_recorded(name):
    problem, record, calls = PROBLEMS[name], RECORDS[name], 400
    x = problem.minimiser
    samples = [or_skip(problem.simulate, x, seed) for seed in range(calls)]
    assert problem.simulate(x, 0) == samples[0]
    for output, mean in problem.means(x).items():
        values = [sample[output] for sample in samples]
        assert abs(np.mean(values) - mean) < 5 * np.std(values) / calls**0.5, output
    resolution = record["floor"] * (record["start"] - record["best"])
    assert problem.truth(problem.x0) == pytest.approx(record["start"], abs=resolution)
    assert problem.truth(x) == pytest.approx(record["best"], abs=resolution)


@pytest.mark.parametrize("suite", suites.CONSTRAINED)
def test_every_run_of_every_peer_is_recorded_with_its_feasibility(suite):
    for name, problem in suites.load(suite).items():
        for regime in REGIMES:
            for table in (RECORDS[name][regime], RECORDS[name]["feasible"][regime]):
                assert {p: len(runs) for p, runs in table.items()} == run_counts(suite, problem)


def test_common_seeds_cancel_the_noise_between_neighbours_and_half_of_it_from_afar():
    problem = PROBLEMS["hs43"]

    def noise(x):
        x = np.full(4, x)
        return [problem.simulate(x, seed)["f"] - problem.means(x)["f"] for seed in range(500)]

    _, near, far = np.corrcoef([noise(0.0), noise(0.01), noise(10.0)])[0]
    assert near > 0.99 and far == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("name", ["routing", "hs22", "hs71", "call-centre", "restaurant"])
def test_a_peers_answer_is_moved_onto_the_constraints_on_the_variables(name):
    problem = PROBLEMS[name]
    outside = np.minimum(problem.upper, 25)
    x = Sample(Oracle(problem, "paired"), problem, 0, 10).allowed(outside)
    assert problem.goal.allows(x) and not problem.goal.allows(outside)
    assert (x == x.round())[problem.integrality].all()


@pytest.mark.parametrize("peer", ["cobyqa", "nomad", "cma-es"])
def test_a_peer_repeats_its_record(peer):
    if peer == "cobyqa":
        pytest.importorskip("scipy._lib.cobyqa")
    answer = or_skip(run, PEERS[peer], TUNING, "hs22", "paired", 0)
    assert answer.value == pytest.approx(RECORDS["hs22"]["paired"][peer][0], rel=0.05)


def test_only_verdicts_on_outputs_are_counted_and_a_false_met_is_reported():
    def claimed(x, status):
        claim = Claim(np.array(x), ("met", status))
        return run(lambda *_: claim, TUNING, "hs22", "paired", 0)

    runs = [claimed([0, 1], "met"), claimed([1, 0], "met")]
    runs += [claimed([0, 1], "undecided"), claimed([0, 1], "undecided")]
    counts = tallies(TUNING, {"paired": {"hs22": runs}})
    verdicts = Counter({("met", True): 1, ("met", False): 1, ("undecided", True): 2})
    feasible = {OURS: [True, False, True, True]} | RECORDS["hs22"]["feasible"]["paired"]
    assert counts["paired"]["hs22"] == Tally(feasible, verdicts)
    text = format_constraints(counts)
    assert re.search(r"TRULY FEASIBLE +75%", text)
    assert "met 50%, undecided 50%, violated 0%" in text
    assert '25.0% of all and 50.0% of the "met"' in text


def test_the_product_gets_the_strings_and_may_not_call_outside_a_known_constraint(monkeypatch):
    def stand_in(simulate, x0, *, names, objective, constraints, **_):
        assert (names, objective) == (["x1", "x2"], "f")
        assert constraints == ["x1 + x2 <= 2", "height >= 0"]
        assert set(simulate(point, 1)) == {"f", "height"}
        return SimpleNamespace(x=point, constraints=[SimpleNamespace(status="met")] * 2)

    monkeypatch.setattr("sdfl_dist.minimize", stand_in)
    point = np.array([1.0, 1.0])
    assert run(product, TUNING, "hs22", "paired", 0)[1:] == (1, (True, True), ("met", "met"))
    point = np.array([2.0, 1.0])
    with pytest.raises(RuntimeError, match="breaks a known constraint"):
        run(product, TUNING, "hs22", "paired", 0)
