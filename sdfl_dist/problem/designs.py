"""The user's own list of points, for `estimate` and `select`, and what is asked about them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdfl_dist.utils.arrays import Counts, Floats

DESIGN = "design"  # the column of the labels

Label = str | int | float | tuple[object, ...]


@dataclass(frozen=True, eq=False)
class Designs:
    labels: tuple[Label, ...]
    points: Floats  # a row for each
    replications: int | None = None  # of each. Without it, they race
    tolerance: float = 0.0
    confidence: float = 0.95

    @cached_property
    def by_point(self) -> dict[bytes, int]:
        """Designs with the same point share their calls. This numbers the points."""
        distinct = dict.fromkeys(point.tobytes() for point in self.points)
        return {point: number for number, point in enumerate(distinct)}

    @cached_property
    def numbers(self) -> Counts:
        """Of each design's point."""
        return np.array([self.by_point[point.tobytes()] for point in self.points])

    @cached_property
    def firsts(self) -> Counts:
        """For each point, the first design that has it."""
        return np.unique(self.numbers, return_index=True)[1]

    @cached_property
    def distinct(self) -> Floats:
        return self.points[self.firsts]

    def label_at(self, point: Floats) -> Label:
        """Empty for a design that has left the list."""
        number = self.by_point.get(point.tobytes())
        return "" if number is None else self.labels[self.firsts[number]]
