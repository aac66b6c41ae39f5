"""Asks for samples on the sweep's shared seeds, and notes what kind of simulator answers."""

import math

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.protocol import Asking, Request

LARGEST = 1e70  # times the first value; a penalty such as 1e300 must survive being squared


class Sampler:
    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self.first = 0  # the block's first draw
        self.block = 0  # its length
        self.count = 0  # how much of it a sample uses
        self.spent = 0
        self.unit = 0.0  # a power of two, so that dividing by it rounds nothing
        self.saw_noise = False
        self.met_wall = False  # a point at which every call failed

    def renew(self, count: int) -> None:
        self.first += self.block
        self.block = self.count = count

    def sample(self, *points: Floats) -> Asking[list[Floats]]:
        """One batch. The values come back in multiples of `unit`."""
        samples = yield [Request(self._scale.outward(z), self.first, self.count) for z in points]
        self.spent += self.count * len(points)
        if not self.unit and (size := np.fmax.reduce(np.abs(samples), axis=None)) > 0:
            self.unit = math.ldexp(0.5, math.frexp(size)[1])
        for sample in samples:
            self.met_wall |= bool(np.isnan(sample).all())
            self.watch(sample)
        unit = self.unit or 1.0
        return [np.clip(sample, -LARGEST * unit, LARGEST * unit) / unit for sample in samples]

    def watch(self, values: Floats) -> None:
        """`values` are all from one point."""
        self.saw_noise = self.saw_noise or bool(np.fmax.reduce(values) > np.fmin.reduce(values))

    def mean(self, sample: Floats) -> float:
        """In the simulator's own units."""
        values = sample[~np.isnan(sample)]
        return float(values.mean()) * self.unit if values.size else math.nan
