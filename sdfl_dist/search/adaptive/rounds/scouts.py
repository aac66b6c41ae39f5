"""Long probes along variables that show no effect: they leave a plateau, or a stair."""

import math

import numpy as np
from scipy.constants import golden

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import (
    EARLY,
    FARTHEST_BLIND,
    FARTHEST_SCOUT,
    NEAREST_SCOUT,
    SURE,
)
from sdfl_dist.search.adaptive.steps import Steps
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


def count(space: Space, steps: Steps, points: int, rounds: int) -> int:
    if not steps.saw_effect or (steps.tied | (steps.lengths < 1e-3 * space.step)).all():
        return points // 3  # the calls have no better use
    if steps.tied.any() and rounds < EARLY:
        return points // 5
    return math.ceil(points / 16) if points > 4 else 0


def points(
    space: Space, steps: Steps, y: Floats, count: int, rounds: int, is_blind: bool
) -> Floats:
    """At any distance up to the bound, since a plateau may be of any size.

    The golden ratio spreads them over the directions and distances, where chance would leave gaps.
    """
    origin = np.where(steps.has_effect, y, space.start)  # y may have drifted on the plateau
    travel, found = np.max(np.abs(y - space.start) / space.step), []
    farthest = max(FARTHEST_BLIND if is_blind else FARTHEST_SCOUT, travel) * space.step
    rooms = np.array([space.upper - origin, origin - space.lower])
    shortest = NEAREST_SCOUT * np.maximum(steps.lengths, space.step)
    ways = np.argwhere(steps.silent & (rooms > shortest))
    for number in range(rounds * count, (rounds + 1) * count) if len(ways) else ():
        way, share = divmod(number * golden % 1 * len(ways), 1)
        side, i = ways[int(way)]
        is_bounded = np.isfinite(rooms[side, i])
        longest = rooms[side, i] if is_bounded else max(farthest[i], 2 * shortest[i])
        distance = shortest[i] * (longest / shortest[i]) ** share
        if is_bounded and number % 2:
            distance = shortest[i] + (longest - shortest[i]) * share
        found.append(space.moved(y, i, origin[i] - y[i] + (-distance if side else distance)))
    return np.reshape(found, (-1, space.size))


def follow(steps: Steps, near: Samples, scouts: Samples, noise: float) -> Floats | None:
    """Allows longer steps where one found a change, and returns one that is clearly lower.

    `near` are the other points on their seeds, with the centre first.
    """
    y, scouts = near.points[0], scouts[scouts.successes > 0]
    if not (near.successes[0] and len(scouts)):
        return None
    usual = min(near.means[0], np.median(near.means[near.successes > 0]))
    lower = scouts.means < usual - SURE * noise
    for point in scouts.points[lower | (scouts.means > near.means[0] + SURE * noise)]:
        steps.widest = np.maximum(steps.widest, np.abs(point - y) / 2 * ~steps.has_effect)
    if not lower.any():
        return None
    best: Floats = scouts.points[np.argmin(scouts.means)]
    steps.has_effect |= best != y
    steps.lengths = steps.confined(np.maximum(steps.lengths, np.abs(best - y) / 3))
    return best
