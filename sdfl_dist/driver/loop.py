"""One run, from the first calls at x0, or from a checkpoint, to the final estimate."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from sdfl_dist.arrays import Floats
from sdfl_dist.driver.blas import single_threading
from sdfl_dist.driver.final_estimate import FinalEstimate
from sdfl_dist.driver.ledger import Hopeless, Ledger
from sdfl_dist.driver.limits import Limits, final_pairs
from sdfl_dist.driver.progress import Progress
from sdfl_dist.driver.record import Record
from sdfl_dist.driver.state import RunState
from sdfl_dist.problem import Problem
from sdfl_dist.result import Status
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.search.protocol import Batch, Request
from sdfl_dist.seeds import BITS, FIRST_HELD_OUT
from sdfl_dist.settings import Settings

OPENING_CALLS = 4  # if this many fail at x0, the simulator is taken to be broken
REPEAT_FROM = 40  # smaller budgets cannot spare the call that checks the seed

OUT_OF_TIME = "The time limit was reached."
UNBOUNDED = (
    "The objective seems unbounded: it kept improving however far x went. Check its sign, or give "
    "bounds."
)


class Stop(Exception):
    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


class Driver:
    """Advances `state`. Without a runner, it can only replay the record."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        limits: Limits,
        state: RunState,
        record: Record,
        runner: Runner | None,
        progress: Progress,
    ) -> None:
        self._problem, self._settings, self._limits = problem, settings, limits
        self._state, self._search, self._tally = state, state.search, state.tally
        self._record, self._progress, self._only_replays = record, progress, runner is None
        self._ledger = Ledger(runner, settings.seeds, state.tally, record, progress, limits.budget)
        self._final = FinalEstimate(problem.x0, state, self._ledger, limits)
        self._one_thread = single_threading()

    def run(self) -> None:
        state = self._state
        self._checkpoint(urgent=True)
        self._limits.start_calls()
        try:
            if state.status is None:
                stop = self._search_until_stopped()
                state.status, state.reason = int(stop.status), stop.reason
                self._record.write_off(self._tally)
                self._checkpoint(urgent=True)
            with self._one_thread():
                answer = self._search.answer()
            self._final.complete(self._problem.expand(answer))
        finally:
            self._ledger.ahead.abandon(self._ledger.ahead.running_guesses)
            self._ledger.ahead.discard_before(FIRST_HELD_OUT)
        self._record.write_off(self._tally)
        self._ledger.ahead.discard_before(2**BITS)
        self._checkpoint(urgent=True)

    def replay(self) -> None:
        """Go as far as the recorded calls lead."""
        if self._state.status is None and self._record.backlog:
            with suppress(Hopeless):
                self._search_until_stopped()
        self._record.write_off(self._tally)

    def _search_until_stopped(self) -> Stop:
        if not self._state.at_x0.size:
            self._open()
        if not self._problem.space.size:
            return Stop(Status.CONVERGED, "All variables are fixed.")
        try:
            while not self._search.converged:
                self._checkpoint()
                nfev, nfail = self._tally.nfev, self._tally.nfail
                self._sweep()
                self._ledger.ahead.discard_before(self._search.next_draw)
                self._report_sweep()
                if self._state.outage.is_certain(
                    self._tally, nfev, nfail, self._search.replications
                ):
                    self._ledger.ahead.discard_failures()
                    self._checkpoint(urgent=True)
                    raise Hopeless
        except Stop as stop:
            return stop
        return Stop(Status.CONVERGED, "The steps fell below the tolerance.")

    def _checkpoint(self, urgent: bool = False) -> None:
        """Renew the plan, unless recorded calls are waiting: the old plan asks for just those."""
        if self._record.backlog or self._only_replays:
            return
        state, limits = self._state, self._limits
        plan = limits.plan(self._tally.nfev)
        urgent |= plan != state.plan
        state.plan, state.budget = plan, plan if limits.budget < math.inf else None
        state.max_time = limits.max_time
        self._record.checkpoint(state, urgent)

    def _open(self) -> None:
        """Try the simulator at x0, with calls that the final estimate needs anyway."""
        state, is_new = self._state, not self._tally.any_success
        most = min(OPENING_CALLS, state.plan - self._tally.nfev)
        self._final.replicate_x0(min(most, final_pairs(state.plan)))
        if not self._tally.any_success:
            self._final.replicate_x0(most)
        if self._tally.nfail and not self._tally.any_success:
            raise Hopeless
        if is_new and state.plan >= REPEAT_FROM and state.at_x0.size:
            state.repeat = int(np.argmin(np.isnan(state.at_x0)))

    def _sweep(self) -> None:
        plan, spent = self._state.plan, self._tally.nfev
        self._progress.expect(self._limits.reachable(spent))
        sweep = self._search.sweep(max(plan - spent - self._final.held_back(plan), 0))
        values = None
        while True:
            try:
                with self._one_thread():
                    batch = next(sweep) if values is None else sweep.send(values)
            except StopIteration:
                return
            if self._problem.space.has_escaped(self._search.x):
                raise Stop(Status.UNBOUNDED, UNBOUNDED)
            if not math.isnan(self._search.value):
                self._progress.show(self._settings.sign * self._search.value)
            values = self._evaluate(batch)

    def _evaluate(self, batch: Batch) -> list[Floats]:
        state = self._state
        if self._only_replays and not self._record.backlog:
            raise Stop(Status.UNFINISHED, "")
        deadline = self._admit(sum(request.count for request in batch.requests))
        requests = list(map(self._expanded, batch.requests))
        if state.repeat is not None:  # rides along, so that it costs no round of its own
            requests.append(Request(self._problem.x0, state.held_out + state.repeat, 1))
        guesses = map(self._expanded, batch.guesses) if self._settings.lookahead else None
        samples = self._ledger.run(requests, deadline, guesses, self._final.certain())
        if any(got.size < asked.count for got, asked in zip(samples, requests, strict=True)):
            if self._tally.nfev >= self._limits.budget:
                raise Stop(Status.BUDGET, "The budget is spent.")
            raise Stop(Status.TIME, OUT_OF_TIME)
        if state.repeat is not None:
            state.audit.compare_repeat(state.at_x0[state.repeat], samples.pop()[0])
            state.repeat = None
        state.audit.watch(samples)
        return [self._settings.sign * sample for sample in samples]

    def _expanded(self, request: Request) -> Request:
        return Request(self._problem.expand(request.point), request.first, request.count)

    def _admit(self, cost: int) -> float:
        """The deadline for a batch of this cost, if it fits the limits."""
        spent, limits = self._tally.nfev, self._limits
        left = limits.budget - spent - self._final.held_back(limits.plan(spent))
        if cost > left:
            reason = "The budget is spent."
            if left > final_pairs(limits.plan(spent)):
                reason = (
                    f"The next batch would cost {cost:,} calls, more than the {left:,} left in "
                    "the budget."
                )
            raise Stop(Status.BUDGET, reason)
        reserve = self._final.held_back(limits.reachable(spent))
        if limits.reachable(spent) - spent < cost + reserve and limits.deadline < math.inf:
            too_long = f"The next batch, of {cost:,} calls, would not end within the time limit."
            raise Stop(Status.TIME, too_long if cost > reserve else OUT_OF_TIME)
        deadline = limits.latest_start(reserve, spent)
        if time.monotonic() >= deadline and not self._record.backlog:
            raise Stop(Status.TIME, OUT_OF_TIME)
        return deadline

    def _report_sweep(self) -> None:
        step = np.zeros(self._problem.x0.size)
        step[self._problem.free] = self._search.steps
        row: dict[str, Any] = {
            "nit": len(self._state.history) + 1,
            "nfev": self._tally.nfev,
            "x": self._problem.expand(self._search.x),
            "fun": float(self._settings.sign * self._search.value),
            "step": step,
            "replications": int(self._search.replications),
        }
        self._state.history.append(row)
        if self._settings.callback and not self._record.backlog:  # else it has seen this sweep
            try:
                self._settings.callback(OptimizeResult(row, x=row["x"].copy(), step=step.copy()))
            except StopIteration:
                raise Stop(Status.CALLBACK, "The callback stopped the search.") from None
