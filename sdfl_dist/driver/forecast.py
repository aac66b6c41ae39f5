"""How long a run will take on so many workers, and what a wider round would change.

Time is counted in turns: the length of one call, with all calls taken to be equally long.
"""

from statistics import median_high
from typing import NamedTuple

from sdfl_dist.driver.limits import final_pairs, opening_calls, turns
from sdfl_dist.search.adaptive.round_size import gap_factor, planned_rounds
from sdfl_dist.search.paper import FIRST_SAMPLE

MOSTLY_IDLE = 0.5  # of the workers, or less, have a call in a usual round
FEWEST_ROUNDS = 3  # with fewer, no search is left to speed up
WORTH_SAYING = 1.25  # times as fast; below that, a wider round is not worth its price


class Forecast(NamedTuple):
    turns: int
    rounds: int | None = None  # of the search, where they are known beforehand
    batch: int | None = None  # the calls in a usual one


class Wider(NamedTuple):
    batch: int
    turns: int
    gap_factor: float  # against the rounds that the run has now


def forecast(calls: int, variables: int, batch: int | None, workers: int) -> Forecast:
    opening, pairs = opening_calls(calls), final_pairs(calls)
    rounds = planned_rounds(_for_search(calls), variables, batch) if variables else []
    searching = sum(turns(size, workers) for size in rounds)
    # Idle workers make the final estimate's calls at x0 early.
    early = min(searching * workers - sum(rounds), max(pairs - opening, 0))
    closing = max(calls - opening - sum(rounds) - early, 0)
    total = turns(opening, workers) + searching + turns(closing, workers)
    return Forecast(total, len(rounds), median_high(rounds or [0]))


def forecast_of_paper(calls: int, workers: int) -> Forecast:
    """At the size of its first rounds, a centre and two probes. Later ones follow the noise."""
    return Forecast(turns(calls, min(workers, 3 * FIRST_SAMPLE)))


def wider_batch(calls: int, variables: int, batch: int | None, workers: int) -> Wider | None:
    """The batch that would use the workers, if most would idle and it saves time."""
    now = forecast(calls, variables, batch, workers)
    if not now.batch or now.batch > MOSTLY_IDLE * workers:
        return None
    wider = max(min(workers, _for_search(calls) // FEWEST_ROUNDS), 1)
    wide = forecast(calls, variables, wider, workers)
    if not wide.batch or now.turns < WORTH_SAYING * wide.turns:
        return None
    factor = gap_factor(_for_search(calls), variables, wider)
    if batch:
        factor /= gap_factor(_for_search(calls), variables, batch)
    return Wider(wider, wide.turns, factor)


def price_of(factor: float) -> str:
    if factor < 1.05:
        return "for about as good an answer from the same calls"
    return f"but the same calls typically leave {factor:.1f} times the gap to the optimum"


def _for_search(calls: int) -> int:
    return max(calls - 2 * final_pairs(calls), 0)
