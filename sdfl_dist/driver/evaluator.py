"""Turns requests into values: from the record where it has them, else from the runner."""

import math
import time
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.lookahead import Lookahead
from sdfl_dist.driver.progress import Progress
from sdfl_dist.errors import SimulatorError
from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.results.counts import CallCounts
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.search.protocol import Request
from sdfl_dist.simulators.calls import Call, Failure, Finished, Outcome
from sdfl_dist.store.record import Record, key_of

HEARTBEAT = 0.5  # seconds; keeps the bar's clock going during long calls
PREEMPT_EVERY = 5  # seconds, in which the workers that were restarted last time are back
OTHER_UNIT = (
    "The program's {} had {} in one call and {} in another, so they cannot be compared. Set "
    'scale="si" or scale="spice" to apply such a suffix, or have the program keep to one unit. '
    "Values that are already recorded cannot be converted: start again in a new run folder."
)

Requests = Iterable[Request]


class SimulatorBroken(Exception):
    """The simulator gives no values, and there is no point in trying further."""


class Arrivals:
    """A batch's outcomes so far. Plain numbers are kept as such, since there may be millions."""

    def __init__(self, first: int, count: int) -> None:
        self.first, self._values = first, np.full(count, np.inf)  # inf: not finished
        self._named: dict[int, Outcome] = {}

    def enter(self, place: int, outcome: Outcome) -> None:
        self._values[place] = outcome.value
        if outcome.outputs is not None:
            self._named[place] = outcome

    def between(self, start: int, end: int) -> Replications:
        """Up to the first unfinished call."""
        if (is_unfinished := np.isinf(self._values[start:end])).any():
            end = start + int(is_unfinished.argmax())
        if not self._named:
            return Replications.of_values(self._values[start:end])
        outcomes = (self._named.get(k) or Outcome(self._values[k]) for k in range(start, end))
        return Replications.joined(map(Replications.of_outcome, outcomes))


class Replay:
    """Answers from the record alone. A call that is not on record stays unfinished."""

    def __init__(self, seeds: Seeds, counts: CallCounts, record: Record) -> None:
        self._seeds, self._counts, self._record = seeds, counts, record

    def run(
        self,
        batch: Sequence[Request],
        deadline: float = math.inf,
        guesses: Requests | None = None,
        certain: Requests = (),
    ) -> list[Replications]:
        """The outputs of each request in seed order.

        Past the deadline, each is cut short at its first unfinished call: taking later ones too
        would favour the draws that run quickly. `guesses` and `certain` are for idle workers.
        """
        first = self._counts.next_id
        calls = self._calls(batch)
        values = Arrivals(first, len(calls))
        if self._record.backlog:
            recalled, calls = self._record.recall(calls)
            self._counts.nfev += len(recalled)
            self._enter(recalled, values)
            if calls:
                self._record.charge_backlog(self._counts)
        self._offer(guesses, certain, calls)
        self._make(calls, values, deadline)
        ends = accumulate((request.count for request in batch), initial=0)
        return [values.between(*span) for span in pairwise(ends)]

    def departs(self, batch: Sequence[Request]) -> bool:
        """Whether a resumed run asks for this batch where the recorded one made other calls."""
        calls = ((seed, each.point) for each in batch for seed in self._seeds.take(*each[1:]))
        return self._record.departs((seed, point.tobytes()) for seed, point in calls)

    def _offer(self, guesses: Requests | None, certain: Requests, asked: list[Call]) -> None:
        pass

    def _make(self, calls: list[Call], values: Arrivals, deadline: float) -> None:
        pass

    def _enter(self, finished: Finished, values: Arrivals) -> int:
        """Count the outcomes, and return how many belong to this batch."""
        own = 0
        for call, outcome in finished:
            self._counts.count(call, outcome)
            if outcome.failure and outcome.failure.is_bug and not self._counts.any_success:
                raise SimulatorBroken
            if call.id >= values.first:  # else left over from a batch that was cut short
                values.enter(call.id - values.first, outcome)
                own += 1
        return own

    def _calls(self, batch: Sequence[Request]) -> list[Call]:
        calls = []
        for request in batch:
            for seed in self._seeds.take(request.first, request.count):
                calls.append(Call(self._counts.next_id, request.point, seed))
                self._counts.next_id += 1
        return calls


class Evaluator(Replay):
    """Has the runner make the other calls, within the budget."""

    def __init__(
        self,
        runner: Runner,
        seeds: Seeds,
        counts: CallCounts,
        record: Record,
        progress: Progress,
        limits: Limits | None = None,
    ) -> None:
        super().__init__(seeds, counts, record)
        self._runner, self._progress, self._limits = runner, progress, limits or Limits(None, None)
        self._made, self._seconds = 0, 0.0
        self.ahead = Lookahead(seeds, counts, record)

    @property
    def call_seconds(self) -> float:
        """The mean length of the calls made since this process took the run up."""
        return self._seconds / max(self._made, 1)

    def _offer(self, guesses: Requests | None, certain: Requests, asked: list[Call]) -> None:
        offered = None if guesses is None else self.ahead.offered(guesses, set(map(key_of, asked)))
        self._runner.offer(offered, self.ahead.offered(certain, set()))

    def _make(self, calls: list[Call], values: Arrivals, deadline: float) -> None:
        calls = calls[: int(min(len(calls), max(self._limits.budget - self._counts.nfev, 0)))]
        waiting = asked = len(calls)
        self._counts.nfev += waiting
        finished, calls = self.ahead.claim(calls)
        self._runner.submit(calls)
        try:
            preempt_at = -math.inf
            while True:
                finished, other_unit = self._in_one_unit(finished)
                self._record.write(finished, self._runner.workers)
                waiting -= self._enter(finished, values)
                if other_unit:
                    raise other_unit
                self._progress.advance(len(finished))
                self._made += len(finished)
                self._seconds += sum(outcome.seconds for _, outcome in finished)
                if not waiting or (now := time.monotonic()) >= deadline:
                    break
                if now >= preempt_at:
                    preempt_at = now + PREEMPT_EVERY
                    if expendable := self.ahead.running_guesses:
                        self.ahead.abandon(self._runner.preempt(expendable))
                finished, lost = self.ahead.keep_unasked(
                    self._runner.collect(min(HEARTBEAT, deadline - now))
                )
                if lost:
                    self._runner.submit(lost)
        finally:
            self._counts.nfev -= (withdrawn := self._runner.withdraw())
            self._limits.count_batch(asked - withdrawn, self._runner.workers)

    def _in_one_unit(self, finished: Finished) -> tuple[Finished, SimulatorError | None]:
        """A value in another unit than the run's is recorded as a failed call, and ends the run."""
        known, error = dict(self._counts.units), None
        for place, (call, outcome) in enumerate(finished):
            for name, unit in outcome.units.items() if outcome.units else ():
                if known.setdefault(name, unit) != unit:
                    units = (f"the unit {u!r}" if u else "no unit" for u in (known[name], unit))
                    words = OTHER_UNIT.format(name, *units)
                    error = SimulatorError(words, call.point.tolist(), call.seed)
                    failure = Failure("changed its unit", words)
                    finished[place] = (
                        call,
                        outcome._replace(value=math.nan, failure=failure, units=None),
                    )
        return finished, error
