"""The points of a round, and which of them share their seeds."""

import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.feasible import FeasibleSet
from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.model.samples import CONTRASTS
from sdfl_dist.utils.arrays import Floats

LONG_MOVE = 0.5  # steps; a shorter one is not worth doubling
PATH = 1.2  # steps, either way along the recent path, which is where a valley runs
FIRST_PROPOSALS = 3  # that go ahead of the probes, where a round has no room for all
FILL = 2.5  # steps, of the random points that fill a round
PROPOSALS, CLOUD, NEAREST, FARTHEST = 32, 128, 0.4, 2.5  # points, and the cloud's radii in steps
MOST_PARTS = 3
LONGEST_VALLEY = 6.0  # times its width


class Block(NamedTuple):
    """Points that share their seeds."""

    points: Floats
    replications: int


def in_blocks(
    near: Floats, scouts: Floats, replications: int, at_centre: int, sharing: int | None
) -> list[Block]:
    """Of so many points each. The last has the centre and the scouts.

    With small blocks the centre's replications are in parts too, which keeps more contrasts.
    """
    parts = min(math.ceil(at_centre / (CONTRASTS + 1)), MOST_PARTS if sharing else 1)
    blocks = [Block(near[:1], (at_centre + k) // parts) for k in range(parts)]
    own, *others = np.array_split(near, max(len(near) // sharing, 1) if sharing else 1)
    return blocks + [Block(points, replications) for points in (*others, np.vstack([own, scouts]))]


def round_points(
    space: Space, feasible: FeasibleSet | None, state: State, count: int, rng: np.random.Generator
) -> Floats:
    """Up to `count` distinct points, the most needed first."""
    y, steps, n = state.centre, state.steps.lengths, space.size
    move, path, ahead = y - state.previous, y - state.lagging, []
    if np.abs(move / steps).max() > LONG_MOVE:
        ahead = [y + move, y + 3 * move]
    elif length := np.linalg.norm(path / steps):
        ahead = [y + way * PATH * max(1, math.sqrt(n) / 2) / length * path for way in (1, -1)]
    if state.suspects_wall:
        ahead.append(space.start)
    # Where only some probes fit, they take turns.
    order = np.roll(np.arange(n), -state.rounds * (count // 2)).tolist()
    strides = np.where((np.arange(n) + state.rounds) % 2, steps, -steps)
    probes = [space.moved(y, i, way * strides[i]) for way in (1, -1) for i in order]
    first, later = np.split(state.proposals, [min(FIRST_PROPOSALS, count // 4)])
    filling = y + FILL / math.sqrt(n) * steps * rng.normal(size=(3 * count, n))
    points = space.nearest(np.vstack([y, state.incumbent, *ahead, first, *probes, later, filling]))
    if feasible:  # a probe keeps its own move, and the other variables make room for it
        held = (points != y) & ((points != y).sum(axis=1, keepdims=True) == 1)
        points = feasible.nearest(points, steps, held)
    _, distinct = np.unique(points + 0.0, axis=0, return_index=True)  # -0.0 + 0.0 is 0.0
    return points[np.sort(distinct)[:count]]


def cloud(region: Region, y: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Random allowed points around y, which reach further along a valley."""
    hessian = region.hessian(y) * np.outer(steps / region.steps, steps / region.steps)
    sizes = np.abs(np.diag(hessian)) + 1e-30
    sizes = np.sqrt(np.maximum(sizes, sizes.mean() / 10))
    shape = hessian / np.outer(sizes, sizes)
    np.fill_diagonal(shape, 1)
    curvatures, axes = np.linalg.eigh(shape)
    lengths = np.maximum(np.abs(curvatures), LONGEST_VALLEY**-2) ** -0.5
    directions = rng.normal(size=(CLOUD, y.size))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    radii = NEAREST * (FARTHEST / NEAREST) ** rng.random((CLOUD, 1))
    points = region.nearest(y + steps * ((radii * directions * lengths) @ axes.T), region.space)
    return np.unique(points[region.walls.allow(region.local(points))], axis=0)


def propose(region: Region, y: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Thompson sampling: the lowest of a cloud around y, in each of many draws from the model."""
    if not len(points := cloud(region, y, steps, rng)):
        return points
    chosen: list[int] = []
    for draw in region.drawn(points, min(PROPOSALS, len(points)), rng):
        draw[chosen] = np.inf
        chosen.append(int(draw.argmin()))
    return points[chosen]
