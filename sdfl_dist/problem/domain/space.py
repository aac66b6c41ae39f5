"""The box that a search moves in."""

from dataclasses import dataclass

import numpy as np

from sdfl_dist.utils.arrays import Flags, Floats

START_SHARE = 0.3  # of a variable's size: a change that a user would call substantial
BOX_SHARE = 0.25  # of its range: leaves room to probe both ways
ESCAPE = 1e15  # first steps; beyond this, a first step is lost in rounding


@dataclass(frozen=True)
class Space:
    start: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    step: Floats  # the first step of each variable

    @property
    def size(self) -> int:
        return self.start.size

    def nearest(self, point: Floats) -> Floats:
        """The closest point that the simulator may be given."""
        return np.clip(np.where(self.integer, np.rint(point), point), self.lower, self.upper)

    def moved(self, point: Floats, i: int, step: float) -> Floats:
        """`point + step·eᵢ`, cut back to the box; an integer takes a whole step, at least 1."""
        if self.integer[i]:
            step = max(1, round(abs(step))) * (1 if step > 0 else -1)
        moved = point.copy()
        moved[i] = min(max(point[i] + step, self.lower[i]), self.upper[i])
        return moved

    def has_escaped(self, point: Floats) -> bool:
        far = np.abs(point - self.start) > ESCAPE * self.step
        if not far.any():
            return False
        limit = np.where(point > self.start, self.upper, self.lower)
        return bool(np.isinf(limit[far]).any())


def default_step(start: Floats, lower: Floats, upper: Floats) -> Floats:
    width = upper - lower
    size = np.where(start != 0, np.abs(start), np.where(np.isfinite(width), width, 1.0))
    step: Floats = np.minimum(START_SHARE * size, BOX_SHARE * width)
    return step
