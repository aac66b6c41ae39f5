"""A step that lowers the sum of squares, within a radius and the bounds."""

from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.fitting.constants import ACCELERATION
from sdfl_dist.utils.arrays import Floats


class Linear(NamedTuple):
    """The residuals at a point, and their slopes: a row for each variable."""

    point: Floats
    residuals: Floats
    slopes: Floats

    @property
    def sum(self) -> float:
        return float(self.residuals @ self.residuals)

    def gain_to(self, point: Floats) -> float:
        change = (point - self.point) @ self.slopes
        return float(-change @ (2 * self.residuals + change))


class Steps:
    """From one point. An `earlier` one shows how the slopes change on the way."""

    def __init__(
        self, space: Space, here: Linear, sizes: Floats, earlier: Linear | None = None
    ) -> None:
        self._space, self._here, self._sizes, self._earlier = space, here, sizes, earlier
        uphill = here.slopes @ here.residuals
        is_held = np.where(uphill > 0, here.point <= space.lower, here.point >= space.upper)
        self._is_free = ~is_held & here.slopes.any(axis=1)
        self._factors = np.linalg.svd(self._scaled(self._is_free), full_matrices=False)

    def within(self, radius: float) -> Floats:
        """The point that it leads to."""
        point, residuals = self._here.point, self._here.residuals
        damping = _damping(self._factors, residuals, radius)
        move = self._solve(residuals, damping)
        if self._earlier:
            bend = self._solve(self._curvature(self._earlier, move), damping)
            if self.length(bend) <= ACCELERATION * self.length(move):
                move = move + bend
        inside = self._space.nearest(point + move)
        if (is_cut := inside != point + move).any() and (others := self._is_free & ~is_cut).any():
            factors = np.linalg.svd(self._scaled(others), full_matrices=False)
            left = residuals + ((inside - point) * is_cut) @ self._here.slopes
            inside[others] = point[others] + self._sizes[others] * _damped(factors, left, damping)
        return self._space.nearest(inside)

    def length(self, move: Floats) -> float:
        return float(np.linalg.norm(move / self._sizes))

    def _scaled(self, variables: np.ndarray) -> Floats:
        return np.asarray((self._here.slopes * self._sizes[:, None])[variables].T)

    def _solve(self, residuals: Floats, damping: float) -> Floats:
        move = np.zeros(self._sizes.size)
        move[self._is_free] = _damped(self._factors, residuals, damping)
        return move * self._sizes

    def _curvature(self, earlier: Linear, move: Floats) -> Floats:
        """The residuals' second-order change, as far as the last move has shown it."""
        last, change = self._here.point - earlier.point, self._here.slopes - earlier.slopes
        along = (move / self._sizes) @ (last / self._sizes) / (self.length(last) ** 2 or 1)
        return np.asarray(along * (move - along * last / 2) @ change)


def _damped(factors: tuple[Floats, Floats, Floats], residuals: Floats, damping: float) -> Floats:
    outputs, strengths, directions = factors
    return np.asarray(-(strengths * (residuals @ outputs) / (strengths**2 + damping)) @ directions)


def _damping(factors: tuple[Floats, Floats, Floats], residuals: Floats, radius: float) -> float:
    """The least that keeps the step within the radius."""
    outputs, strengths, _ = factors
    pulls, largest = strengths * (residuals @ outputs), float(strengths.max(initial=1e-100))
    dampings = np.geomspace(1e-28 * largest**2, np.linalg.norm(pulls) / radius + largest**2, 800)
    lengths = np.linalg.norm(pulls / (strengths**2 + dampings[:, None]), axis=1)
    return float(dampings[min((lengths > radius).sum(), dampings.size - 1)])
