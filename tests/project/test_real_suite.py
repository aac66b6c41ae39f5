"""The third-party simulators still give what the scoreboard's records assume of them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MISSING = 77
CHECK = f"""
import sys
import numpy as np
from benchmarks.problems import suites
from benchmarks.quality.scoreboard.recording import read_records

suite, name = sys.argv[1:]
problem, record = suites.load(suite)[name], read_records(suite)[name]
try:
    first = problem.simulate(problem.x0, 1)
except ImportError:
    sys.exit({MISSING})
assert np.isfinite([problem.simulate(x, 2) for x in (problem.lower, problem.upper)]).all()
assert problem.simulate(problem.x0, 1) == first, "a call depends on the calls before it"
drift = abs(problem.truth(problem.x0) - record["start"]) / (record["start"] - record["best"])
assert drift < record["floor"], "the simulator has changed, so record this problem again"
"""
RECORDS = sorted((ROOT / "benchmarks/peers/records").glob("real-*.json"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("suite", "name"),
    [(path.stem, name) for path in RECORDS for name in json.loads(path.read_text())],
)
def test_a_problem_repeats_and_starts_where_it_was_recorded(suite, name):
    command = [sys.executable, "-c", CHECK, suite, name]  # apart, as they seed global generators
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode == MISSING:
        pytest.skip("its simulator is not installed")
    assert done.returncode == 0, done.stderr
