"""The driver's own time and memory: `python -m benchmarks.speed.driver_cost`.

First comes a round's time on small problems. Then each budget of a large one runs in a fresh
process. The time inside the simulator is taken off, and the rest is set beside a bare loop that
seeds and makes the same calls.
"""

import random
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from sdfl_dist import minimize

VARIABLES = 100
BUDGETS = (100_000, 1_000_000)


class Bowl:
    seconds = 0.0

    def __call__(self, x, seed):
        began = time.perf_counter()
        gap = x - 1 + 0.3 * np.random.standard_normal(x.size)
        value = gap @ gap
        self.seconds += time.perf_counter() - began
        return value


def measure(budget):
    bowl, began = Bowl(), time.perf_counter()
    result = minimize(bowl, np.full(VARIABLES, 5), budget=budget, rng=1, workers=0, progress=False)
    own = time.perf_counter() - began - bowl.seconds
    return result.nfev, own, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def round_seconds(variables, budget):
    """The median time from one sweep's end to the next, less the simulator's."""
    bowl, ends = Bowl(), []
    options = {"budget": budget, "rng": 1, "workers": 0, "progress": False}
    minimize(
        bowl,
        np.full(variables, 5),
        callback=lambda _: ends.append(time.perf_counter() - bowl.seconds),
        **options,
    )
    return statistics.median(np.diff(ends))


def bare_loop(calls=100_000):
    bowl, x, began = Bowl(), np.zeros(VARIABLES), time.perf_counter()
    for seed in range(calls):
        random.seed(seed)
        np.random.seed(seed)
        bowl(x.copy(), seed)
    return (time.perf_counter() - began - bowl.seconds) / calls


if __name__ == "__main__":
    for variables in (2, 6, 10):
        times = (f"{1e3 * round_seconds(variables, b):.0f} ms of {b:,} calls" for b in (300, 2000))
        print(f"a round in {variables} variables: {', '.join(times)}")
    bare, seconds = bare_loop(), []
    print(f"bare loop: {1e6 * bare:.0f} µs a call")
    for budget in BUDGETS:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            calls, own, megabytes = pool.submit(measure, budget).result()
        seconds.append(own)
        print(
            f"{calls:,} calls: {1e6 * own / calls:.0f} µs a call ({own / calls / bare:.1f} times "
            f"the bare loop), peak {megabytes:.0f} MB"
        )
    print(f"ten times the budget: {seconds[1] / seconds[0]:.1f} times the time")
