"""The global optimum of a cheap truth: every setting of the whole variables, from many starts."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.optimize import minimize

from benchmarks.problems.problem import Problem

DESCENTS = 200  # in all, but at least one for each setting
FIRST_STEP = 0.01  # of the box, so that a descent stays in the basin that it starts in


def lowest_anywhere(problem: Problem, hint: np.ndarray) -> float:
    whole, rng = problem.integrality, np.random.default_rng(0)
    sides = zip(problem.lower[whole], problem.upper[whole], strict=True)
    settings = list(itertools.product(*(np.arange(low, high + 1) for low, high in sides)))
    ends = [descend(problem, hint)]
    for setting in settings * max(1, DESCENTS // len(settings)):
        x = rng.uniform(problem.lower, problem.upper)
        x[whole] = setting
        ends.append(descend(problem, x, tolerance=2e-3))
    return min(problem.truth(descend(problem, x)) for x in sorted(ends, key=problem.truth)[:10])


def descend(problem: Problem, start: np.ndarray, tolerance: float = 1e-7) -> np.ndarray:
    """The bottom of the start's basin, with the whole variables held."""
    real = ~problem.integrality
    lower, width = problem.lower[real], (problem.upper - problem.lower)[real]

    def point(z: np.ndarray) -> np.ndarray:
        x = np.array(start, dtype=float)
        x[real] = lower + width * z
        return x

    found = minimize(
        lambda z: problem.truth(point(z)),
        z0 := (start[real] - lower) / width,
        method="Nelder-Mead",
        bounds=[(0, 1)] * z0.size,
        options={
            "initial_simplex": [z0, *(z0 + np.diag(np.copysign(FIRST_STEP, 0.5 - z0)))],
            "xatol": tolerance,
            "fatol": np.inf,  # the problems' units vary
            "maxfev": 5000,
        },
    )
    return point(found.x)
