"""Tells failures that strike anywhere from failures that belong to a place.

The first kind only thins the samples. The second is a trap: where just the bad draws crash, the
survivors look better than anything else. So a point at which some calls fail is set against the
start, and if it fails more often, every such point from then on counts as a wall.
"""

import math

import numpy as np
from scipy.special import bdtrc

from sdfl_dist.arrays import Floats

ROUND = 12  # calls at a time; enough to convict a point that fails in two calls of three
MOST_ROUNDS = 5  # enough for one that fails in one of six
CONVICTING, ACQUITTING = 0.005, 0.3  # chances of so many failures, if both points are alike
SUSPICIOUS, WALL = 0.1, 0.01  # chances of a sample's failures, at the start's rate
EXPECTED_FAILURES = 5  # in a sample from such a place, which then shows none once in 150 times


class Hazards:
    def __init__(self) -> None:
        self.rate = 0.0  # of failures in a place that was convicted
        self.suspect: Floats | None = None
        self._oddest = SUSPICIOUS
        self._next_inquiry = 0  # a sweep; ever rarer, so that sporadic failures cost little
        self.at_start = np.zeros(2)  # failures, calls

    @property
    def fewest_replications(self) -> int:
        return math.ceil(EXPECTED_FAILURES / self.rate) if self.rate else 1

    def is_wall(self, point: Floats, sample: Floats) -> bool:
        """For a sample in which some calls failed, and some did not."""
        failures, (start_failures, start_calls) = int(np.isnan(sample).sum()), self.at_start
        chance = float(bdtrc(failures - 1, sample.size, start_failures / max(start_calls, 1)))
        if not self.rate and chance <= self._oddest:
            self.suspect, self._oddest = point, chance
        return bool(self.rate) and chance < WALL

    def next_suspect(self, sweep: int) -> Floats | None:
        if self.suspect is None or sweep < self._next_inquiry:
            return None
        suspect, self.suspect, self._oddest = self.suspect, None, SUSPICIOUS
        self._next_inquiry = 2 * sweep
        return suspect

    def is_settled(self, at_suspect: Floats) -> bool:
        """Fisher's exact test on the failures and calls at the suspect and at the start."""
        (failures, calls), (others, start_calls) = (
            map(int, counts) for counts in (at_suspect, self.at_start)
        )
        total = failures + others
        ways = sum(
            math.comb(calls, k) * math.comb(start_calls, total - k)
            for k in range(failures, total + 1)
        )
        chance = ways / math.comb(calls + start_calls, total)
        if chance < CONVICTING:
            self.rate = failures / calls
        return not CONVICTING <= chance <= ACQUITTING


def counts(sample: Floats) -> Floats:
    return np.array([np.isnan(sample).sum(), sample.size], dtype=float)
