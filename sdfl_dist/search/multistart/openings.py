"""Where new local searches begin, and with what steps."""

import numpy as np

from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.search.multistart.start import Start
from sdfl_dist.utils.arrays import Flags, Floats

SHORTEST, LONGEST, OF_LENGTH = 0.025, 0.1, 0.05  # shares of the box; the last for a model's step
ELSEWHERE = 0.1  # of the box: other choices have an optimum of their own
SURE = 3.0  # standard errors
BETTER = 1.0  # standard errors, for other choices once exploring is over
REACH = 2.0  # steps, from which a start gets to a minimum as soon as a new one would


def worth_a_start(
    landscape: Landscape, held: Flags, basins: bool, rng: np.random.Generator
) -> list[Floats]:
    """The best first. Without `basins`, each combination of choices has one at most."""
    best, *others = landscape.minima(rng)
    box, found = landscape.box, [best]
    for point in others:
        same = np.array([(point == each)[held].all() for each in found])
        gaps = np.abs(box.shares(np.array(found)) - (shares := box.shares(point)))
        if same.any() and not basins:
            continue
        if not same.any() and (gaps[:, ~held].max(axis=1) < ELSEWHERE).any():
            continue  # calls at the other's place will tell
        is_at_edge = (box.is_cut & (np.abs(shares - 0.5) > 0.45)).any()
        if basins or is_at_edge or _gain(landscape, best, point) > -SURE:
            found.append(point)
    return found


def better_choices(
    landscape: Landscape, starts: list[Start], first: Start, rng: np.random.Generator
) -> Floats | None:
    """A point that beats the leader with choices that no start has had."""
    for point in landscape.minima(rng)[:3]:
        is_new = all(np.isinf(start.steps_to(point)) for start in starts)
        if is_new and _gain(landscape, first.position, point) > BETTER:
            return np.asarray(point)
    return None


def stands_for(landscape: Landscape, start: Start, point: Floats) -> bool:
    """Whether a start there would do what this one does."""
    if landscape.are_apart(point, start.position[None])[0]:
        return False
    return bool(start.steps_to(point) <= REACH or _gain(landscape, start.position, point) < BETTER)


def first_steps(landscape: Landscape, point: Floats) -> Floats:
    box, lengths = landscape.box, np.ones(point.size)
    lengths[~box.unordered] = landscape.region.lengths[: (~box.unordered).sum()]
    steps = box.steps(point, np.clip(OF_LENGTH * lengths, SHORTEST, LONGEST))
    return np.where(box.user.integer, np.maximum(steps, 1), steps)


def _gain(landscape: Landscape, origin: Floats, point: Floats) -> float:
    """In standard errors."""
    before, after = landscape.merits(np.array([origin, point])).clip(max=1e100)
    return float((before - after) / (landscape.errors(origin, point[None])[0] + 1e-9))
