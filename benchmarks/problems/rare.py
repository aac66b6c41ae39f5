"""Problems whose mean rests on a few bad days. The truths are exact.

In each, the point that is best on an ordinary day is worse than the start on average.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.problems.problem import Problem

BUDGET = 1000
Term = Callable[[np.ndarray], float]


def _problem(
    name: str,
    simulate: Callable[[np.ndarray, int], float],
    truth: Term,
    x0: Sequence[float],
    bounds: tuple[float, float],
) -> Problem:
    lower, upper = (np.full(len(x0), end, float) for end in bounds)
    start = np.array(x0, float)
    return Problem(name, simulate, truth, start, lower, upper, np.zeros(len(x0), bool), BUDGET)


def with_losses(
    name: str,
    usual: Term,
    chance: Term,
    loss: Term,
    x0: Sequence[float],
    bounds: tuple[float, float],
    scatter: float = 0.0,
) -> Problem:
    """A loss's size is log-normal with `scatter`. An ordinary day has a little noise too."""

    def simulate(x: np.ndarray, seed: int) -> float:
        rng = np.random.default_rng(seed)
        is_bad, size = rng.random() < chance(x), rng.lognormal(-(scatter**2) / 2, scatter)
        return float(usual(x) + is_bad * size * loss(x) + 0.1 * rng.normal(size=x.size) @ x)

    return _problem(name, simulate, lambda x: float(usual(x) + chance(x) * loss(x)), x0, bounds)


def log_normal(
    name: str,
    known: Term,
    means: Callable[[np.ndarray], np.ndarray],
    sigmas: Callable[[np.ndarray], np.ndarray],
    x0: Sequence[float],
    bounds: tuple[float, float],
) -> Problem:
    """A known cost plus log-normal ones with these means, whose logarithms have these sigmas."""

    def simulate(x: np.ndarray, seed: int) -> float:
        sigma = sigmas(x)
        return float(
            known(x) + means(x) @ np.random.default_rng(seed).lognormal(-(sigma**2) / 2, sigma)
        )

    return _problem(name, simulate, lambda x: float(known(x) + means(x).sum()), x0, bounds)


def tuning() -> list[Problem]:
    exposure = np.array([1.0, 0.5, 0.2])
    return [
        with_losses(
            "leverage", lambda x: -x[0], lambda x: 0.03, lambda x: 50 * x[0] ** 2, [0.55], (0, 2)
        ),
        with_losses(
            "portfolio",
            lambda x: 0.3 * x @ x - x @ [2, 1.4, 1],
            lambda x: 0.04,
            lambda x: 25 * (x @ exposure) ** 2,
            [0.3, 0.3, 0.3],
            (0, 4),
        ),
        with_losses(
            "dyke",
            lambda x: x @ [1, 0.5],
            lambda x: 0.05,
            lambda x: 200 * np.exp(-x[0]) + 100 * np.exp(-x[1]),
            [4, 4],
            (0, 6),
            scatter=0.5,
        ),
        log_normal(
            "haste",
            lambda x: 0.0,
            lambda x: 1 + (x - 1) ** 2,
            lambda x: 0.3 + 0.45 * x,
            [0.3, 0.3, 1.8],
            (0, 4),
        ),
    ]


def unseen() -> list[Problem]:
    needs, shift = np.array([2, 3, 1.5, 2.5]), np.array([30, -20, 25, 10, -15])
    return [
        with_losses(
            "spares",
            lambda x: x.sum(),
            lambda x: 0.03,
            lambda x: 60 * ((needs - x).clip(0) ** 2).sum(),
            [4] * 4,
            (0, 6),
        ),
        with_losses(
            "throttle",
            lambda x: (x[0] - 3) ** 2 / 4 + (x[1] - 1) ** 2,
            lambda x: 0.01 + 0.012 * x[0] ** 2,
            lambda x: 60,
            [0.4, 2],
            (0, 4),
        ),
        with_losses(
            "storm",
            lambda x: x @ x,
            lambda x: 0.05,
            lambda x: (x - shift) @ (x - shift) - x @ x,
            [2, -1.5, 2, 1, -1.5],
            (-5, 5),
        ),
        log_normal(
            "stations",
            lambda x: x.sum(),
            lambda x: np.array([2, 4, 1, 3]) / x,
            lambda x: np.full(4, 1.5),
            [3.5] * 4,
            (0.1, 6),
        ),
    ]
