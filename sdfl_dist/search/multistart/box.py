"""The box that is explored, and the coordinates in which one model can span it."""

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.multistart.constants import (
    APART,
    AROUND,
    DECADES,
    FAR_OUTSIDE,
    FEW,
    HALF_WIDTH,
    WIDEST,
)
from sdfl_dist.utils.arrays import Flags, Floats


def kinds_of_choices(problem: Problem) -> tuple[Flags, Flags]:
    """Of the free variables, those with unordered choices, and those that no local search moves."""
    lists = [problem.goal.choices.get(i) for i in np.flatnonzero(problem.free).tolist()]
    unordered = np.array([bool(each and not each.is_ordered) for each in lists], bool)
    return unordered, unordered | [bool(each and len(each.values) <= FEW) for each in lists]


class Box:
    """Points are the search's. Shares run from 0 to 1 across the box, for each variable."""

    def __init__(
        self, user: Space, unordered: Flags, visited: Floats, is_whole: bool | Flags
    ) -> None:
        """Unless it `is_whole`, the box holds the `visited` points and not much more."""
        self.user, self.unordered = user, unordered
        self._scale = scale = Scale(user, user.upper < DECADES * user.lower)
        own, visited = scale.space, scale.inward(visited)
        room = np.maximum(AROUND * own.step, np.ptp(visited, axis=0) / 2)
        room = np.maximum(room, np.spacing(np.abs(visited).max(axis=0)))  # a step may round away
        is_bounded = is_whole | unordered | (own.upper - own.lower <= WIDEST * own.step)
        low = np.where(is_bounded, own.lower, np.maximum(visited.min(axis=0) - room, own.lower))
        high = np.where(is_bounded, own.upper, np.minimum(visited.max(axis=0) + room, own.upper))
        self.is_cut = (low > own.lower) | (high < own.upper)
        self._low, self._width = low - user.integer / 2, high - low + user.integer
        counts = (user.upper[unordered] + 1).astype(int)
        self._corners = [_corners(count) for count in counts]
        size = int((~unordered).sum()) + sum(each.shape[1] for each in self._corners)
        ones = np.ones(size)
        self.space = Space(0 * ones, -FAR_OUTSIDE * ones, FAR_OUTSIDE * ones, ones < 0, ones)

    def shares(self, points: Floats) -> Floats:
        return np.asarray((self._scale.inward(points) - self._low) / self._width)

    def at(self, shares: Floats) -> Floats:
        return self.user.nearest(self._scale.outward(self._low + shares.clip(0, 1) * self._width))

    def steps(self, point: Floats, shares: Floats) -> Floats:
        """So large a share of the box, in the user's units at this point."""
        return self._scale.outward_steps(self._scale.inward(point), shares * self._width)

    def inward(self, points: Floats) -> Floats:
        numbers = HALF_WIDTH * (2 * self.shares(points)[..., ~self.unordered] - 1)
        chosen = np.moveaxis(points[..., self.unordered].astype(int), -1, 0)
        corners = (each[k] for each, k in zip(self._corners, chosen, strict=True))
        return np.concatenate([numbers, *corners], axis=-1)

    def outward(self, z: Floats) -> Floats:
        """Integers are not rounded, so that slopes exist."""
        shares = np.zeros((*z.shape[:-1], self.user.size))
        done = int((~self.unordered).sum())
        shares[..., ~self.unordered] = (z[..., :done] / HALF_WIDTH + 1) / 2
        points = self._scale.outward(self._low + shares * self._width)
        for i, corners in zip(np.flatnonzero(self.unordered), self._corners, strict=True):
            first, done = done, done + corners.shape[1]
            own = z[..., first:done]
            points[..., i] = (own @ corners.T).argmax(axis=-1)
        return np.clip(points, self.user.lower, self.user.upper)

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube."""
        strata = rng.permuted(np.tile(np.arange(count), (self.user.size, 1)), axis=1).T
        return self.at((strata + rng.random(strata.shape)) / count)

    def near(
        self, points: Floats, radii: Floats | float, held: Flags, rng: np.random.Generator
    ) -> Floats:
        """A random point near each. An integer or a choice changes now and then."""
        shares, integer = self.shares(points), self.user.integer
        moved = shares + radii * rng.normal(size=points.shape)
        jumps = rng.random(points.shape) < 0.7 / max((integer & ~held).sum(), 2)
        moved += integer * jumps * rng.choice([-1, 1], points.shape) / self._width
        moved = np.where(self.unordered, np.where(jumps, rng.random(points.shape), shares), moved)
        return np.where(held, points, self.at(moved))

    def with_each(self, point: Floats, i: int) -> Floats:
        """The point with each value of a whole variable."""
        values = np.arange(self.user.lower[i], self.user.upper[i] + 1)
        return np.where(np.arange(point.size) == i, values[:, None], point)


def _corners(count: int) -> Floats:
    """A row for each choice. Two need but one coordinate."""
    return APART * (np.array([[-1.0], [1.0]]) / 2**0.5 if count == 2 else np.eye(count) - 1 / count)
