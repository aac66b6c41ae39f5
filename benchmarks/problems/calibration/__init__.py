"""Fits of third-party simulators to fixed data, one a module.

Such a problem's `truth` is its misfit, sum(((mean output - target) / sigma)**2). So gaps, records
and tables are those of any other suite.

Every model here was chosen for having means that can be computed without the simulator. A Monte
Carlo mean would need a hundred budgets for each answer to resolve the statistical limit.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable

import numpy as np

from benchmarks.problems.problem import Data, Problem
from benchmarks.problems.real import BUDGET, Variable


def fit(
    name: str,
    model: Callable[..., np.ndarray],
    expected: Callable[..., np.ndarray],
    *,
    error: tuple[float, float],
    budget: int = BUDGET,
    **parameters: tuple[float, Variable],
) -> Problem:
    """Fit `model(seed, **parameters)`, whose exact mean is `expected(**parameters)`.

    Each parameter comes with its value behind the data. `error` gives sigma, as an absolute part
    and a share of the true mean. The data's errors are drawn from a seed that the name fixes.
    """
    origin, variables = zip(*parameters.values(), strict=True)
    x0, lower, upper, whole = (np.array(c, float) for c in zip(*variables, strict=True))

    def named(x: np.ndarray) -> dict[str, float]:
        values = [round(v) if w else float(v) for v, w in zip(x, whole, strict=True)]
        return dict(zip(parameters, values, strict=True))

    def means(x: np.ndarray) -> np.ndarray:
        return np.ravel(expected(**named(x)))

    mean, (absolute, relative) = means(origin), error
    sigma = absolute + relative * np.abs(mean)
    target = np.random.default_rng(zlib.crc32(name.encode())).normal(mean, sigma)
    data = Data(target, sigma, np.array(origin, float))
    return Problem(
        name,
        simulate=lambda x, seed: np.ravel(model(seed, **named(x))).astype(float),
        truth=lambda x: float(np.sum(data.residuals(means(x)) ** 2)),
        x0=x0,
        lower=lower,
        upper=upper,
        integrality=whole > 0,
        budget=budget,
        means=means,
        data=data,
    )
