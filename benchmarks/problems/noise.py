"""Problems made by adding noise to a vector of residuals, so that the truth has a closed form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.problems.problem import Problem

Residuals = Callable[[np.ndarray], ArrayLike]


def least_squares(
    name: str,
    residuals: Residuals,
    x0: Sequence[float],
    sigma: float,
    budget: int,
    tails: str = "normal",
) -> Problem:
    """A sum of squared residuals, each perturbed by noise of standard deviation `sigma`."""

    def simulate(x: np.ndarray, seed: int) -> float:
        rng, r = np.random.default_rng(seed), np.asarray(residuals(x))
        noise = rng.standard_t(3, r.size) / 3**0.5 if tails == "heavy" else rng.normal(size=r.size)
        return float(np.sum((r + sigma * noise) ** 2))

    def truth(x: np.ndarray) -> float:
        r = np.asarray(residuals(x))
        return float(r @ r + r.size * sigma**2)

    return _unbounded(name, simulate, truth, x0, budget)


def additive(
    name: str, residuals: Residuals, x0: Sequence[float], sigma: float, budget: int
) -> Problem:
    """A sum of squares plus one normal term, which common random numbers cancel exactly."""

    def truth(x: np.ndarray) -> float:
        return float(np.sum(np.square(residuals(x))))

    def simulate(x: np.ndarray, seed: int) -> float:
        return truth(x) + sigma * np.random.default_rng(seed).normal()

    return _unbounded(name, simulate, truth, x0, budget)


def multiplicative(
    name: str, residuals: Residuals, x0: Sequence[float], sigma: float, budget: int
) -> Problem:
    """A sum of squared residuals, each with a relative error of standard deviation `sigma`."""

    def simulate(x: np.ndarray, seed: int) -> float:
        r = np.asarray(residuals(x))
        return float(np.sum((r * np.random.default_rng(seed).normal(1, sigma, r.size)) ** 2))

    def truth(x: np.ndarray) -> float:
        return float((1 + sigma**2) * np.sum(np.square(residuals(x))))

    return _unbounded(name, simulate, truth, x0, budget)


def least_deviations(
    name: str, residuals: Residuals, x0: Sequence[float], sigma: float, budget: int
) -> Problem:
    """A randomly weighted sum of 1 + |residual|. Noise inside |·| would round the kinks off."""

    def simulate(x: np.ndarray, seed: int) -> float:
        terms = 1 + np.abs(residuals(x))
        return float(terms @ np.random.default_rng(seed).normal(1, sigma, terms.size))

    def truth(x: np.ndarray) -> float:
        return float(np.sum(1 + np.abs(residuals(x))))

    return _unbounded(name, simulate, truth, x0, budget)


def pass_or_fail(name: str, residuals: Residuals, x0: Sequence[float], budget: int) -> Problem:
    """1 for a failure and 0 for a pass. At best, one trial in ten fails."""

    def truth(x: np.ndarray) -> float:
        return float(1 - 0.9 * np.exp(-np.sum(np.square(residuals(x)))))

    def simulate(x: np.ndarray, seed: int) -> float:
        return float(np.random.default_rng(seed).random() < truth(x))

    return _unbounded(name, simulate, truth, x0, budget)


def bounded(problem: Problem, lower: ArrayLike, upper: ArrayLike = np.inf) -> Problem:
    n = problem.x0.size
    return replace(problem, lower=np.full(n, lower, float), upper=np.full(n, upper, float))


def with_integers(problem: Problem, integers: Sequence[int]) -> Problem:
    """Round the listed variables inside the problem, since no peer knows about integers."""
    integrality = np.isin(np.arange(problem.x0.size), integers)

    def whole(x: np.ndarray) -> np.ndarray:
        return np.where(integrality, np.round(x), x)

    return replace(
        problem,
        simulate=lambda x, seed: problem.simulate(whole(x), seed),
        truth=lambda x: problem.truth(whole(x)),
        integrality=integrality,
    )


def solved_at(problem: Problem, minimiser: ArrayLike) -> Problem:
    return replace(problem, minimiser=np.full(problem.x0.size, minimiser, float))


def _unbounded(
    name: str,
    simulate: Callable[[np.ndarray, int], float],
    truth: Callable[[np.ndarray], float],
    x0: Sequence[float],
    budget: int,
) -> Problem:
    n = len(x0)
    free = np.full(n, np.inf)
    start = np.array(x0, float)
    return Problem(name, simulate, truth, start, -free, free, np.zeros(n, bool), budget)
