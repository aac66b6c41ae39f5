"""Two workers against none, on CPU-bound 20 ms calls: `python -m benchmarks.speedup`.

A short run first starts Ray and the workers, so that start-up is left out.
"""

import time

import numpy as np

from sdfl_dist import minimize

CALL_SECONDS = 0.02
BUDGET = 600
ROUNDS = 3


def simulate(x, rng, seconds=CALL_SECONDS):
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass
    return np.sum((x - 1 + 0.3 * rng.normal(size=x.size)) ** 2)


def seconds(workers, budget=BUDGET):
    began = time.perf_counter()
    minimize(simulate, [5] * 4, budget=budget, rng=1, workers=workers, progress=False)
    return time.perf_counter() - began


if __name__ == "__main__":
    seconds(2, budget=20)
    for _ in range(ROUNDS):
        serial, parallel = seconds(0), seconds(2)
        print(
            f"workers=0 {serial:.1f} s, workers=2 {parallel:.1f} s: {serial / parallel:.2f} times"
        )
