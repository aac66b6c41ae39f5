"""Cheap and varied problems, on which the defaults may be tuned.

The named test functions are those of Moré, Garbow and Hillstrom and of Moré and Wild.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from benchmarks.problems import noise
from benchmarks.problems.noise import bounded, solved_at, with_integers
from benchmarks.problems.problem import Problem
from benchmarks.problems.simulations import simopt
from benchmarks.problems.suites.main import rotated

_BARD = np.array([14, 18, 22, 25, 29, 32, 35, 39, 37, 58, 73, 96, 134, 210, 439]) / 100
_DECADES = np.array([0.002, 0.05, 3, 40, 900])


def _helical_valley(x: np.ndarray) -> list[float]:
    turns = (np.arctan2(x[1], x[0]) / (2 * np.pi) + 0.25) % 1 - 0.25
    return [10 * (x[2] - 10 * turns), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def _wood(x: np.ndarray) -> list[float]:
    a, b, c, d = x
    valleys = [10 * (b - a**2), 1 - a, 90**0.5 * (d - c**2), 1 - c]
    return [*valleys, 10**0.5 * (b + d - 2), (b - d) / 10**0.5]


def _bard(x: np.ndarray) -> np.ndarray:
    u = np.arange(1, 16)
    return _BARD - x[0] - u / ((16 - u) * x[1] + np.minimum(u, 16 - u) * x[2])


def _cube(x: np.ndarray) -> np.ndarray:
    return np.append(x[0] - 1, 10 * (x[1:] - x[:-1] ** 3))


def _broyden_tridiagonal(x: np.ndarray) -> np.ndarray:
    padded = np.concatenate([[0], x, [0]])
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def _decades(x: np.ndarray) -> np.ndarray:
    """Only ratios matter, as for rate constants; neighbours are coupled through their product."""
    error = np.log(x / _DECADES)
    return np.append(error, error[1:] + error[:-1])


def _simulations() -> list[Problem]:
    return [
        simopt(
            "busy-inventory", "SSCONT-1", 1200, x0=[300, 1500], budget=1000,
            demand_mean=400.0, lead_mean=3.0, backorder_cost=9.0, n_days=30, warmup=10,
        ),
        simopt("iron-ore-mixed", "IRONORE-1", 800, budget=800, integers=[1], n_days=90),
        simopt("seat-revenue", "RMITD-1", 5000, x0=[200, 20, 10], budget=2000),
        simopt("short-queue", "MM1-1", 1000, floor=0.01, x0=[0.7], budget=500, warmup=2, people=8),
    ]  # fmt: skip


def _functions() -> list[Problem]:
    helix = noise.least_squares("helical-valley", _helical_valley, [-1, 0, 0], 1.0, 1500)
    wood = noise.multiplicative("wood", _wood, [-1, 2, 2, -1], 0.3, 1000)
    bard = noise.additive("bard", _bard, [1, 1, 1], 0.3, 1000)
    cube = noise.least_squares("cube-5", _cube, [0.5] * 5, 0.2, 3000)
    broyden = noise.least_squares("broyden-20", _broyden_tridiagonal, [-1] * 20, 0.3, 10000)
    kinks = noise.least_deviations("kinks-5", rotated(5, 10, 2), [4, -2, 3, 0, -3], 0.2, 1500)
    mixed = noise.least_squares("mixed-6", rotated(6, 20, 3), [7, -5, 6, 4, -3, 5], 2.0, 1500)
    cornered = noise.least_squares("on-bounds-12", rotated(12, 30, 4), [3] * 12, 1.0, 3000)
    trial = noise.pass_or_fail("pass-fail", rotated(3, 6, 5), [1.6, 0.5, 1.4], 3000)
    decades = noise.least_squares("decades-5", _decades, [0.1, 1, 1, 1, 20], 0.5, 2000)
    return [
        solved_at(helix, [1, 0, 0]),
        solved_at(wood, 1),
        bounded(bard, [-np.inf, 0.01, 0.01]),
        solved_at(cube, 1),
        broyden,
        solved_at(kinks, 1),
        solved_at(with_integers(bounded(mixed, -10, 10), [0, 1, 2]), 1),
        bounded(cornered, [2, -2] * 6, 5),
        solved_at(trial, 1),
        solved_at(bounded(decades, 1e-6, 1e5), _DECADES),
    ]


@cache
def load() -> dict[str, Problem]:
    return {problem.name: problem for problem in _simulations() + _functions()}
