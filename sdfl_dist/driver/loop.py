"""One run, from the first calls at x0, or from a checkpoint, to the final estimate."""

import copy
import math
import time
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from scipy.optimize import OptimizeResult

from sdfl_dist.arrays import Floats
from sdfl_dist.driver import checkpoint
from sdfl_dist.driver.blas import one_thread
from sdfl_dist.driver.final_estimate import FinalEstimate
from sdfl_dist.driver.handover import ELSEWHERE, Handover
from sdfl_dist.driver.idle_hint import IdleHint
from sdfl_dist.driver.ledger import Hopeless, Ledger
from sdfl_dist.driver.limits import OPENING_CALLS, Limits, final_pairs
from sdfl_dist.driver.progress import Progress
from sdfl_dist.driver.record import Record
from sdfl_dist.driver.state import RunState
from sdfl_dist.problem import Problem
from sdfl_dist.result import Status
from sdfl_dist.runners.protocol import Runner
from sdfl_dist.search.protocol import Batch, Request
from sdfl_dist.seeds import BITS, FIRST_HELD_OUT
from sdfl_dist.settings import Settings

NARROWEST = 3  # calls in a round, while they would probably all fail
REPEAT_FROM = 40  # smaller budgets cannot spare the call that checks the seed

OUT_OF_TIME = "The time limit was reached."
UNBOUNDED = (
    "The objective seems unbounded: it kept improving however far x went. Check its sign, or give "
    "bounds."
)


class Stop(Exception):
    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


class Departure(Exception):
    """A resumed search asks for other calls than the recorded one did."""


