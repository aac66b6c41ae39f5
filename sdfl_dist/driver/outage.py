"""Notices a simulator that has stopped working, before it burns the budget.

A lost licence server or a deleted data file fails every call, also at the iterate, where calls
worked before. A wall or bad luck does not.
"""

from sdfl_dist.results.counts import CallCounts

SUSPICIOUS, CERTAIN = 0.02, 1e-6  # chances of bad luck
LOWEST_RATE = 0.1  # so that suspicion takes at least two seeds, and certainty seven


def is_suspected(counts: CallCounts) -> bool:
    return _chance(counts) < SUSPICIOUS


def is_certain(counts: CallCounts, nfev: int, nfail: int, replications: int) -> bool:
    """After a sweep that began with these counts. Once it is certain, it counts afresh."""
    certain = False
    if counts.nfev - nfev == counts.nfail - nfail:
        counts.outage_seeds += replications
        counts.outage_calls += counts.nfev - nfev
        if not (certain := _chance(counts) < CERTAIN):
            return False
    counts.outage_seeds = counts.outage_calls = 0
    return certain


def _chance(counts: CallCounts) -> float:
    """That so many seeds in a row fail at the run's usual rate. One seed may fail anywhere."""
    usual = (counts.nfail - counts.outage_calls) / max(counts.nfev - counts.outage_calls, 1)
    return max(usual, LOWEST_RATE) ** counts.outage_seeds
