"""The coordinates in which a peer searches: logarithms where the bounds span decades."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.problems.problem import Problem

DECADES = 100  # upper over lower bound, from which a user would take logarithms
REACH = 10  # first steps to either side, for a peer that needs a finite box


def first_step(problem: Problem) -> np.ndarray:
    size = np.where(problem.x0 == 0, 1.0, np.abs(problem.x0))
    return np.minimum(0.3 * size, 0.25 * (problem.upper - problem.lower))


def spans_decades(problem: Problem) -> np.ndarray:
    lower, upper = problem.lower, problem.upper
    return (lower > 0) & np.isfinite(upper) & (upper >= DECADES * lower)


def finite_box(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The problem's bounds, with a plausible one wherever it has none."""
    reach = REACH * first_step(problem)
    return (
        np.where(np.isfinite(problem.lower), problem.lower, problem.x0 - reach),
        np.where(np.isfinite(problem.upper), problem.upper, problem.x0 + reach),
    )


class Steps:
    """Coordinates that are 0 at x0 and count first steps.

    On a log scale the first step is a quarter of the range, as is usual for CMA-ES, but at most a
    factor of ten.
    """

    def __init__(self, problem: Problem, least_step: ArrayLike = 0) -> None:
        self._problem, self._log = problem, spans_decades(problem)
        self._origin = self._warp(problem.x0)
        width = self._warp(problem.upper) - self._warp(problem.lower)
        linear = np.maximum(first_step(problem), least_step)
        self._step = np.where(self._log, np.minimum(width / 4, np.log(10)), linear)
        self.lower, self.upper = self.of(problem.lower), self.of(problem.upper)

    def of(self, x: np.ndarray) -> np.ndarray:
        return (self._warp(x) - self._origin) / self._step

    def point(self, z: ArrayLike) -> np.ndarray:
        x = self._origin + self._step * np.asarray(z)
        x[self._log] = np.exp(x[self._log])
        return np.clip(x, self._problem.lower, self._problem.upper)

    def _warp(self, x: np.ndarray) -> np.ndarray:
        return np.log(x, out=np.array(x, dtype=float), where=self._log)


def cma_strategy(steps: Steps, seed: int) -> Any:
    """pycma at x0 in these coordinates. It needs two variables, so a lone one gets an idle twin."""
    import cma

    pad = max(0, 2 - steps.lower.size)
    box = [[*steps.lower, *[-9] * pad], [*steps.upper, *[9] * pad]]
    options = {"bounds": box, "seed": seed + 1, "verbose": -9}
    return cma.CMAEvolutionStrategy(np.zeros(len(box[0])), 1.0, options)
