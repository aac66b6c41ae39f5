"""The simulators that the speed benchmarks share."""

import time
from collections.abc import Callable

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


def log_normal(
    mean: float, sigma: float, by_seed: bool = False
) -> Callable[[np.ndarray, int], float]:
    """A call's length. `by_seed`: a scenario that is slow at one point is slow at all."""

    def length(point: np.ndarray, seed: int) -> float:
        dice = np.random.default_rng([seed, 1, *(() if by_seed else point.view(np.uint32))])
        return mean * dice.lognormal(-(sigma**2) / 2, sigma)

    return length


def start(variables: int) -> list[float]:
    return [5.0] * variables
