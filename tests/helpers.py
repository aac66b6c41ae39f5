import numpy as np
import pytest

import sdfl_dist

noise_free = pytest.mark.filterwarnings("ignore:All replications")
both_methods = pytest.mark.parametrize(
    "method", [sdfl_dist.Adaptive(), sdfl_dist.Paper()], ids=["adaptive", "paper"]
)


def bowl(x, rng):
    """Lowest at (1, ..., 1); part of the noise cancels between paired points."""
    return np.sum((x - 1 + 0.1 * rng.normal(size=x.size)) ** 2)


def own_noise(x, seed):
    """A generator that is repeatable, but shares nothing between points."""
    return np.random.default_rng([seed, *x.view(np.uint32)])


def run(fun, x0, **options):
    return sdfl_dist.minimize(fun, x0, **{"workers": 0, "rng": 1, "budget": 400} | options)


def fingerprint(result):
    """Every field, exactly."""
    with np.printoptions(floatmode="unique"):
        return repr(dict(result))


class Recorder:
    """A simulator that keeps its own account of the calls."""

    def __init__(self, fun=bowl):
        self.fun, self.points, self.seeds = fun, [], []

    def __call__(self, x, seed, rng):
        self.points.append(x.copy())
        self.seeds.append(seed)
        return self.fun(x, rng)