def catch_up(problem: Problem, settings: Settings, state: RunState, record: Record) -> None:
    """Format 1 recorded no sweeps after its checkpoint, so reading it takes the search."""
    driver = Driver(problem, settings, Limits(state.budget, None), state, record, None, Progress())
    with suppress(Hopeless):
        driver.replay()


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
        self._state, self._tally = state, state.tally
        self._record, self._progress, self._runner = record, progress, runner
        with one_thread():
            self._search = settings.method.start(problem.space)
            if state.search is not None:
                self._search.restore(state.search)
        self._ledger = Ledger(runner, settings.seeds, state.tally, record, progress, limits)
        self._final = FinalEstimate(problem.x0, state, self._ledger, limits)
        self._handover = Handover(self._search, problem, settings, state, record)
        self._hint = IdleHint(problem.space.size)
        self._saved: tuple[object, ...] = ()

    def run(self) -> None:
        state = self._state
        self._take_up()
        self._checkpoint(urgent=True)
        self._limits.start_calls()
        try:
            if state.status is None:
                stop = self._search_until_stopped()
                with one_thread():
                    answer = self._search.answer()
                self._stand_at(answer)  # saved before its estimate, which any CPU can then finish
                state.status, state.reason = int(stop.status), stop.reason
                self._checkpoint(urgent=True)
            self._final.complete(state.x.copy())
        finally:
            self._ledger.ahead.abandon(self._ledger.ahead.running_guesses)
            self._ledger.ahead.discard_before(FIRST_HELD_OUT)
        self._record.write_off(self._tally)
        self._ledger.ahead.discard_before(2**BITS)
        self._checkpoint(urgent=True)

    def replay(self) -> None:
        """Go as far as the recorded calls lead."""
        self._take_up()
        if self._state.status is None and self._record.backlog:
            self._search_until_stopped()

    def _take_up(self) -> None:
        """A run whose search left no state to go on from."""
        state = self._state
        if state.search is None:
            if state.status is None and self._record.backlog and not state.at_x0.size:
                self._open()
            self._handover.whole_journal()

    def _search_until_stopped(self) -> Stop:
        if not self._state.at_x0.size:
            self._open()
        if not self._problem.space.size:
            return Stop(Status.CONVERGED, "All variables are fixed.")
        while True:
            try:
                self._sweep_until_converged()
            except Departure:
                self._state.audit.note(ELSEWHERE)
            except Stop as stop:
                if not self._record.backlog:
                    return stop
            self._handover.backlog()
            self._stand_at(self._search.x)
            self._checkpoint(urgent=True)
            self._limits.start_calls()

    def _sweep_until_converged(self) -> NoReturn:
        while not self._search.converged:
            self._checkpoint()
            nfev, nfail = self._tally.nfev, self._tally.nfail
            self._sweep()
            self._ledger.ahead.discard_before(self._search.next_draw)
            self._report_sweep()
            if self._state.outage.is_certain(self._tally, nfev, nfail, self._search.replications):
                self._ledger.ahead.discard_failures()
                self._checkpoint(urgent=True)
                raise Hopeless
        raise Stop(Status.CONVERGED, "The steps fell below the tolerance.")

    def _checkpoint(self, urgent: bool = False) -> None:
        """Renew the plan, unless recorded calls are waiting: the old plan asks for just those."""
        if self._record.backlog or self._runner is None:
            return
        state, limits = self._state, self._limits
        state.plan = limits.replan(state.plan, self._tally.nfev)
        state.max_time = limits.max_time
        state.budget = int(limits.budget) if limits.budget < math.inf else None
        state.batch = self._settings.batch or state.batch
        # What a replay or a reader needs, and cannot tell from the calls and the sweeps.
        facts = state.plan, state.batch, state.at_x0.size, state.audit.all_equal, *state.audit.notes
        self._record.checkpoint(self._saved_state, urgent or facts != self._saved)
        self._saved = facts

    def _saved_state(self) -> dict[str, Any]:
        self._state.search = self._search.checkpoint()
        return checkpoint.save(self._state)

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
        plan, batch_size, spent = self._state.plan, self._state.batch, self._tally.nfev
        self._progress.expect(self._limits.reachable(spent))
        if self._runner and self._settings.method.has_wide_rounds:
            self._hint.consider(plan, batch_size, self._runner.capacity, self._ledger.call_seconds)
        if self._state.outage.is_suspected(self._tally):
            batch_size = NARROWEST
        sweep = self._search.sweep(max(plan - spent - self._final.held_back(plan), 0), batch_size)
        values = None
        while True:
            try:
                with one_thread():
                    batch = next(sweep) if values is None else sweep.send(values)
            except StopIteration:
                return
            if self._problem.space.has_escaped(self._search.x):
                raise Stop(Status.UNBOUNDED, UNBOUNDED)
            self._stand_at(self._search.x)
            values = self._evaluate(batch)

    def _stand_at(self, point: Floats) -> None:
        state, x = self._state, self._problem.expand(point)
        fun = float(self._settings.sign * self._search.value)
        is_news = not np.array_equal(np.append(x, fun), np.append(state.x, state.fun), True)
        state.x, state.fun = x, fun
        if is_news and not self._record.backlog:  # else it is on record
            self._record.write_sweep({"nfev": self._tally.nfev, "x": x, "fun": fun})
        if not math.isnan(fun):
            self._progress.show(fun)

    def _evaluate(self, batch: Batch) -> list[Floats]:
        state = self._state
        if self._runner is None and not self._record.backlog:
            raise Stop(Status.UNFINISHED, "")
        cost = sum(request.count for request in batch.requests)
        if self._record.backlog:
            self._limits.start_calls()
        deadline = math.inf if cost <= self._record.backlog else self._admit(cost)
        requests = list(map(self._expanded, batch.requests))
        if state.repeat is not None:  # rides along, so that it costs no round of its own
            requests.append(Request(self._problem.x0, state.held_out + state.repeat, 1))
        if self._ledger.departs(requests):
            raise Departure
        looks_ahead = self._settings.lookahead and not self._settings.method.has_wide_rounds
        guesses = map(self._expanded, batch.guesses) if looks_ahead else None
        samples = self._ledger.run(requests, deadline, guesses, self._final.certain())
        if any(got.size < asked.count for got, asked in zip(samples, requests, strict=True)):
            self._handover.unfinished(requests, samples)
            if self._tally.nfev >= self._limits.budget:
                raise Stop(Status.BUDGET, "The budget is spent.")
            raise Stop(Status.TIME, OUT_OF_TIME)
        if state.repeat is not None:
            state.settle_repeat(samples.pop()[0])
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
        reserve, now = self._final.held_back(limits.reachable(spent)), time.monotonic()
        if now + limits.seconds_for(cost) + limits.seconds_for(reserve) > limits.deadline:
            too_long = f"The next batch, of {cost:,} calls, would not end within the time limit."
            raise Stop(Status.TIME, too_long if cost > reserve else OUT_OF_TIME)
        deadline = limits.latest_start(reserve)
        if now + limits.seconds_for(1) >= deadline:  # not one of its calls would end
            raise Stop(Status.TIME, OUT_OF_TIME)
        return deadline

    def _report_sweep(self) -> None:
        state, step = self._state, np.zeros(self._problem.x0.size)
        step[self._problem.free] = self._search.steps
        state.nit += 1
        state.x = self._problem.expand(self._search.x)
        state.fun = float(self._settings.sign * self._search.value)
        if state.nit > len(state.history):  # else the recorded row stands, on any CPU
            row = {"nit": state.nit, "nfev": self._tally.nfev, "x": state.x.copy()}
            row |= {"fun": state.fun, "step": step, "replications": int(self._search.replications)}
            state.history.append(row)
            self._record.write_sweep(row | {"next_call": self._tally.tickets})
        if self._settings.callback and not self._record.backlog:  # else it has seen this sweep
            try:
                self._settings.callback(OptimizeResult(copy.deepcopy(state.history[state.nit - 1])))
            except StopIteration:
                raise Stop(Status.CALLBACK, "The callback stopped the search.") from None
