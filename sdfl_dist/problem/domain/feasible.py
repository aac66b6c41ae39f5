"""The points that the constraints on the variables allow, and the way to one from outside."""

import copy
from collections.abc import Callable

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.utils.arrays import Flags, Floats

# As shares of the size of a constraint's terms:
EQUAL = 1e-13  # an equality holds this nearly
ROUNDING = 1e-15  # and one in integers alone, so that 0.1 * 3 <= 0.3
CLEARANCE = 1e-11  # an inequality gets this much room, since a simulator may round another way
NUDGE = 1e-7  # for a slope, as a share of the variable's size
NEAR = 1e-4  # first steps from a constraint that binds
NEWTON_STEPS, RELEASE_EVERY = 30, 6
MOST_WHOLE_STEPS = 60

Slacks = Callable[[Floats], Floats]  # a row for each point, a column for each constraint


class FeasibleSet:
    """Points are rows. All of them are moved at once, which a general solver could not do."""

    def __init__(self, space: Space, slacks: Slacks, equalities: Flags) -> None:
        self.space, self._slacks, self.equalities = space, slacks, equalities
        self.sizes = np.ones(equalities.size)
        around = np.random.default_rng(0).uniform(-1, 1, (8, space.size)) * space.step
        points = np.clip(space.start + around, space.lower, space.upper)
        reach = np.maximum(np.abs(points), space.step)
        slopes = np.abs(self.slacks_and_slopes(points)[1])
        # For each variable, whether an equality has it.
        self.in_equalities: Flags = np.asarray(slopes[:, equalities].any(axis=(0, 1)))
        sizes = np.median((slopes * reach[:, None]).sum(axis=2), axis=0)
        is_whole = ~slopes[:, :, ~space.integer].any(axis=(0, 2))
        self._tolerances = np.where(equalities, EQUAL, ROUNDING * is_whole)
        self.sizes = np.where((sizes > 0) & np.isfinite(sizes), sizes, 1)

    def in_coordinates(self, space: Space, outward: Callable[[Floats], Floats]) -> "FeasibleSet":
        other = copy.copy(self)
        other.space, other._slacks = space, lambda points: self._slacks(outward(points))
        return other

    def slacks(self, points: Floats) -> Floats:
        """As shares of the size of each constraint's terms, and far below zero if undefined."""
        if not len(points):
            return np.empty((0, self.sizes.size))
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._slacks(points) / self.sizes, nan=-1e50).clip(-1e50, 1e50)

    def slacks_and_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The slopes' axes are the point, the constraint and the variable."""
        space, (count, n) = self.space, points.shape
        nudges = NUDGE * np.maximum(np.abs(points), space.step)
        nudges = np.minimum(nudges, (space.upper - space.lower) / 2)
        nudges = np.where(points + nudges > space.upper, -nudges, nudges)
        moved = points[:, None] + np.vstack([np.zeros(n), np.eye(n)]) * nudges[:, None]
        slacks = self.slacks(moved.reshape(count * (n + 1), n)).reshape(count, n + 1, -1)
        slopes = (slacks[:, 1:] - slacks[:, :1]) / nudges[:, :, None]
        return slacks[:, 0], slopes.transpose(0, 2, 1)

    def misses(self, points: Floats) -> Floats:
        """By how much each point breaks each constraint."""
        slacks = self.slacks(points)
        misses: Floats = np.where(self.equalities, np.abs(slacks), -slacks) - self._tolerances
        return misses.clip(0)

    def binding(self, point: Floats) -> Flags:
        """An integer is held as soon as its next value would break the constraint."""
        (slacks,), (slopes,) = self.slacks_and_slopes(point[None])
        reach = np.abs(slopes) * np.where(self.space.integer, 1 - NEAR, NEAR * self.space.step)
        return np.asarray(self.equalities | (slacks <= reach.max(axis=1)))

    def contains(self, points: Floats) -> Flags:
        return np.asarray(~self.misses(points).any(axis=1))

    def nearest(self, points: Floats, steps: Floats, held: Flags | None = None) -> Floats:
        """An allowed point near each, with distances in `steps`. Those without one are left out.

        `held` marks the coordinates of each point that must not change.
        """
        space = self.space
        free = np.ones(points.shape, bool) if held is None else ~held
        relaxed = self.project(np.clip(points, space.lower, space.upper), steps, free)
        points = space.nearest(relaxed)
        rows = np.flatnonzero(~self.contains(points))
        for _ in range(MOST_WHOLE_STEPS if space.integer.any() else 0):
            points[rows] = self.project(points[rows], steps, free[rows] & ~space.integer)
            if not (rows := rows[~self.contains(points[rows])]).size:
                break
            better = self._whole_step(points[rows], relaxed[rows], free[rows])
            has_moved = (better != points[rows]).any(axis=1)
            points[rows], rows = better, rows[has_moved]
        return points[self.contains(points)]

    def project(self, points: Floats, steps: Floats, free: Flags) -> Floats:
        """Newton's steps of least length. What a point has run into, it then moves along."""
        points, rows = points.copy(), np.flatnonzero(free.any(axis=1))
        for turn in range(NEWTON_STEPS):
            if not (rows := rows[~self.contains(points[rows])]).size:
                break
            if turn % RELEASE_EVERY == 0:
                active, movable = np.tile(self.equalities, (len(points), 1)), free.copy()
            slacks, slopes = self.slacks_and_slopes(points[rows])
            active[rows] |= slacks < 0
            slopes = slopes * steps * active[rows, :, None] * movable[rows, None]
            lengths = np.linalg.norm(slopes, axis=2) + 1e-100
            wanted = (CLEARANCE * ~self.equalities - slacks) * slopes.any(axis=2) / lengths
            move = np.linalg.pinv(slopes / lengths[:, :, None], 1e-6) @ wanted[:, :, None]
            moved = points[rows] + steps * movable[rows] * move[:, :, 0].clip(-1e12, 1e12)
            points[rows] = np.clip(moved, self.space.lower, self.space.upper)
            movable[rows] &= moved == points[rows]
        return points

    def _whole_step(self, points: Floats, relaxed: Floats, free: Flags) -> Floats:
        """One integer up or down, if that misses by less. Of equals, the nearest to `relaxed`."""
        n = self.space.size
        units = np.eye(n)[self.space.integer]
        moves = np.vstack([np.zeros(n), units, -units]) * free[:, None]
        tried = self.space.nearest(points[:, None] + moves)
        misses = self.misses(tried.reshape(-1, n)).sum(axis=1).reshape(len(points), -1)
        distances = ((tried - relaxed[:, None]) ** 2).sum(axis=2)
        is_gain = misses < misses[:, :1] * (1 - 1e-9)
        is_best = is_gain & (misses <= misses.min(axis=1, keepdims=True) * (1 + 1e-9))
        return np.asarray(tried[range(len(points)), np.where(is_best, distances, np.inf).argmin(1)])
