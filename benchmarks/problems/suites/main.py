"""The headline suite: six SimOpt models, a staffing model and five noisy test functions."""

from __future__ import annotations

from functools import cache

import numpy as np

from benchmarks.problems.noise import Residuals, least_squares
from benchmarks.problems.problem import Problem
from benchmarks.problems.simulations import simopt, staffing


def rotated(n: int, condition: float, seed: int) -> Residuals:
    """Residuals of a quadratic whose axes are not the coordinates; its minimiser is (1, …, 1)."""
    q, _ = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))
    a = np.geomspace(1, condition**0.5, n)[:, None] * q
    return lambda x: a @ (x - 1)


def _rosenbrock(x: np.ndarray) -> list[float]:
    return [10 * (x[1] - x[0] ** 2), 1 - x[0]]


def _powell(x: np.ndarray) -> list[float]:
    a, b, c, d = x
    return [a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2]


def _decay(x: np.ndarray) -> np.ndarray:
    """Fit of amplitude, rate and offset: the variables span six orders of magnitude."""
    t = np.linspace(0, 2000, 12)
    model = x[0] * np.exp(-np.clip(x[1] * t, -50, 50)) + x[2]
    return (model - (5000 * np.exp(-0.002 * t) + 300)) / 1000


@cache
def load() -> dict[str, Problem]:
    problems = [
        simopt("newsvendor", "CNTNEWS-1", 8000),
        simopt("activity-network", "FIXEDSAN-1", 4000),
        simopt("iron-ore", "IRONORECONT-1", 1000),
        simopt("gamma-fit", "PARAMESTI-1", 8000),
        simopt("inventory", "SSCONT-1", 2000),
        simopt("mm1-queue", "MM1-1", 200, floor=0.01),
        staffing(),
        least_squares("rosenbrock", _rosenbrock, [-1.2, 1], 0.3, 4000),
        least_squares("powell", _powell, [3, -1, 0, 1], 1.0, 4000),
        least_squares("rotated-10", rotated(10, 100, 1), [-1.0] * 10, 1.0, 10000),
        least_squares(
            "heavy-tails-30", lambda x: x - np.arange(30) / 10, [5.0] * 30, 1.0, 20000, "heavy"
        ),
        least_squares("decay-fit", _decay, [2000, 0.005, 100], 0.3, 3000),
    ]
    return {problem.name: problem for problem in problems}
