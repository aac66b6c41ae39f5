"""The paired differences measured so far, and how noisy they are.

Nothing is ever concluded from a value alone, only from differences between points on shared
seeds. So the offset of f never matters, and whatever noise the points share cancels. A simulator
whose streams do not stay in step simply shows noisier differences.
"""

import math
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
WIDEST_POOL = 30  # times the usual, where the noise is as skewed as noise can be
SKEW_DOUBT = 2.0  # standard errors, by which a line's skewness is discounted
ROUNDED = 1e-10  # of a difference; a smaller spread is rounding, whose skewness means nothing
RARITY_MEMORY = 0.9  # for each sweep; rare events need a longer memory than the rest


class Kind(IntEnum):
    SLOPE = 0  # half the difference between two probes
    BEND = 1  # their second difference with the centre
    JUMP = 2  # half the difference that a longer move made


SQUARED_WEIGHTS = (0.5, 6.0, 0.5)  # each kind's variance, in independent calls' variances


class Difference(NamedTuple):
    points: Floats  # three rows
    weights: Floats
    mean: float
    squares: float  # of the replications' deviations from the mean
    skew: float  # as a share of the most that so many replications can show; NaN if they cannot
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
        # Of the samples themselves: squares, degrees, how many were constant, how many in all.
        self._levels = np.zeros(4)

    def begin_sweep(self) -> None:
        self.sweep += 1
        self._recent = np.roll(self._recent, 1, axis=0)
        self._recent[0] = 0
        self._levels *= RARITY_MEMORY

    def add(
        self, kind: Kind, line: int, points: list[Floats], weights: Floats, values: Floats
    ) -> Difference:
        """`values` has a row for each point and a column for each seed."""
        paired = weights @ (values - values[-1])
        mean = float(paired.mean())
        squares = float(((paired - mean) ** 2).sum())
        skew, count = math.nan, paired.size
        if kind == Kind.SLOPE and count > 2 and squares > (ROUNDED * mean) ** 2:
            cubes = float((((paired - mean) / math.sqrt(squares)) ** 3).sum())
            skew = cubes * math.sqrt(count * (count - 1)) / (count - 2)
        line = min(line, self._recent.shape[2] - 1)  # all but the coordinates count as one
        difference = Difference(
            np.array(points), weights, mean, squares, skew, count, kind, line, self.sweep
        )
        self.differences.append(difference)
        if kind != Kind.JUMP:
            self._recent[0, kind, line] += squares, paired.size - 1
        if kind == Kind.SLOPE and paired.size > 1:
            spread = (values[:2] - values[:2, :1]).var(axis=1) * paired.size
            self._levels += spread.sum(), 2 * (paired.size - 1), (spread == 0).sum(), 2
        return difference

    @property
    def hidden_variance(self) -> float:
        """A floor on one call's variance, where the noise is events too rare for most samples.

        A sample that met none looks exact, and would outweigh all those that did.
        """
        squares, degrees, constant, samples = self._levels.tolist()
        return float(squares / degrees * (constant / samples) ** 2) if samples else 0.0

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
        floor = SQUARED_WEIGHTS[kind] * self.hidden_variance
        return (max(squares / degrees, floor), degrees) if degrees else (floor, np.inf)

    def variances(self) -> Floats:
        """The variance of each difference's mean, pooled with its neighbours in time and line.

        Its own few replications would not do: they are too erratic, and where the noise is skewed
        they would give least weight to just the differences that met a rare, costly event. So the
        more skewed it is, the wider the pool.
        """
        _, _, _, *columns = zip(*self.differences, strict=True)
        squares, skews, counts, kinds, lines, sweeps = map(np.array, columns)
        width = 1 + WIDEST_POOL * self._skewness(skews, lines)
        sweeps -= sweeps[0]
        pooled = np.zeros(squares.size)
        for kind in (Kind.SLOPE, Kind.BEND):
            own = kinds == kind
            table = self._pool(
                sweeps[own], lines[own], squares[own], counts[own] - 1, sweeps[-1], width
            )
            served = own if kind == Kind.BEND else kinds != Kind.BEND
            pooled[served] = table[sweeps[served], lines[served]]
        pooled = np.maximum(pooled, np.take(SQUARED_WEIGHTS, kinds) * self.hidden_variance)
        # A jump may be far longer than the probes that the pool comes from, so its own count more.
        prior = width**2 * np.where(kinds == Kind.JUMP, POOL_DEGREES / 3, POOL_DEGREES)
        variances: Floats = (squares + prior * pooled) / (counts - 1 + prior) / counts
        return variances

    def _skewness(self, skews: Floats, lines: Floats) -> float:
        """From 0 to 1: how lopsided the coordinates' slopes are, beyond what chance explains."""
        seen = ~np.isnan(skews) & (lines < self._recent.shape[2] - 1)
        if not seen.any():
            return 0.0
        total, squares = (np.bincount(lines[seen], skews[seen] ** power) for power in (1, 2))
        return float(
            np.maximum(np.abs(total) - SKEW_DOUBT * np.sqrt(squares), 0).sum() / seen.sum()
        )

    def _pool(
        self,
        sweeps: Floats,
        lines: Floats,
        squares: Floats,
        degrees: Floats,
        last: int,
        width: float,
    ) -> Floats:
        shape = last + 1, self._recent.shape[2]
        cells = (sweeps * shape[1] + lines).astype(int)
        sums = [np.bincount(cells, part, shape[0] * shape[1]) for part in (squares, degrees)]
        table = np.array(sums, dtype=float).reshape(2, *shape)
        table += self._other * (table.sum(axis=2, keepdims=True) - table)
        per_sweep = np.maximum(table[1].mean(axis=1), 0.5)
        reach = np.clip(width * ENOUGH_DEGREES / (2 * per_sweep), 1, LONGEST_MEMORY * width**0.5)
        lag = np.abs(np.arange(last + 1) - np.arange(last + 1)[:, None])
        near = np.maximum(1 - lag / (reach[:, None] + 1), 0) ** 2
        pooled: Floats = (near @ table[0]) / np.maximum(near @ table[1], 1e-9)
        return pooled
