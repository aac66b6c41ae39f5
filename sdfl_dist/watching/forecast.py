"""How long a run will take on so many workers, and which setting would make it quicker.

Time is counted in turns: the mean length of a call.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from sdfl_dist.problem.calls.budget import final_pairs, opening_calls, turns
from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.search.adaptive.rounds.round_size import gap_factor
from sdfl_dist.search.multistart.shares import planned_rounds
from sdfl_dist.search.paper import FIRST_SAMPLE

MOSTLY_IDLE = 0.5  # of the workers, or less, have a call in a usual round
TOO_IDLE = 0.3  # of the workers' time
FEWEST_ROUNDS = 3  # with fewer, no search is left to speed up
MOST_LISTED = 1000  # rounds
WORTH_SAYING = 1.15  # times as fast; below that, a setting is not worth its price
SIMULATED = 2000  # calls, about, for the time that uneven ones take


class Forecast(NamedTuple):
    turns: float
    rounds: int | None = None  # of the search, where they are known beforehand
    batch: int | None = None  # the calls in a usual one


class Job(NamedTuple):
    calls: int
    variables: int
    workers: int
    batch: int | None = None
    overlap: Overlap = 0
    starts: int = 1
    lengths: Sequence[float] = (1.0,)  # of some of its calls, in any unit

    def forecast(self) -> Forecast:
        opening, pairs = opening_calls(self.calls), final_pairs(self.calls)
        rounds, workers = self._rounds(), self.workers
        sizes = sorted(rounds)
        searched = sum(size * times for size, times in rounds.items())
        behind = zip(sizes, accumulate(rounds[size] for size in sizes), strict=True)
        usual = next((size for size, count in behind if 2 * count > rounds.total()), 0)
        if self.overlap and usual:  # all are out in one stream, whose end is waited for
            pace = 0.0 if self.overlap == "free" else self._turns(usual, self.overlap)
            busy = sum(max(pace, size / workers) * times for size, times in rounds.items())
            searching = busy + opening / workers + self._turns(min(usual, workers)) - 1
        else:  # the wait for a round's last call is about the same for any size
            wait = self._turns(usual) - turns(usual, workers)
            searching = sum((turns(size, workers) + wait) * times for size, times in rounds.items())
        # Idle workers make the final estimate's calls at x0 early.
        early = int(np.clip(searching * workers - searched, 0, max(pairs - opening, 0)))
        closing = self._turns(max(self.calls - opening - searched - early, 0))
        first = 0 if self.overlap and usual else self._turns(opening)
        return Forecast(first + max(searching, bool(usual)) + closing, rounds.total(), usual)

    def forecast_of_paper(self) -> Forecast:
        """At the size of its first rounds, a centre and two probes. Later ones follow the noise."""
        return Forecast(self.calls / (3 * FIRST_SAMPLE) * self._turns(3 * FIRST_SAMPLE))

    def remedies(self) -> list["Remedy"]:
        """The settings that would put idle workers to use, the mildest first."""
        now, found = self.forecast(), list[Remedy]()
        if not now.batch:
            return []
        if now.batch <= MOSTLY_IDLE * self.workers and not self.overlap:
            wider = max(min(self.workers, self._for_search // FEWEST_ROUNDS), 1)
            listed = min(self._for_search, MOST_LISTED * wider)
            new, old = (gap_factor(listed, self.variables, each) for each in (wider, self.batch))
            wide = self._replace(batch=wider, starts=1).forecast()
            if wide.batch:
                found.append(Remedy("batch", wider, wide.turns, new / old))
        more: list[Overlap] = [] if self.overlap == "free" else [self.overlap + 1]
        if self.overlap != "free" and self.workers * FEWEST_ROUNDS <= self._for_search:
            more.append("free")
        found += [Remedy("overlap", k, self._replace(overlap=k).forecast().turns) for k in more]
        return [each for each in found if now.turns >= WORTH_SAYING * each.turns]

    def _turns(self, size: int, overlap: Overlap = 0) -> float:
        """For each of a run of rounds, in which a call goes to the first worker that is free."""
        if overlap == "free" or not size:
            return size / self.workers
        bulk = max(turns(size, self.workers) - 4, 0)  # turns in which no worker waits
        size -= bulk * self.workers
        shape = max(SIMULATED // size, 8), size
        overlap = min(overlap, shape[0])
        lengths = np.random.default_rng(0).choice(self.lengths, shape)
        lengths /= lengths.mean()
        free, ends = [0.0] * min(self.workers, size * (overlap + 1)), [0.0] * (overlap + 1)
        for row in lengths.tolist():
            begin, end = ends[-1 - overlap], ends[-1]
            for length in row:
                done = max(free[0], begin) + length
                heapq.heapreplace(free, done)
                end = max(end, done)
            ends.append(end)
        return bulk + ends[-1] / len(lengths)

    def _rounds(self) -> Counter[int]:
        """The rounds of each size. Short calls and a long time limit make too many to list."""
        calls, batch, problem = self._for_search, self.batch, (self.variables, self.starts)
        if not self.variables:
            return Counter()
        if not batch or calls <= MOST_LISTED * batch:
            return Counter(planned_rounds(calls, *problem, batch))
        usual = planned_rounds(10 * batch, *problem, batch)[1]
        repeats = (calls - MOST_LISTED * batch) // usual
        listed = planned_rounds(calls - repeats * usual, *problem, batch)
        return Counter(listed) + Counter({usual: repeats})

    @property
    def _for_search(self) -> int:
        return max(self.calls - 2 * final_pairs(self.calls), 0)


class Remedy(NamedTuple):
    name: str
    value: Overlap
    turns: float
    gap_factor: float | None = None  # of a batch, against the rounds that the run has now

    @property
    def price(self) -> str:
        if self.value == "free":
            return "but the result then depends on timing"
        if self.gap_factor is None:
            return "for a slightly worse answer from the same calls"
        if self.gap_factor < 1.05:
            return "for about as good an answer from the same calls"
        gap = f"{self.gap_factor:.1f} times the gap to the optimum"
        return f"but the same calls typically leave {gap}"
