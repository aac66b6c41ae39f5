"""A calibration's best fit, and the statistical limit on how near a budget can come to it.

Let the whole budget of N calls be spent at the best fit, with the derivatives known. The mean of
the weighted outputs then errs by e, with covariance C / N, where C is one call's. A Gauss-Newton
step follows the part of e that the parameters can imitate, P e, where P projects on the columns of
the weighted Jacobian, and so adds |P e|^2 to the misfit. The expected gap is therefore

    limit = trace(P C) / N / (misfit at the start - least misfit).

Whole parameters and those at a bound count as known, so they have no column. The limit is a
yardstick, not a strict bound: it is an arithmetic mean, which a geometric mean of the same gaps
falls below, and calls elsewhere may have less noise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from scipy.linalg import orth
from scipy.optimize import OptimizeResult, least_squares

from benchmarks.peers.scales import Steps
from benchmarks.problems.problem import Problem
from benchmarks.problems.simulations import RESERVED_SEED

COVARIANCE_CALLS = 2000  # which give the limit to about 5%
RANK_TOLERANCE = 1e-6  # a direction weaker than this share of the strongest is rounding error
TIE = 1e-7  # in misfit


def best_fit(problem: Problem, hints: Iterable[np.ndarray] = ()) -> np.ndarray:
    """Of equally good fits, as on a ridge, the one reached from the values behind the data."""
    best = _descend(problem, problem.data.origin)
    for start in (problem.x0, *hints):
        found = _descend(problem, start)
        if problem.truth(found) < problem.truth(best) - TIE:
            best = found
    return best


def expected_excess(problem: Problem, x: np.ndarray, calls: int = COVARIANCE_CALLS) -> float:
    """trace(P C) / N at the best fit x: the limit, in units of misfit."""
    solution, _ = _least_squares(problem, x)
    basis = orth(solution.jac[:, solution.active_mask == 0], RANK_TOLERANCE)
    outputs = np.array([problem.simulate(x, RESERVED_SEED + call) for call in range(calls)])
    imitated = problem.data.residuals(outputs) @ basis
    return float(imitated.var(axis=0, ddof=1).sum() / problem.budget)


def _descend(problem: Problem, x: np.ndarray) -> np.ndarray:
    """Step the whole parameters for as long as that helps, and fit the others each time."""

    def fitted(x: np.ndarray) -> np.ndarray:
        solution, point = _least_squares(problem, x)
        return point(solution.x)

    x = fitted(np.where(problem.integrality, np.round(x), x).clip(problem.lower, problem.upper))
    units = np.eye(x.size)[problem.integrality]
    while True:
        around = [fitted(np.clip(x + u, problem.lower, problem.upper)) for u in (*units, *-units)]
        best = min([x, *around], key=problem.truth)
        if problem.truth(best) > problem.truth(x) - TIE:
            return x
        x = best


def _least_squares(
    problem: Problem, x: np.ndarray
) -> tuple[OptimizeResult, Callable[[np.ndarray], np.ndarray]]:
    """The fit of the continuous parameters from x, and the map from its coordinates to points."""
    steps, free = Steps(problem), ~problem.integrality

    def point(moved: np.ndarray) -> np.ndarray:
        z = steps.of(x)
        z[free] = moved
        return np.where(free, steps.point(z), x)

    solution = least_squares(
        lambda moved: problem.data.residuals(problem.means(point(moved))),
        steps.of(x)[free],
        jac="3-point",
        bounds=(steps.lower[free], steps.upper[free]),
        ftol=1e-12,
        xtol=1e-12,
    )
    # SciPy's own test for a bound is as tight as xtol, and its iterates stay inside.
    room = np.minimum(solution.x - steps.lower[free], steps.upper[free] - solution.x)
    solution.active_mask = room < 1e-6
    return solution, point
