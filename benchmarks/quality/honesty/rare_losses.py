"""What a run says when a few days have a loss.

`python -m benchmarks.quality.honesty.rare_losses [RUNS]`

A run ends clearly worse if its true mean is above the start's by more than the start is above the
optimum. It has met the loss if any of its calls had one. Each problem has RUNS in each regime.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES, Oracle
from benchmarks.quality.scoreboard.recording import read_records
from sdfl_dist import minimize

PROBLEMS = {"rare-tuning": "leverage portfolio dyke", "rare-unseen": "spares throttle storm"}
BUDGETS, FIRST_SEED = (200, 1000), 3000


class Said(NamedTuple):
    is_clearly_worse: bool
    met_loss: bool
    is_falsely_better: bool
    is_covered: bool


def judge(suite: str, name: str, budget: int, regime: str, seed: int) -> Said:
    def simulate(x: np.ndarray, seed: int) -> float:
        value = oracle(x, seed)
        # An ordinary day is below the mean, but for noise that is 0.1 times the length of x.
        losses.append(value > problem.truth(x) + 0.5 * np.linalg.norm(x) + 1e-9)
        return value

    warnings.simplefilter("ignore")
    problem, record = replace(suites.load(suite)[name], budget=budget), read_records(suite)[name]
    oracle, losses = Oracle(problem, regime), []
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    options = {"budget": budget, "rng": seed, "workers": 0, "progress": False}
    result = minimize(simulate, problem.x0, bounds=bounds, **options)
    truth, start = problem.truth(result.x), record["start"]
    return Said(
        truth > 2 * start - record["best"],
        any(losses),
        "is better" in result.message and truth > start,
        result.interval[0] <= truth <= result.interval[1],
    )


def row(suite: str, budget: int, regime: str, said: list[Said]) -> str:
    worse, met, false, covered = np.array(said).T
    shares = worse.mean(), met.mean(), false[met].mean(), covered[met].mean(), false.mean()
    return f"| `{suite}` | {budget:,} | {regime} | " + " | ".join(f"{s:.0%}" for s in shares) + " |"


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 10))
    print(
        '| Suite | Calls | Seeds | Clearly worse | Met the loss | Of those: a false "better" ',
        end="",
    )
    print(
        '| the interval holds | A false "better" in all |\n|---|---:|---|---:|---:|---:|---:|---:|'
    )
    with ProcessPoolExecutor() as pool:
        for suite, names in PROBLEMS.items():
            for budget in BUDGETS:
                for regime in REGIMES:
                    runs = [
                        (suite, name, budget, regime, s) for name in names.split() for s in seeds
                    ]
                    said = list(pool.map(judge, *zip(*runs, strict=True)))
                    print(row(suite, budget, regime, said), flush=True)
