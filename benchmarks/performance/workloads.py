"""The simulators that the speed benchmarks share."""

import time

import numpy as np


def quadratic(x: np.ndarray, rng: np.random.Generator) -> float:
    """Lowest at (1, ..., 1). Pairing cancels a part of its noise."""
    return float(np.sum((x - 1 + 0.3 * rng.normal(size=x.size)) ** 2))


def sleeping(x: np.ndarray, rng: np.random.Generator, seconds: float) -> float:
    time.sleep(seconds)
    return quadratic(x, rng)


def computing(x: np.ndarray, rng: np.random.Generator, seconds: float) -> float:
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass
    return quadratic(x, rng)


def start(variables: int) -> list[float]:
    return [5.0] * variables
