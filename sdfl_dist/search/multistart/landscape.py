"""What the surrogate of the whole box says: where to look next, and which basins there are."""

import numpy as np

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.multistart.box import Box
from sdfl_dist.search.multistart.constants import (
    BETWEEN,
    CANDIDATES,
    CHILDREN,
    FARTHEST,
    MOST_DESCENTS,
    NEAREST,
    OPTIMISM,
    RANDOM,
    RIDGE,
    SEEDS,
    TURNS,
)
from sdfl_dist.utils.arrays import Flags, Floats


class Landscape:
    """Takes and gives the search's points. Merits are in the surrogate's units."""

    def __init__(
        self, region: Region, box: Box, tried: Floats, held: Flags, feasible: FeasibleSet | None
    ) -> None:
        """`held` marks the variables that no local search moves."""
        self.region, self.box, self._held, self._feasible = region, box, held, feasible
        tried = np.unique(tried, axis=0)
        self.tried = tried[np.argsort(self.merits(tried), kind="stable")]  # the best first
        self.best = self.tried[0]

    def merits(self, points: Floats) -> Floats:
        return self.region.estimates(self.box.inward(points))

    def value(self, point: Floats) -> float:
        """Of the objective, in the user's units."""
        return self.region.objective.raw_value(self.box.inward(point))

    def lowered(self, point: Floats, rng: np.random.Generator) -> Floats:
        """With the same choices."""
        return np.asarray(self._descend(point[None], self._held, rng, is_hopeful=False)[0])

    def allows(self, points: Floats) -> Flags:
        return self._feasible.contains(points) if self._feasible else np.ones(len(points), bool)

    def errors(self, origin: Floats, points: Floats) -> Floats:
        return self.region.errors(self.box.inward(origin), self.box.inward(points))

    def fears(self, points: Floats) -> Floats:
        """With their errors on top, so that no untried point leads on a guess alone."""
        return self.merits(points) + self.errors(self.best, points)

    def hopes(self, points: Floats) -> Floats:
        """The lowest that the merits may well be."""
        parts = np.array_split(points, len(points) // 128 + 1)
        errors = np.concatenate([self.errors(self.best, part) for part in parts])
        return self.merits(points) - OPTIMISM * errors

    def candidates(self, rng: np.random.Generator) -> Floats:
        """The points that may be lowest, from all over the box."""
        box, nothing = self.box, np.zeros_like(self._held)
        seeds = np.vstack([self.tried[: SEEDS // 2], self._best_of_each_choice(self.tried)])
        parents = seeds[rng.integers(len(seeds), size=RANDOM)]
        radii = NEAREST * (FARTHEST / NEAREST) ** rng.random((RANDOM, 1))
        near = np.vstack([seeds, box.near(parents, radii, nothing, rng)])
        anywhere = box.spread(RANDOM, rng)
        near, anywhere = (
            self._lowest(allowed(self._feasible, box, each), CANDIDATES // 2)
            for each in (near, anywhere)
        )
        points = self._lowest(np.vstack([near, anywhere]), CANDIDATES)
        seeds = np.vstack(
            [points[:SEEDS:3], anywhere[: SEEDS // 2], self._best_of_each_choice(points), seeds[:1]]
        )
        lower = self._descend(seeds[:MOST_DESCENTS], self._held, rng, is_hopeful=True)
        if self._held.any():  # several choices may have to change together
            lower = np.vstack([lower, self._descend(points[:SEEDS], nothing, rng, is_hopeful=True)])
        others = allowed(self._feasible, box, self.other_choices(self.best))
        points = np.unique(np.vstack([self.best, others[:CANDIDATES], lower, points]), axis=0)
        return np.asarray(points[np.isfinite(self.merits(points))])

    def drawn(
        self, points: Floats, count: int, rng: np.random.Generator, boldness: float = 1
    ) -> Floats:
        """The merits in so many draws from the surrogate, whose errors count `boldness` times."""
        merits = self.merits(points).clip(max=1e100)
        errors = self.region.drawn(self.box.inward(points), count, rng) - merits
        return np.asarray(merits + boldness * errors)

    def other_choices(self, point: Floats) -> Floats:
        """With one choice changed."""
        lines = (self.box.with_each(point, i) for i in np.flatnonzero(self._held).tolist())
        points = np.vstack([point, *lines])
        return np.asarray(points[(points != point).any(axis=1)])

    def minima(self, rng: np.random.Generator) -> Floats:
        """The lowest point of each basin and of each combination of choices, the best first."""
        seeds, others = self.far_from_better(), self.other_choices(self.best)
        others = self._lowest(allowed(self._feasible, self.box, others), SEEDS)
        seeds = np.vstack([seeds, self._best_of_each_choice(self.tried), others])
        points = self._descend(np.unique(seeds, axis=0), self._held, rng, is_hopeful=False)
        found: list[Floats] = []
        for point in points[np.argsort(self.merits(points), kind="stable")]:
            if not found or self.are_apart(point, np.array(found)).all():
                found.append(point)
        minima = np.array(found)
        return minima[np.argsort(self.fears(minima), kind="stable")]

    def are_apart(self, point: Floats, others: Floats) -> Flags:
        """By their choices, or by a ridge between them."""
        apart: Flags = (others != point)[:, self._held].any(axis=1)
        if (rows := np.flatnonzero(~apart)).size:
            here, there = self.box.inward(point), self.box.inward(others[rows])
            ways = here + BETWEEN * (there - here)[:, None]
            heights = self.region.estimates(ways.reshape(-1, here.size)).reshape(len(rows), -1)
            ends = np.maximum(heights[:, 0], heights[:, -1])
            apart[rows] = heights.max(axis=1) > ends + RIDGE
        return apart

    def far_from_better(self) -> Floats:
        """Good points that are far from any better one: nearest-better clustering."""
        good = self.tried[: max(2 * len(self.tried) // 3, 1)]
        z = self.box.inward(good)
        squares = (z * z).sum(axis=1)
        distances = squares[:, None] + squares - 2 * z @ z.T
        nearest = np.where(np.tri(len(z), k=-1), distances, np.inf).min(axis=1)
        return np.asarray(good[np.argsort(-nearest, kind="stable")[:SEEDS]])

    def _best_of_each_choice(self, ranked: Floats) -> Floats:
        firsts = (np.unique(column, return_index=True)[1] for column in ranked.T[self._held])
        return np.asarray(ranked[np.unique(np.concatenate([[0], *firsts]))[:MOST_DESCENTS]])

    def _lowest(self, points: Floats, most: int) -> Floats:
        points = np.unique(points, axis=0)
        return points[np.argsort(self.hopes(points), kind="stable")[:most]]

    def _descend(
        self, points: Floats, held: Flags, rng: np.random.Generator, is_hopeful: bool
    ) -> Floats:
        """By random moves, which suit integers, walls and the kinks that constraints make."""
        score, points = self.hopes if is_hopeful else self.merits, points.copy()
        if held.all():
            return points
        scores = score(points)
        radii = np.full((len(points), 1), 0.1 if is_hopeful else 0.04)
        for _ in range(TURNS if is_hopeful else 3 * TURNS):
            parents = np.repeat(points, CHILDREN, axis=0)
            moved = self.box.near(parents, np.repeat(radii, CHILDREN, axis=0), held, rng)
            if self._feasible:
                still = np.broadcast_to(held | self.box.user.integer, moved.shape)
                moved = self._feasible.project(moved, self.box.user.step, ~still)
                moved = np.where(self.allows(moved)[:, None], moved, parents)
            tried = score(moved).reshape(-1, CHILDREN)
            best = moved[CHILDREN * np.arange(len(points)) + tried.argmin(axis=1)]
            is_lower = tried.min(axis=1) < scores
            points[is_lower], scores = best[is_lower], np.minimum(scores, tried.min(axis=1))
            radii = np.minimum(radii * np.where(is_lower, 1.2, 0.6)[:, None], 0.15)
        return points


def allowed(feasible: FeasibleSet | None, box: Box, points: Floats) -> Floats:
    """Near these points, where the constraints on the variables hold. There may be fewer."""
    if not feasible or not len(points):
        return points
    steps = box.steps(box.user.start, np.ones(box.user.size))
    return feasible.nearest(points, steps, np.broadcast_to(box.unordered, points.shape))
