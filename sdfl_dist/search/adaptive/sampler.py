"""Asks for samples on the sweep's shared seeds, and notes what kind of simulator answers."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive.hazards import MOST_ROUNDS, ROUND, Hazards, counts
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.protocol import Asking, Batch, Request

LARGEST = 1e70  # times the first value; anything that a simulator returns must survive squaring
CLIFF = 1e3  # times the range of all values so far; a point this bad got a penalty, not a value
WALL_MEMORY = 5  # sweeps
INQUIRY_SHARE = 0.2  # of the calls left, at most, to find out why a point's calls failed


class Sampler:
    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self._first = 0  # the block's first draw
        self._unit = 0.0  # a power of two, so that dividing by it rounds nothing
        self._lowest, self._highest = math.inf, -math.inf
        self._sweeps_since_wall = WALL_MEMORY
        self.block = 0  # draws in it
        self.count = 0  # how many of them a sample uses
        self.spent = 0
        self.saw_noise = False
        self.hazards = Hazards()

    @property
    def near_wall(self) -> bool:
        """Some point lately had no usable value, and the model knows nothing of that."""
        return self._sweeps_since_wall < WALL_MEMORY

    def renew(self, count: int) -> None:
        self._first += self.block
        self.block = self.count = count
        self._sweeps_since_wall += 1

    @property
    def next_draw(self) -> int:
        return self._first + self.block

    def on_this_block(self, points: Iterable[Floats]) -> Iterator[Request]:
        return (Request(self._scale.outward(z), self._first, self.count) for z in points)

    def on_next_block(self, points: Iterable[Floats], count: int) -> Iterator[Request]:
        return (Request(self._scale.outward(z), self.next_draw, count) for z in points)

    def sample_far(self, *points: Floats, then: Iterable[Request] = ()) -> Asking[Floats]:
        """One batch, a row for each point, in a unit of the sampler's own."""
        samples = yield Batch(list(self.on_this_block(points)), then)
        self.spent += self.count * len(points)
        values = np.array(samples)
        if (lost := np.isnan(values)).any():
            for k in np.flatnonzero(lost.any(axis=1) & ~lost.all(axis=1)):
                if self.hazards.is_wall(points[k], values[k]):
                    values[k] = np.nan
        if not self._unit and (size := np.fmax.reduce(np.abs(values), axis=None)) > 0:
            self._unit = math.ldexp(0.5, math.frexp(size)[1])
        unit = self._unit or 1.0
        return np.clip(values, -LARGEST * unit, LARGEST * unit) / unit

    def sample(self, *points: Floats, then: Iterable[Request] = ()) -> Asking[list[Floats]]:
        """The same for points near the iterate, where noise and walls must be noted."""
        values = yield from self.sample_far(*points, then=then)
        lows, highs = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        self.saw_noise = self.saw_noise or bool((highs > lows).any())
        for k in np.argsort(lows):
            span = self._highest - self._lowest
            if math.isnan(lows[k]) or lows[k] - self._highest > CLIFF * span > 0:
                values[k], self._sweeps_since_wall = np.nan, 0
            else:
                self._lowest = min(self._lowest, lows[k])
                self._highest = max(self._highest, highs[k])
        return list(values)

    def convicts(self, suspect: Floats, calls_left: int) -> Asking[bool]:
        """Whether calls fail more often at this point than at the start."""
        at_suspect, hazards = np.zeros(2), self.hazards
        for _ in range(min(MOST_ROUNDS, int(INQUIRY_SHARE * calls_left) // ROUND)):
            self.renew(ROUND)
            points = [suspect, self._scale.space.start][
                : 1 + (hazards.at_start[1] <= at_suspect[1])
            ]
            samples = yield Batch(list(self.on_this_block(points)))
            self.spent += ROUND * len(points)
            at_suspect += counts(samples[0])
            hazards.at_start += sum(map(counts, samples[1:]))
            if hazards.is_settled(at_suspect):
                break
        return bool(hazards.rate)

    def compare(self, earlier: Floats, later: Floats) -> None:
        """Two samples of one point show noise even if each is a single call."""
        values = np.append(earlier, later)
        self.saw_noise = self.saw_noise or bool(np.fmax.reduce(values) > np.fmin.reduce(values))

    def mean(self, sample: Floats) -> float:
        """In the simulator's own units."""
        values = sample[~np.isnan(sample)]
        return float(values.mean()) * self._unit if values.size else math.nan
