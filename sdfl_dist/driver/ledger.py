"""Turns requests into calls and outcomes into values, and counts every call on the way."""

import math
import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.driver.progress import Progress
from sdfl_dist.errors import SimulatorError
from sdfl_dist.runners.protocol import Call, Runner
from sdfl_dist.search.protocol import Request
from sdfl_dist.seeds import Seeds
from sdfl_dist.simulators.function import Function
from sdfl_dist.simulators.outcome import Failure

HEARTBEAT = 0.5  # seconds; keeps the bar's clock going during long calls


class Ledger:
    def __init__(
        self,
        simulator: Function,
        runner: Runner,
        seeds: Seeds,
        names: tuple[str, ...],
        progress: Progress,
    ) -> None:
        self._simulator, self._runner, self._seeds = simulator, runner, seeds
        self._names, self._progress = names, progress
        self._tickets = 0
        self._reasons: Counter[str] = Counter()
        self._first_failure: tuple[Call, Failure] | None = None
        self.nfev = 0
        self.any_success = False

    @property
    def nfail(self) -> int:
        return self._reasons.total()

    def run(self, batch: Sequence[Request], deadline: float = math.inf) -> list[Floats]:
        """The values of each request in seed order, with NaN for a failed call.

        Past the deadline, each is cut short at its first unfinished call: taking later ones too
        would favour the draws that run quickly.
        """
        first = self._tickets
        calls = self._calls(batch)
        values = np.full(len(calls), np.inf)  # inf: not finished
        self.nfev += len(calls)
        self._runner.submit(calls)
        waiting = len(calls)
        try:
            while waiting and (left := deadline - time.monotonic()) > 0:
                finished = self._runner.collect(min(HEARTBEAT, left))
                for call, outcome in finished:
                    if outcome.failure:
                        self._record(call, outcome.failure)
                    else:
                        self.any_success = True
                    if call.ticket >= first:  # else left over from a batch that was cut short
                        values[call.ticket - first] = outcome.value
                        waiting -= 1
                self._progress.advance(len(finished))
        finally:
            self.nfev -= self._runner.withdraw()
        parts, start = [], 0
        for request in batch:
            parts.append(values[start : start + request.count])
            start += request.count
        return [part[~np.isinf(part).cumsum().astype(bool)] for part in parts] if waiting else parts

    def first_error(self) -> SimulatorError:
        assert self._first_failure is not None
        call, failure = self._first_failure
        others = "" if failure.is_bug else f" No call has succeeded ({self.nfail} tried)."
        paragraphs = (
            f"The simulator {failure.reason} at {self._place(call)}.{others}",
            failure.detail,
            "Mend the simulator, or start from a point where it works. To repeat the call:\n"
            + self._simulator.repeat_line(call.point, call.seed),
        )
        message = "\n\n".join(filter(None, paragraphs))
        return SimulatorError(message, call.point.tolist(), call.seed, failure.detail)

    def failure_notes(self) -> list[str]:
        if self._first_failure is None:
            return []
        call, failure = self._first_failure
        counts = ", ".join(f"{n:,} {reason}" for reason, n in sorted(self._reasons.items()))
        last_line = failure.detail.rpartition("\n")[2] if "raised" in failure.reason else ""
        cause = f" ({last_line})" if last_line else ""
        return [f"Failed calls: {counts}. The first was at {self._place(call)}{cause}."]

    def _calls(self, batch: Sequence[Request]) -> list[Call]:
        calls = []
        for request in batch:
            for seed in self._seeds.take(request.first, request.count):
                calls.append(Call(self._tickets, request.point, seed))
                self._tickets += 1
        return calls

    def _record(self, call: Call, failure: Failure) -> None:
        self._reasons[failure.reason] += 1
        hopeless = failure.is_bug and not self.any_success
        if hopeless or not self._first_failure or call.ticket < self._first_failure[0].ticket:
            self._first_failure = call, failure
        if hopeless:
            raise self.first_error()

    def _place(self, call: Call) -> str:
        pairs = zip(self._names, call.point.tolist(), strict=True)
        return ", ".join(f"{name}={value!r}" for name, value in pairs) + f" with seed={call.seed}"
