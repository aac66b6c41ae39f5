"""Turns requests into values: from the record where it has them, else from the runner."""

import math
import time
from collections.abc import Iterable, Sequence

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.driver.ahead import Ahead
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.progress import Progress
from sdfl_dist.driver.record import Record, key_of
from sdfl_dist.driver.tally import Tally
from sdfl_dist.runners.protocol import Call, Finished, Runner
from sdfl_dist.search.protocol import Request
from sdfl_dist.seeds import Seeds

HEARTBEAT = 0.5  # seconds; keeps the bar's clock going during long calls
PREEMPT_EVERY = 5  # seconds, in which the workers that were restarted last time are back


class Hopeless(Exception):
    """The simulator gives no values, and there is no point in trying further."""


class Ledger:
    """Without a runner, it answers from the record alone."""

    def __init__(
        self,
        runner: Runner | None,
        seeds: Seeds,
        tally: Tally,
        record: Record,
        progress: Progress,
        limits: Limits | None = None,
    ) -> None:
        self._runner, self._seeds, self._tally = runner, seeds, tally
        self._record, self._progress = record, progress
        self._limits = limits or Limits(None, None)
        self._made, self._seconds = 0, 0.0
        self.ahead = Ahead(seeds, tally, record)

    @property
    def call_seconds(self) -> float:
        """The mean length of the calls made since this process took the run up."""
        return self._seconds / max(self._made, 1)

    def run(
        self,
        batch: Sequence[Request],
        deadline: float = math.inf,
        guesses: Iterable[Request] | None = None,
        certain: Iterable[Request] = (),
    ) -> list[Floats]:
        """The values of each request in seed order, with NaN for a failed call.

        Past the deadline, each is cut short at its first unfinished call: taking later ones too
        would favour the draws that run quickly. `guesses` and `certain` are for idle workers.
        """
        first = self._tally.tickets
        calls = self._calls(batch)
        values = np.full(len(calls), np.inf)  # inf: not finished
        if self._record.backlog:
            recalled, calls = self._record.recall(calls)
            self._tally.nfev += len(recalled)
            self._enter(recalled, first, values)
            if calls:
                self._record.write_off(self._tally)
        if self._runner is not None:
            calls = calls[: int(min(len(calls), max(self._limits.budget - self._tally.nfev, 0)))]
            asked = set() if guesses is None else set(map(key_of, calls))
            offered = None if guesses is None else self.ahead.offered(guesses, asked)
            self._runner.offer(offered, self.ahead.offered(certain, set()))
            self._make(self._runner, calls, first, values, deadline)
        parts, start = [], 0
        for request in batch:
            parts.append(values[start : start + request.count])
            start += request.count
        if np.isinf(values).any():
            return [part[~np.isinf(part).cumsum().astype(bool)] for part in parts]
        return parts

    def departs(self, batch: Sequence[Request]) -> bool:
        """Whether a resumed run asks for this batch where the recorded one made other calls."""
        take = self._seeds.take
        return bool(self._record.backlog) and self._record.departs(
            [
                (seed, point.tobytes())
                for point, first, count in batch
                for seed in take(first, count)
            ]
        )

    def _make(
        self, runner: Runner, calls: list[Call], first: int, values: Floats, deadline: float
    ) -> None:
        waiting = asked = len(calls)
        self._tally.nfev += waiting
        finished, calls = self.ahead.claim(calls)
        runner.submit(calls)
        try:
            preempt_at = -math.inf
            while True:
                self._record.write(finished, runner.workers)
                waiting -= self._enter(finished, first, values)
                self._progress.advance(len(finished))
                self._made += len(finished)
                self._seconds += sum(outcome.seconds for _, outcome in finished)
                if not waiting or (now := time.monotonic()) >= deadline:
                    break
                if now >= preempt_at:
                    preempt_at = now + PREEMPT_EVERY
                    if expendable := self.ahead.running_guesses:
                        self.ahead.abandon(runner.preempt(expendable))
                finished, lost = self.ahead.sift(runner.collect(min(HEARTBEAT, deadline - now)))
                if lost:
                    runner.submit(lost)
        finally:
            self._tally.nfev -= (withdrawn := runner.withdraw())
            self._limits.count_batch(asked - withdrawn, runner.workers)

    def _enter(self, finished: Finished, first: int, values: Floats) -> int:
        """Count the outcomes, and return how many belong to the batch that starts at `first`."""
        own = 0
        for call, outcome in finished:
            self._tally.count(call, outcome)
            if outcome.failure and outcome.failure.is_bug and not self._tally.any_success:
                raise Hopeless
            if call.ticket >= first:  # else left over from a batch that was cut short
                values[call.ticket - first] = outcome.value
                own += 1
        return own

    def _calls(self, batch: Sequence[Request]) -> list[Call]:
        calls = []
        for request in batch:
            for seed in self._seeds.take(request.first, request.count):
                calls.append(Call(self._tally.tickets, request.point, seed))
                self._tally.tickets += 1
        return calls
