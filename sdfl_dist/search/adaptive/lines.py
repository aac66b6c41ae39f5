"""Where a linesearch probes: along a coordinate, or along a valley of the model."""

from typing import NamedTuple

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.space import Space

CRAMPED = 0.1  # of a step; a probe with less room than this tells nothing new


class Line(NamedTuple):
    """The points `centre + t·direction`, to be probed at the two `offsets`."""

    number: int  # the coordinate, or beyond them a valley
    centre: Floats
    direction: Floats
    step: float
    offsets: tuple[float, float]
    probes: tuple[Floats, Floats]

    @property
    def two_sided(self) -> bool:
        return self.offsets[0] * self.offsets[1] < 0


def coordinate_line(space: Space, y: Floats, i: int, step: float) -> Line:
    """y ± step·eᵢ, cut back to the box. Against a bound, both probes go to the open side."""
    first, second = space.moved(y, i, step), space.moved(y, i, -step)
    up, down = first[i] - y[i], y[i] - second[i]
    if min(up, down) < CRAMPED * step:
        length = max(step, 2.0) if space.integer[i] else step
        first = space.moved(y, i, length if up > down else -length)
        second = space.moved(y, i, (first[i] - y[i]) / 2)
    direction = np.zeros(y.size)
    direction[i] = 1
    offsets = float(first[i] - y[i]), float(second[i] - y[i])
    return Line(i, y, direction, step, offsets, (first, second))


def valley_line(
    space: Space, y: Floats, number: int, direction: Floats, step: float
) -> Line | None:
    """y ± step·direction, shortened to fit the box; None if that leaves less than one direction."""
    moving = direction != 0
    room = np.minimum(space.upper - y, y - space.lower)[moving] / np.abs(direction[moving])
    step = min(step, float(room.min()))
    if step < 1:
        return None
    first = space.nearest(y + step * direction)
    second = space.nearest(2 * y - first)
    return Line(number, y, (first - y) / step, step, (step, -step), (first, second))
