"""Two workers on CPU-bound calls, beside a saturated process pool and beside `workers=0`.

A short run first starts Ray and the workers, so that start-up is left out.
"""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.speed.workloads import computing, start
from sdfl_dist import minimize

WORKERS, VARIABLES, REPEATS = 2, 4, 3


def our_rate(seconds: float, budget: int, workers: int) -> float:
    began = time.perf_counter()
    options = {"budget": budget, "rng": 1, "workers": workers, "progress": False}
    result = minimize(computing, start(VARIABLES), args=(seconds,), **options)
    return result.nfev / (time.perf_counter() - began)


def one_call(seed: int, seconds: float = 0.02) -> float:
    return computing(np.array(start(VARIABLES)), np.random.default_rng(seed), seconds)


def pool_rate(pool: ProcessPoolExecutor, calls: int) -> float:
    began = time.perf_counter()
    list(pool.map(one_call, range(calls)))
    return calls / (time.perf_counter() - began)


def main() -> None:
    with ProcessPoolExecutor(WORKERS) as pool:
        pool_rate(pool, 20)
        our_rate(0.02, 20, WORKERS)
        for budget in (600, 2500):
            ratios = [
                our_rate(0.02, budget, WORKERS) / pool_rate(pool, 500) for _ in range(REPEATS)
            ]
            each = ", ".join(f"{ratio:.3f}" for ratio in ratios)
            median = statistics.median(ratios)
            print(f"20 ms calls, budget {budget:,}: {median:.2f} of the pool's rate ({each})")
    ratio = our_rate(0.001, 10**5, WORKERS) / our_rate(0.001, 10**5, 0)
    print(f"1 ms calls, budget 100,000: {ratio:.2f} times workers=0")


if __name__ == "__main__":
    main()
