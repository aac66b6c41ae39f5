"""The surrogate's own front: the points that no other beats in every objective.

Lines run through the space of the objectives, side by side, and each keeps the point that is lowest
along it. So the points lie evenly, whichever way the front bends, and leave out its gaps.
"""

import itertools
from functools import reduce
from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.search.front.constants import (
    ANCHORS,
    BLEND,
    CHILDREN,
    FARTHEST,
    MOST_BLEND,
    NARROWEST,
    NEAREST,
    RANDOM,
    TURNS,
    UNSURE,
    UNSURE_TURNS,
)
from sdfl_dist.search.front.forecast import Forecast
from sdfl_dist.search.multistart.landscape import allowed
from sdfl_dist.utils.arrays import Counts, Floats


class Frame(NamedTuple):
    """The front runs from 0 to 1 in each objective, so their units do not matter."""

    best: Floats
    units: Floats
    blends: Floats | float = BLEND

    def of(self, values: Floats) -> Floats:
        return ((values - self.best) / self.units).clip(-1e12, 1e12)

    def blended(self, values: Floats) -> Floats:
        """With a little of the others in each, so that no end pays much for next to nothing."""
        own = self.of(values)
        return np.asarray(own + self.blends * (own.sum(axis=-1, keepdims=True) - own))


class Traced(NamedTuple):
    points: Floats
    values: Floats
    frame: Frame
    is_feasible: bool


def anchors(objectives: int, fineness: int = 1) -> Floats:
    """Where the lines meet the far sides of the cube. Those of the ends come first."""
    edge = np.linspace(0, 1, ANCHORS[objectives] * fineness + 1)
    grid = np.array(list(itertools.product(edge, repeat=objectives)))
    return np.vstack([1e15 * (1 - np.eye(objectives)), grid[grid.max(axis=1) == 1]])


def heights(blended: Floats, lines: Floats) -> Floats:
    """For each line, and then for each point."""
    gaps = (own - at[:, None] for own, at in zip(blended.T, lines.T, strict=True))
    return np.asarray(reduce(np.maximum, gaps))


def trace(
    forecast: Forecast,
    known: Floats,
    feasible: FeasibleSet | None,
    rng: np.random.Generator,
    is_final: bool = False,
) -> Traced:
    """It begins with the `known` points, those that were tried, and some from all over the box."""
    box, objectives = forecast.box, forecast.spreads.size
    lines = anchors(objectives, 1 + is_final)
    points = np.vstack([known, forecast.tried, allowed(feasible, box, box.spread(RANDOM, rng))])
    values, excess = forecast.judged(points, is_final)
    frame = Frame(values.min(axis=0), forecast.spreads)
    for turn in range(TURNS + 1):
        for _ in range(1 if turn else 4):  # the frame and the winners follow from each other
            kept = _winners(frame.blended(values), excess, lines)
            extent = np.ptp(values[kept], axis=0)
            frame = Frame(values[kept].min(axis=0), np.fmax(extent, NARROWEST * forecast.spreads))
        if turn >= TURNS - UNSURE_TURNS:  # not before the front has reached its full extent
            frame = frame._replace(blends=_blends(forecast, points[kept], frame.units))
        points, values, excess = points[kept], values[kept], excess[kept]
        if turn < TURNS and len(new := _children(forecast, points, frame, feasible, rng)):
            more = new, *forecast.judged(new, is_final)
            points, values, excess = map(
                np.concatenate, zip((points, values, excess), more, strict=True)
            )
    return Traced(points, values, frame, not excess.any())


def _blends(forecast: Forecast, points: Floats, units: Floats) -> Floats:
    """The less is known of an objective, the less a point may pay for a seeming gain in it."""
    some = points[:: len(points) // 16 + 1]
    errors = np.median(forecast.errors(some[len(some) // 2], some), axis=0)
    return np.asarray(UNSURE * errors / units).clip(BLEND, MOST_BLEND[units.size])


def _winners(blended: Floats, excess: Floats, lines: Floats) -> Counts:
    """If no point is feasible, the nearest one. A tie goes to the point that is better in all."""
    (rows,) = np.nonzero(excess == excess.min())
    rows = rows[np.argsort(blended[rows].sum(axis=1), kind="stable")]
    return np.unique(rows[heights(blended[rows], lines).argmin(axis=1)])


def _children(
    forecast: Forecast,
    points: Floats,
    frame: Frame,
    feasible: FeasibleSet | None,
    rng: np.random.Generator,
) -> Floats:
    """Moves at random, which suit integers and choices; downhill; and along the front."""
    box, count = forecast.box, CHILDREN * max(len(points), 32)
    parents = points[np.arange(count) % len(points)]
    radii = NEAREST * (FARTHEST / NEAREST) ** rng.random((2, count, 1))
    at_random = box.near(parents, radii[0], np.zeros(box.user.size, bool), rng)
    shares = box.shares(parents)
    downhill = box.at(shares + radii[1] * forecast.downhill(parents, frame.units, rng))
    towards = (rng.permutation(shares) - shares) * ~box.unordered
    along = box.at(shares + rng.uniform(-0.3, 0.6, (count, 1)) * towards)
    moved = np.unique(np.vstack([at_random, downhill, along]), axis=0)
    if not feasible:
        return moved
    moved = feasible.project(moved, box.user.step, np.broadcast_to(~box.user.integer, moved.shape))
    return np.asarray(moved[feasible.contains(moved)])
