"""How often the estimate on the bar has a range that holds the truth at its point.

`python -m benchmarks.quality.honesty.running_estimate [RUNS]`

Each run counts alike, and in it each sweep.
"""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product as every
from pathlib import Path

import numpy as np

from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES, Oracle
from benchmarks.quality.honesty import intervals as honesty
from sdfl_dist import SdflWarning, minimize
from sdfl_dist.store.reading import read

BUDGET, EARLY = 300, 3


def holding(simulate, truth, x0, number: int, **options) -> np.ndarray:
    """For each sweep: 1 if it holds, 0 if not, and NaN without a range."""
    warnings.simplefilter("ignore", SdflWarning)
    with tempfile.TemporaryDirectory() as folder:
        minimize(simulate, x0, rng=number, workers=0, progress=False, run_dir=folder, **options)
        rows = read(Path(folder)).sweeps.rows
    ends = np.array([row["likely"] for row in rows]).T
    holds = [honesty.holds(row["likely"], truth(row["x"])) for row in rows]
    return np.where(np.isnan(ends[0]), np.nan, holds)


def on_noise(noise: str, regime: str, number: int) -> np.ndarray:
    def simulate(x, seed):
        rng = np.random.default_rng(seed if regime == "paired" else [seed, *x.view(np.uint32)])
        return honesty.NOISES[noise](honesty.level(x[0]), rng)

    def truth(x):
        return honesty.UNITS.get(noise, 1) * honesty.level(x[0])

    return holding(simulate, truth, [honesty.START], number, bounds=(-2, 4), budget=BUDGET)


def on_problem(name: str, regime: str, number: int) -> np.ndarray:
    problem = suites.load("small")[name]
    oracle, bounds = Oracle(problem, regime), list(zip(problem.lower, problem.upper, strict=True))
    options = {"bounds": bounds, "integrality": problem.integrality, "budget": problem.budget}
    return holding(lambda x, seed: oracle(x, seed), problem.truth, problem.x0, number, **options)


def held(runs: list[np.ndarray], sweeps: slice) -> str:
    """With the share of the sweeps that have a range."""
    parts = [run[sweeps] for run in runs if run[sweeps].size]
    shares = [np.nanmean(part) for part in parts if not np.isnan(part).all()]
    return f"{np.mean(shares):.0%} of {np.mean([np.mean(~np.isnan(part)) for part in parts]):.0%}"


if __name__ == "__main__":
    numbers = range(3000, 3000 + (int(sys.argv[1]) if sys.argv[1:] else 20))
    exact = [name for name, problem in suites.load("small").items() if problem.exact]
    cases = {noise: (on_noise, [noise]) for noise in honesty.NOISES}
    cases[f"{len(exact)} problems of `small`"] = on_problem, exact
    print(f"| Noise | Paired, first {EARLY} sweeps | Later | Independent, first {EARLY} | Later |")
    print("|---|---:|---:|---:|---:|")
    with ProcessPoolExecutor() as pool:
        for title, (solve, names) in cases.items():
            cells = []
            for regime in REGIMES:
                runs = list(pool.map(solve, *zip(*every(names, [regime], numbers), strict=True)))
                cells += [held(runs, slice(EARLY)), held(runs, slice(EARLY, None))]
            print(f"| {title} | {' | '.join(cells)} |", flush=True)
