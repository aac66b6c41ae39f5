"""How often the 95% intervals hold the truth.

`python -m benchmarks.quality.honesty.intervals [RUNS]`

Each simulator's mean rises away from x = 1, and its noise is of one kind throughout. Half of the
runs have common random numbers, and half independent noise. The last table is for pure noise.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.stats import t

from sdfl_dist import Adaptive, Paper, Result, SdflWarning, minimize

START, BUDGETS = 3.0, (100, 600)
# Each gives an output with the mean m, which is 1 at best and 2 at the start.
NOISES = {
    "normal": lambda m, rng: m + rng.normal(),
    "exponential": lambda m, rng: m * rng.exponential(),
    "log-normal": lambda m, rng: m * rng.lognormal(-0.5, 1),
    "0 or 1, 3% at best": lambda m, rng: float(rng.random() < 0.03 * m),
    "90% zeros": lambda m, rng: (rng.random() < 0.1) * rng.exponential(10 * m),
}
UNITS = {"0 or 1, 3% at best": 0.03}


def level(x: float) -> float:
    return 1 + (x - 1) ** 2 / 4


def solve(noise: str | None, budget: int, method: Adaptive | Paper | None, number: int) -> Result:
    def simulate(x: np.ndarray, seed: int) -> float:
        is_paired = noise and number % 2
        rng = np.random.default_rng(seed if is_paired else [seed, *x.view(np.uint32)])
        return NOISES[noise](level(x[0]), rng) if noise else rng.normal()

    warnings.simplefilter("ignore", SdflWarning)
    options = {"budget": budget, "method": method, "workers": 0, "progress": False}
    return minimize(simulate, [START], bounds=(-2, 4), rng=number, **options)


def holds(interval: tuple[float, float], truth: float) -> bool:
    return interval[0] - 1e-12 <= truth <= interval[1] + 1e-12


def students_width(budget: int) -> float:
    """Of the plain interval on 4% of the budget, for noise with a standard deviation of 1."""
    draws = np.random.default_rng(0).normal(size=(100_000, calls := round(0.04 * budget)))
    return float(2 * t.ppf(0.975, calls - 1) * draws.std(axis=1, ddof=1).mean() / calls**0.5)


def row(noise: str, budget: int, results: list[Result]) -> str:
    unit = UNITS.get(noise, 1)
    means = [unit * level(result.x[0]) for result in results]
    pairs = list(zip(results, means, strict=True))
    value = np.mean([holds(result.interval, mean) for result, mean in pairs])
    gain = np.mean([holds(r.improvement_interval, unit * level(START) - mean) for r, mean in pairs])
    widths = np.diff([result.interval for result in results])
    wider = f"{widths.mean() / students_width(budget):.2f}" if noise == "normal" else ""
    return f"| {noise} | {budget} | {value:.1%} | {gain:.1%} | {(widths == 0).sum()} | {wider} |"


if __name__ == "__main__":
    numbers = range(int(sys.argv[1]) if sys.argv[1:] else 200)
    print("| Noise | Budget | Value | Improvement | Of zero width | Width over Student's |")
    print("|---|---:|---:|---:|---:|---:|")
    with ProcessPoolExecutor() as pool:
        for budget in BUDGETS:
            for noise in NOISES:
                results = list(pool.map(partial(solve, noise, budget, None), numbers))
                print(row(noise, budget, results), flush=True)
        for method in (Adaptive(), Paper()):
            results = list(pool.map(partial(solve, None, 400, method), numbers))
            covered = np.mean([holds(result.interval, 0) for result in results])
            claimed = np.mean([result.improvement_interval[0] > 0 for result in results])
            print(f"{type(method).__name__}, pure noise: {covered:.1%} hold 0, {claimed:.1%} gain")
