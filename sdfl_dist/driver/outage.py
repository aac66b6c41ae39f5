"""Notices a simulator that has stopped working, before it burns the budget.

A lost licence server or a deleted data file fails every call, also at the iterate, where calls
worked before. A wall or bad luck does not.
"""

from dataclasses import dataclass

from sdfl_dist.driver.tally import Tally

SUSPICIOUS, CERTAIN = 0.02, 1e-6  # chances of bad luck
LOWEST_RATE = 0.1  # so that suspicion takes at least two seeds, and certainty seven


@dataclass
class Outage:
    """The latest sweeps in which every call failed."""

    seeds: int = 0
    calls: int = 0

    def is_suspected(self, tally: Tally) -> bool:
        return self._chance(tally) < SUSPICIOUS

    def is_certain(self, tally: Tally, nfev: int, nfail: int, replications: int) -> bool:
        """After a sweep that began with these counts. Once it is certain, it counts afresh."""
        certain = False
        if tally.nfev - nfev == tally.nfail - nfail:
            self.seeds, self.calls = self.seeds + replications, self.calls + tally.nfev - nfev
            if not (certain := self._chance(tally) < CERTAIN):
                return False
        self.seeds = self.calls = 0
        return certain

    def _chance(self, tally: Tally) -> float:
        """That so many seeds in a row fail at the run's usual rate. One seed may fail anywhere."""
        usual = (tally.nfail - self.calls) / max(tally.nfev - self.calls, 1)
        return max(usual, LOWEST_RATE) ** self.seeds
