"""The calls of a race, and sums over each design's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sdfl_dist.utils.arrays import Counts, Flags, Floats


@dataclass(frozen=True)
class Calls:
    """A row for each. Calls with the same replication have the same seed."""

    designs: int
    design: Counts
    replication: Counts
    outputs: Floats  # those that the goal needs; NaN for a failed call

    @classmethod
    def none(cls, designs: int, outputs: int) -> Self:
        return cls(designs, np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, outputs)))

    def __add__(self, more: Self) -> Self:
        design = np.append(self.design, more.design)
        replication = np.append(self.replication, more.replication)
        return type(self)(
            self.designs, design, replication, np.vstack([self.outputs, more.outputs])
        )

    @cached_property
    def made(self) -> Counts:
        return np.bincount(self.design, minlength=self.designs)

    def count(self, rows: Flags) -> Counts:
        return np.bincount(self.design[rows], minlength=self.designs)

    def total(self, values: Floats) -> Floats:
        """For each design, as the next two are. NaN is left out."""
        given = np.where(np.isnan(values), 0, values)
        return np.bincount(self.design, given, self.designs).astype(float)

    def mean(self, values: Floats) -> Floats:
        """Exact for values that are all equal."""
        rows, one = ~np.isnan(values), np.full(self.designs, np.nan)
        one[self.design[rows]] = values[rows]
        return np.asarray(one + self.total(values - one[self.design]) / self.count(rows).clip(1))

    def median(self, values: Floats) -> Floats:
        """One of the values."""
        ranked = np.append(values[np.lexsort((values, self.design))], np.nan)
        counts = self.count(~np.isnan(values))
        return ranked[np.where(counts, np.cumsum(self.made) - self.made + counts // 2, -1)]

    def of_design(self, design: int, values: Floats) -> Floats:
        """Its values by replication, with NaN where it has none."""
        found, rows = np.full(self.replication.max(initial=0) + 1, np.nan), self.design == design
        found[self.replication[rows]] = values[rows]
        return found


def ranges(firsts: Counts, counts: Counts) -> Counts:
    """So many numbers from each of the firsts on, one range after the other."""
    return np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
