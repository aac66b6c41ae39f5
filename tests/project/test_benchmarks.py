"""The benchmarks are too slow to run here, so this checks their imports, sums and records."""

import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

with mock.patch.dict(os.environ):  # the scoreboard sets variables that other tests must not see
    from benchmarks.peers.scales import Steps
    from benchmarks.problems import suites
    from benchmarks.problems.problem import REGIMES, Problem
    from benchmarks.quality.scoreboard.recording import read_records, run_counts
    from benchmarks.quality.scoreboard.scoring import OURS, joined
    from benchmarks.quality.scoreboard.tables import format_suite

IMPORT_ALL = """
import importlib, pkgutil
import benchmarks

for module in pkgutil.walk_packages(benchmarks.__path__, "benchmarks."):
    try:
        print(importlib.import_module(module.name).__name__)
    except ModuleNotFoundError as error:  # the peers are in an extra of their own
        if error.name.partition(".")[0] in ("benchmarks", "sdfl_dist"):
            raise
"""


def test_they_import():
    root = Path(__file__).parents[2]  # in a process apart, as they set environment variables
    done = subprocess.run([sys.executable, "-c", IMPORT_ALL], cwd=root, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert b"benchmarks.speed.scaling" in done.stdout.split()


def problem_in(lower, x0, upper):
    lower, x0, upper = (np.array(side, dtype=float) for side in (lower, x0, upper))
    return Problem("box", None, None, x0, lower, upper, np.zeros(x0.size, bool), 100)


def test_a_peer_takes_logarithms_only_where_the_bounds_span_decades():
    problem = problem_in([1e-6, 1, 1, 0, 1], [10] * 5, [1e6, 100, 99, 1e6, np.inf])
    steps = Steps(problem)
    assert steps.point(np.zeros(5)) == pytest.approx(problem.x0)
    assert steps.point(np.ones(5)) == pytest.approx([100, 10 * 100**0.25, 13, 13, 13])
    assert steps.point(steps.lower) == pytest.approx(problem.lower)
    assert steps.point(steps.upper + 1) == pytest.approx(problem.upper)


def scored(name, runs):
    row = {solver: np.array(gaps) for solver, gaps in runs.items()}
    return {regime: {name: row} for regime in REGIMES}


def test_joined_suites_compare_with_the_peers_that_both_have():
    first = scored("a", {OURS: [0.1], "cma-es": [0.2, 0.2], "pybads": [0.01]})
    second = scored("b", {OURS: [0.1], "cma-es": [0.8]})
    text = format_suite("both", joined([first, second]))
    assert "ours / cma-es: paired geometric 0.25 arithmetic 0.20" in text
    assert "runs a problem: ours 1, cma-es 1 to 2" in text
    assert "pybads" not in text


@pytest.mark.parametrize("suite", suites.SUITES)
def test_no_recorded_answer_beats_the_recorded_best(suite):
    records = read_records(suite)
    assert records
    for name, record in records.items():
        values = [v for regime in REGIMES for runs in record[regime].values() for v in runs]
        assert record["best"] <= min(*values, record["start"]), name


@pytest.mark.parametrize("suite", suites.REAL)
def test_a_real_suite_is_recorded_with_the_runs_that_it_declares(suite):
    problems, records = suites.load(suite), read_records(suite)
    assert list(records) == list(problems)
    for name, problem in problems.items():
        for regime in REGIMES:
            counts = {peer: len(runs) for peer, runs in records[name][regime].items()}
            assert "cma-es" in counts, name
            assert counts.items() <= run_counts(suite, problem).items(), name
