"""Notices a simulator that has stopped working, before it burns the budget.

A lost licence server or a deleted data file fails every call, also at the iterate, where calls
worked before. A wall or bad luck does not.
"""

from dataclasses import dataclass

from sdfl_dist.driver.tally import Tally

CHANCE = 1e-6  # that so many seeds in a row fail at the run's usual rate
LOWEST_RATE = 0.1  # so that it takes at least seven seeds


@dataclass
class Outage:
    """The latest sweeps in which every call failed."""

    seeds: int = 0
    calls: int = 0

    def is_certain(self, tally: Tally, nfev: int, nfail: int, replications: int) -> bool:
        """After a sweep that began with these counts. Once it is certain, it counts afresh."""
        certain = False
        if tally.nfev - nfev == tally.nfail - nfail:
            self.seeds, self.calls = self.seeds + replications, self.calls + tally.nfev - nfev
            usual = (tally.nfail - self.calls) / max(tally.nfev - self.calls, 1)
            if not (certain := max(usual, LOWEST_RATE) ** self.seeds < CHANCE):
                return False
        self.seeds = self.calls = 0
        return certain
