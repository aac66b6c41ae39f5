"""The paired differences measured so far, and how noisy they are.

Nothing is ever concluded from a value alone, only from differences between points on shared
seeds. So the offset of f never matters, and whatever noise the points share cancels. A simulator
whose streams do not stay in step simply shows noisier differences.
"""

from collections import deque
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sdfl_dist.arrays import Floats

FEWEST_KEPT = 400  # differences: some 50 sweeps of a small problem
KEPT_PER_VARIABLE = 30  # some 12 sweeps of a large one
MOST_KEPT = 4000  # bounds the driver's memory and time

ENOUGH_DEGREES = 20  # a variance is then known within a third
LONGEST_MEMORY = 4  # sweeps; the noise changes as the search moves
OTHER_LINES = 0.9  # the weight of all other lines together, against a line's own
POOL_DEGREES = 10  # the weight of the pooled variance, against a difference's own


class Kind(IntEnum):
    SLOPE = 0  # half the difference between two probes
    BEND = 1  # their second difference with the centre
    JUMP = 2  # half the difference that a longer move made


class Difference(NamedTuple):
    points: Floats  # three rows
    weights: Floats
    mean: float
    squares: float  # of the replications' deviations from the mean
    replications: int
    kind: Kind
    line: int
    sweep: int


class Evidence:
    def __init__(self, variables: int) -> None:
        kept = max(FEWEST_KEPT, min(KEPT_PER_VARIABLE * variables, MOST_KEPT), 4 * variables)
        self.differences: deque[Difference] = deque(maxlen=kept)
        self.sweep = 0
        self._other = OTHER_LINES / max(variables, 3)
        # For the last few sweeps, newest first: by kind and line, the squares and their degrees.
        self._recent = np.zeros((LONGEST_MEMORY, 2, variables + 1, 2))

    def begin_sweep(self) -> None:
        self.sweep += 1
        self._recent = np.roll(self._recent, 1, axis=0)
        self._recent[0] = 0

    def add(
        self, kind: Kind, line: int, points: list[Floats], weights: Floats, values: Floats
    ) -> Difference:
        """`values` has a row for each point and a column for each seed."""
        paired = weights @ (values - values[-1])
        mean = float(paired.mean())
        squares = float(((paired - mean) ** 2).sum())
        line = min(line, self._recent.shape[2] - 1)  # all but the coordinates count as one
        difference = Difference(
            np.array(points), weights, mean, squares, paired.size, kind, line, self.sweep
        )
        self.differences.append(difference)
        if kind != Kind.JUMP:
            self._recent[0, kind, line] += squares, paired.size - 1
        return difference

    def recent_variance(self, kind: Kind, line: int | None = None) -> tuple[float, float]:
        """The variance of one replication of such a difference, and its degrees of freedom."""
        by_sweep = self._other * self._recent[:, kind].sum(axis=1)
        if line is not None:
            own = self._recent[:, kind, min(line, self._recent.shape[2] - 1)]
            by_sweep += (1 - self._other) * own
        squares = degrees = 0.0
        for age, (more_squares, more_degrees) in enumerate(by_sweep.tolist()):
            squares, degrees = squares + more_squares / 2**age, degrees + more_degrees / 2**age
            if degrees > ENOUGH_DEGREES:
                break
        return (squares / degrees, degrees) if degrees else (0.0, np.inf)

    def variances(self) -> Floats:
        """The variance of each difference's mean, pooled with its neighbours in time and line.

        Its own few replications would not do: they are too erratic, and where the noise is skewed
        they would give least weight to just the differences that met a rare, costly event.
        """
        _, _, _, *columns = zip(*self.differences, strict=True)
        squares, counts, kinds, lines, sweeps = map(np.array, columns)
        sweeps -= sweeps[0]
        pooled = np.zeros(squares.size)
        for kind in (Kind.SLOPE, Kind.BEND):
            own = kinds == kind
            table = self._pool(sweeps[own], lines[own], squares[own], counts[own] - 1, sweeps[-1])
            served = own if kind == Kind.BEND else kinds != Kind.BEND
            pooled[served] = table[sweeps[served], lines[served]]
        # A jump may be far longer than the probes that the pool comes from, so its own count more.
        prior = np.where(kinds == Kind.JUMP, POOL_DEGREES / 3, POOL_DEGREES)
        variances: Floats = (squares + prior * pooled) / (counts - 1 + prior) / counts
        return variances

    def _pool(
        self, sweeps: Floats, lines: Floats, squares: Floats, degrees: Floats, last: int
    ) -> Floats:
        table = np.zeros((2, last + 1, self._recent.shape[2]))
        np.add.at(table, (0, sweeps.astype(int), lines.astype(int)), squares)
        np.add.at(table, (1, sweeps.astype(int), lines.astype(int)), degrees)
        table += self._other * (table.sum(axis=2, keepdims=True) - table)
        per_sweep = np.maximum(table[1].mean(axis=1), 0.5)
        reach = np.clip(ENOUGH_DEGREES / (2 * per_sweep), 1, LONGEST_MEMORY)
        lag = np.abs(np.arange(last + 1) - np.arange(last + 1)[:, None])
        near = np.maximum(1 - lag / (reach[:, None] + 1), 0) ** 2
        pooled: Floats = (near @ table[0]) / np.maximum(near @ table[1], 1e-9)
        return pooled
