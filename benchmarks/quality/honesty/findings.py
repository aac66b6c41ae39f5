"""How right the outlook and the sensitivity are.

`python -m benchmarks.quality.honesty.findings [RUNS]`

Each problem runs on at most `BUDGET` calls, and then goes on to four times as many. A run gains
much if its true value then falls by more than a tenth of its true improvement. The sensitivity is
held against the problems that have an exact truth, and neither constraints nor choices.
"""

from __future__ import annotations

import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import sdfl_dist
from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES, Oracle, Problem
from benchmarks.quality.scoreboard.runs import product

SUITES = (
    "small",
    "unseen",
    *suites.REAL,
    *suites.CONSTRAINED,
    *suites.CALIBRATION,
    *suites.MULTIMODAL,
)
BUDGET, FIRST_SEED = 200, 3000


class Variable(NamedTuple):
    error: float  # of the change a step either way, over the larger true change
    is_covered: float  # the share of the two that lie within two standard errors
    matters: bool  # as every variable of these problems does
    range_holds: bool  # no true loss in it is over one and a half times the tolerance


class Run(NamedTuple):
    suite: str
    outlook: str
    gains_much: bool
    variables: list[Variable]


def run(suite: str, name: str, regime: str, seed: int) -> Run:
    warnings.simplefilter("ignore", sdfl_dist.SdflWarning)  # a new oracle is taken for new code
    problem, results = suites.load(suite)[name], []
    with tempfile.TemporaryDirectory() as folder:
        for times in (1, 4):
            limited = replace(problem, budget=times * min(problem.budget, BUDGET))
            product(Oracle(limited, regime), limited, seed, run_dir=folder)
            results.append(sdfl_dist.load(folder))
    start, first, last = (problem.truth(x) for x in (problem.x0, *(each.x for each in results)))
    is_plain = problem.exact and not (problem.goal or problem.choices)
    lines = _variables(problem, results[0]) if is_plain else []
    return Run(suite, results[0].outlook, first - last > max(start - first, 0) / 10, lines)


def _variables(problem: Problem, result: sdfl_dist.Result) -> list[Variable]:
    found = []
    for name, line in result.sensitivity.items():
        is_own = np.array(result.names) == name

        def loss(value: float, is_own: np.ndarray = is_own) -> float:
            return problem.truth(np.where(is_own, value, result.x)) - problem.truth(result.x)

        sides = [(way, said) for way, said in ((-1, line.down), (1, line.up)) if np.isfinite(said)]
        true = np.array([loss(result.variables[name] + way * line.step) for way, _ in sides])
        misses = np.abs(true - [said for _, said in sides])
        holds = max(map(loss, line.range)) <= 1.5 * line.tolerance
        error = misses.max() / (np.abs(true).max() or np.inf)
        found.append(Variable(error, np.mean(misses <= 2 * line.stderr), line.matters, holds))
    return found


def show(runs: list[Run]) -> None:
    print("| Outlook | Runs | Gained much |\n|---|---:|---:|")
    counts = Counter((each.outlook, each.gains_much) for each in runs)
    for word in ("settled", "unclear", "improving"):
        print(f"| {word} | {counts[word, True] + counts[word, False]} | {counts[word, True]} |")
    for suite in SUITES:
        own = [each for each in runs if each.suite == suite]
        wrong = sum(each.gains_much and each.outlook == "settled" for each in own)
        calm = [each.outlook == "settled" for each in own if not each.gains_much]
        print(f"{suite}: {sum(calm)} of {len(calm)} rightly settled, and {wrong} wrongly")
    errors, *shares = np.array([line for each in runs for line in each.variables]).T
    print(f"{errors.size} variables: median error {np.median(errors):.0%}", end="")
    print(
        *(
            f", {name} {each.mean():.0%}"
            for name, each in zip(Variable._fields[1:], shares, strict=True)
        ),
        sep="",
    )


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 2))
    jobs = [(s, n, r, k) for s in SUITES for n in suites.load(s) for r in REGIMES for k in seeds]
    with ProcessPoolExecutor() as pool:
        show(list(pool.map(run, *zip(*jobs, strict=True))))
