"""How often `x_interval` holds the truth.

`python -m benchmarks.quality.honesty.calibration_coverage [RUNS]`

Each run has fresh data. With sigma they are the true mean plus errors of that size, and without it
they are one run of the simulator. Half of the runs have common random numbers.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from sdfl_dist import calibrate

BUDGET, TIMES = 300, np.arange(1, 31)


class Model(NamedTuple):
    simulate: Callable[[np.ndarray, np.random.Generator], np.ndarray]
    truth: list[float]
    start: list[float]
    sigma: float


def decay(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A curve whose errors wander, and so are strongly correlated."""
    return x[0] * np.exp(-x[1] * TIMES) + x[2] + np.cumsum(rng.normal(0, 0.1, TIMES.size))


def outbreak(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """New cases in each four days. The noise depends on the parameters."""
    susceptible, ill, daily = 9900, 100, []
    for _ in range(60):
        new = rng.binomial(susceptible, 1 - np.exp(-x[0] * ill / 10_000))
        susceptible, ill = susceptible - new, ill + new - rng.binomial(ill, min(1 / x[1], 1))
        daily.append(new)
    return np.reshape(daily, (-1, 4)).sum(axis=1)


def moments(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Of 200 gamma draws. The simulation's error is larger than the data's."""
    draws = rng.gamma(x[0], x[1], 200)
    return np.array([draws.mean(), draws.std(), np.log(draws).mean(), np.median(draws)])


MODELS = {
    "decay": Model(decay, [10, 0.2, 2], [4, 0.5, 1], 0.3),
    "outbreak": Model(outbreak, [0.3, 6], [0.45, 4], 25),
    "moments": Model(moments, [3, 2], [1.5, 3], 0.02),
}


@cache
def true_mean(name: str) -> np.ndarray:
    model, rng = MODELS[name], np.random.default_rng(2**40)
    return np.mean([model.simulate(np.array(model.truth), rng) for _ in range(20_000)], axis=0)


def covers(name: str, mean: np.ndarray | None, number: int) -> np.ndarray:
    """For each variable. The data have a sigma if they are made from a `mean`."""
    model, rng = MODELS[name], np.random.default_rng([2**41, number])
    data = (
        model.simulate(np.array(model.truth), rng)
        if mean is None
        else rng.normal(mean, model.sigma)
    )

    def simulate(x: np.ndarray, seed: int) -> np.ndarray:
        return model.simulate(
            x, np.random.default_rng(seed if number % 2 else [seed, *x.view(np.uint32)])
        )

    options = {"bounds": (0.01, 50), "budget": BUDGET, "workers": 0, "progress": False}
    sigma = None if mean is None else model.sigma
    low, high = calibrate(
        simulate, model.start, data, sigma=sigma, rng=number, **options
    ).x_interval.T
    return (low <= model.truth) & (model.truth <= high)


if __name__ == "__main__":
    numbers = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    print("| Model | With sigma | Without |\n|---|---:|---:|")
    with ProcessPoolExecutor() as pool:
        for name in MODELS:
            means = true_mean(name), None
            shares = [
                np.mean(list(pool.map(partial(covers, name, mean), numbers))) for mean in means
            ]
            print(f"| {name} | {shares[0]:.1%} | {shares[1]:.1%} |", flush=True)
