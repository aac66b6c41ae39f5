"""How long a run will take on so many workers, and what a wider round would change.

Time is counted in turns: the length of one call, with all calls taken to be equally long.
"""

import logging
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from sdfl_dist.driver.limits import final_pairs, opening_calls, turns
from sdfl_dist.runners.schedule import SHORTEST
from sdfl_dist.search.adaptive.round_size import gap_factor
from sdfl_dist.search.multistart.shares import planned_rounds
from sdfl_dist.search.paper import FIRST_SAMPLE

MOSTLY_IDLE = 0.5  # of the workers, or less, have a call in a usual round
FEWEST_ROUNDS = 3  # with fewer, no search is left to speed up
MOST_LISTED = 1000  # rounds
WORTH_SAYING = 1.25  # times as fast; below that, a wider round is not worth its price


class Forecast(NamedTuple):
    turns: int
    rounds: int | None = None  # of the search, where they are known beforehand
    batch: int | None = None  # the calls in a usual one


class Wider(NamedTuple):
    batch: int
    turns: int
    gap_factor: float  # against the rounds that the run has now
    narrow: Forecast  # with those rounds


class IdleHint:
    """Says once, while it can still be acted on, which `batch` would use the idle workers."""

    def __init__(self, variables: int, starts: int) -> None:
        self._variables, self._starts, self._workers, self._told = variables, starts, 1, False

    def consider(self, calls: int, batch: int | None, workers: int, call_seconds: float) -> None:
        """Again whenever a cluster has grown. Very short calls gain nothing from more workers."""
        if self._told or workers <= self._workers or call_seconds <= SHORTEST:
            return
        self._workers = workers
        if wider := wider_batch(calls, self._variables, batch, workers, self._starts):
            now, self._told = wider.narrow, True
            logging.getLogger("sdfl_dist").warning(
                f"A round has about {now.batch:,} calls for {workers:,} workers, so the others "
                f"will idle. With batch={wider.batch} the run would be about "
                f"{now.turns / wider.turns:.1f} times as fast, {price_of(wider.gap_factor)}."
            )


def forecast(
    calls: int, variables: int, batch: int | None, workers: int, starts: int = 1
) -> Forecast:
    opening, pairs = opening_calls(calls), final_pairs(calls)
    rounds = _count_rounds(_for_search(calls), variables, starts, batch)
    searched = sum(size * times for size, times in rounds.items())
    searching = sum(turns(size, workers) * times for size, times in rounds.items())
    # Idle workers make the final estimate's calls at x0 early.
    early = min(searching * workers - searched, max(pairs - opening, 0))
    closing = max(calls - opening - searched - early, 0)
    total = turns(opening, workers) + searching + turns(closing, workers)
    sizes = sorted(rounds)
    behind = zip(sizes, accumulate(rounds[size] for size in sizes), strict=True)
    median = next((size for size, count in behind if 2 * count > rounds.total()), 0)
    return Forecast(total, rounds.total(), median)


def forecast_of_paper(calls: int, workers: int) -> Forecast:
    """At the size of its first rounds, a centre and two probes. Later ones follow the noise."""
    return Forecast(turns(calls, min(workers, 3 * FIRST_SAMPLE)))


def wider_batch(
    calls: int, variables: int, batch: int | None, workers: int, starts: int = 1
) -> Wider | None:
    """The batch that would use the workers, if most would idle and it saves time."""
    now = forecast(calls, variables, batch, workers, starts)
    if not now.batch or now.batch > MOSTLY_IDLE * workers:
        return None
    wider = max(min(workers, _for_search(calls) // FEWEST_ROUNDS), 1)
    wide = forecast(calls, variables, wider, workers)
    if not wide.batch or now.turns < WORTH_SAYING * wide.turns:
        return None
    listed = min(_for_search(calls), MOST_LISTED * wider)
    factor = gap_factor(listed, variables, wider)
    if batch:
        factor /= gap_factor(listed, variables, batch)
    return Wider(wider, wide.turns, factor, now)


def price_of(factor: float) -> str:
    if factor < 1.05:
        return "for about as good an answer from the same calls"
    return f"but the same calls typically leave {factor:.1f} times the gap to the optimum"


def _count_rounds(calls: int, variables: int, starts: int, batch: int | None) -> Counter[int]:
    """The rounds of each size. Short calls and a long time limit make too many to list."""
    if not variables:
        return Counter()
    if not batch or calls <= MOST_LISTED * batch:
        return Counter(planned_rounds(calls, variables, starts, batch))
    usual = planned_rounds(10 * batch, variables, starts, batch)[1]
    repeats = (calls - MOST_LISTED * batch) // usual
    listed = planned_rounds(calls - repeats * usual, variables, starts, batch)
    return Counter(listed) + Counter({usual: repeats})


def _for_search(calls: int) -> int:
    return max(calls - 2 * final_pairs(calls), 0)
