"""Where calls fail or get a huge penalty. The search stays out, and the surrogate never sees it.

Failures that strike anywhere only thin the samples. Those that belong to a place are a trap: where
just the bad draws crash, the survivors look better than anything else. A logistic regression on
the position tells the two kinds apart, and draws the boundary.
"""

import copy
from typing import Self

import numpy as np
from scipy.special import expit, logit

from sdfl_dist.search.surrogate.chance import laplace
from sdfl_dist.search.surrogate.constants import (
    ALLOWED,
    CLIFF,
    EVIDENCE,
    OCCAM,
    OFFSETS,
    PENALTY,
    ROOM,
    SHARP,
    SHARPNESS,
    START_CALLS,
    STEEP,
    USUAL,
    WALL_BEND,
    WALL_LENGTH,
    WALL_NEAR,
)
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Flags, Floats


def above_a_gap(heights: Floats, steep: float, gap: float) -> Flags:
    """Those `steep` times the usual height, or `gap` times the next lower one, and all above."""
    ranked = np.sort(heights[heights > 0])
    ranked = ranked[max(int(USUAL * len(ranked)), 2) :]
    ends = np.flatnonzero((ranked[1:] / steep > ranked[:1]) | (ranked[1:] / gap > ranked[:-1]))
    return np.asarray(heights > (ranked[ends[0]] if ends.size else np.inf))


def penalties_and_cliffs(near: Samples, noise: float) -> tuple[Flags, Flags]:
    valued = near.successes > 0
    # A seed's offset is no cliff, but a round may lie wholly beyond one.
    rivals = (near.rounds[:, None] == near.rounds) & valued
    floors = np.where(rivals, near.means, near.means[:, None]).min(axis=1)
    floors = np.minimum(floors, near.means[valued].min() + OFFSETS * noise)
    heights = (near.means - floors) * valued
    rises = heights / (1 + (near.points**2).sum(axis=1))  # a bowl is high far away, too
    penalised = above_a_gap(rises, STEEP, PENALTY)
    beyond = above_a_gap(heights, np.inf, CLIFF)
    ordinary = CLIFF * np.quantile(rises[~beyond], 0.8)
    return penalised, penalised | beyond & (beyond.any() and np.median(rises[beyond]) > ordinary)


class Walls:
    """Points are in steps from the centre."""

    def __init__(
        self,
        near: Samples,
        at_start: Samples,
        noise: float,
        ordinary: float | None = None,
        undefined: Flags | None = None,
    ) -> None:
        """The start is the standard of how often calls fail, however far away it is.

        Given the size of an `ordinary` change, only a penalty far beyond that draws a wall.
        Where the goal is `undefined` by a sample's own calls, that counts like a cliff.
        """
        known = (near.points[:, None] == at_start.points[:1]).all(axis=2).any(axis=1)
        samples = near + at_start[~np.isin(at_start.rounds, near.rounds[known])]
        calls, failures = samples.calls, samples.failures.copy()
        penalised, beyond = penalties_and_cliffs(near, noise)
        if ordinary is not None:
            lowest = near.means[near.successes > 0].min()
            beyond = penalised = penalised & (near.means - lowest > PENALTY * ordinary)
        if undefined is not None:
            beyond = beyond | undefined
        failures[np.flatnonzero(beyond)] = near.calls[beyond]
        self.exist, self._is_sharp, self._points = False, False, samples.points
        if 0 < failures.sum() < calls.sum():
            self._fit(failures, calls, bool(at_start.failures.any()))
        valued = (near.successes > 0) & ~penalised  # a cliff without a place may be rare noise
        self.usable: Flags = valued & ~(beyond & self.exist)
        self.usable &= self._is_sharp | self.allow(near.points)  # else they may be survivors
        if not self.usable.any():
            self.exist, self.usable = False, valued
        self.doubtful: Flags = beyond[self.usable]
        self._dangers = near.points[beyond | (near.failures > 0) & self.exist]
        is_settled = (self.exist and self._is_sharp) or at_start.failures.any()
        self.need_start = bool(not is_settled and at_start.successes.sum() < START_CALLS)

    def are_near(self, point: Floats) -> bool:
        return bool((np.linalg.norm(self._dangers - point, axis=1) < WALL_NEAR).any())

    def allow(self, points: Floats) -> Flags:
        return self.clearance(points) >= 0 if self.exist else np.ones(len(points), bool)

    def admitting(self, point: Floats) -> Self:
        """Moved back from a point that shorter steps have shown to be on this side."""
        moved = copy.copy(self)
        if self.exist:
            moved._threshold += max(ROOM - float(self.clearance(point[None])[0]), 0)
        return moved

    def clearance(self, points: Floats) -> Floats:
        """Logits by which a point's chance of failure is below what is allowed."""
        return self._threshold - self._covariance(points) @ self._weights

    def _fit(self, failures: Floats, calls: Floats, start_fails: bool) -> None:
        covariance = self._covariance(self._points)
        base = float(logit(failures.sum() / calls.sum()))
        weights, gain, factor = laplace(covariance, base, failures, calls)
        self.exist = gain - OCCAM * np.log(np.diag(factor)).sum() > EVIDENCE
        inside = failures @ expit(base + covariance @ weights) / failures.sum()
        self._is_sharp = bool(inside > SHARP)
        self.exist &= self._is_sharp or not start_fails
        self._weights, self._threshold = weights, float(logit(inside * ALLOWED)) - base

    def _covariance(self, points: Floats) -> Floats:
        curved, _ = kernel.matern(points / WALL_LENGTH, self._points / WALL_LENGTH)
        return np.asarray(SHARPNESS**2 * (1 + points @ self._points.T) + WALL_BEND**2 * curved)
