"""What `starts=4` costs where there is one basin: `python -m benchmarks.quality.one_basin [RUNS]`.

A figure is the geometric mean gap with four starts over that with one, on the same seeds. A problem
without bounds gets the box that Optuna's sampler gets.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.peers.scales import finite_box
from benchmarks.problems.problem import Oracle, Problem
from benchmarks.quality.scoreboard.runs import product
from benchmarks.quality.scoreboard.scoring import geomean, score, typical_gaps

PROBLEMS = {
    "unseen": ["box-3d", "brown-dennis", "watson-6", "brown-mixed-8", "routing"],
    "real-unseen": ["combustor", "cabin"],
    "small": ["gamma-fit", "rosenbrock", "kinks-5", "rotated-10"],
}
FEWEST, MOST, FIRST_SEED = 200, 600, 3000  # calls


def boxed(oracle: Oracle, problem: Problem, seed: int, starts: int) -> np.ndarray:
    lower, upper = finite_box(problem)
    problem = replace(
        problem, lower=lower, upper=upper, budget=min(max(problem.budget, FEWEST), MOST)
    )
    return product(Oracle(problem, oracle.regime), problem, seed, starts=starts)


def gaps(starts: int, seeds: range) -> np.ndarray:
    """A row for each regime, a column for each problem."""
    scores = (
        score(partial(boxed, starts=starts), s, seeds, names) for s, names in PROBLEMS.items()
    )
    return np.hstack([[typical_gaps(table)[:, 0] for table in each.values()] for each in scores])


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 6))
    ratios = gaps(4, seeds) / gaps(1, seeds)
    print("| Problem | Paired | Independent |\n|---|---:|---:|")
    for name, column in zip(sum(PROBLEMS.values(), []), ratios.T, strict=True):
        print(f"| {name} | {column[0]:.2f} | {column[1]:.2f} |")
    print(f"| geometric mean | {geomean(ratios[0]):.2f} | {geomean(ratios[1]):.2f} |")
