"""Runs one sweep of the search, in the user's variables and sign, and records where it stands."""

import math

import numpy as np

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.evaluator import Replay
from sdfl_dist.driver.final_estimate import FinalEstimate
from sdfl_dist.driver.findings import findings
from sdfl_dist.driver.limits import OUT_OF_CALLS, OUT_OF_TIME, Stop
from sdfl_dist.driver.reuse import Reuse
from sdfl_dist.results.result import Status
from sdfl_dist.search.blas import one_thread
from sdfl_dist.search.protocol import Answer, Batch, Request
from sdfl_dist.store.settings_file import FORMAT
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import VALUE

MOST_IN_HISTORY = 200  # outputs of a calibration
UNBOUNDED = (
    "The objective seems unbounded: it kept improving however far the variables went. Check its "
    "sign, or give bounds."
)
ELSEWHERE = (
    "The run was resumed with another processor or other libraries, where the search rounds "
    "differently. It used every finished call, but the same seed may not repeat this run."
)
UPGRADED = (
    "The run was begun by an earlier release, whose search chose other points. It used every "
    "finished call, but the same seed will not repeat this run."
)


class Departure(Exception):
    """A resumed search asks for other calls than the recorded one did."""


class Sweeper:
    def __init__(self, context: Context, evaluator: Replay) -> None:
        problem, settings, limits, state, record, progress = context
        self._problem, self._limits, self._state = problem, limits, state
        self._record, self._evaluator, self._progress = record, evaluator, progress
        self._looks_ahead = settings.lookahead and not settings.method.has_wide_rounds
        with one_thread():
            self.search = settings.method.start(problem, int(settings.seeds.keys[0, 0]))
            if state.search is not None:
                self.search.restore(state.search)
        self.final = FinalEstimate(problem, state, evaluator, limits, settings.seeds.half)
        self.reuse = Reuse(context, self.search)

    @property
    def value(self) -> float:
        return float(self._problem.sign * self.search.value)

    def answer(self) -> Answer:
        with one_thread():
            return self.search.answer()

    def record_answer(self) -> None:
        self.record_position((answer := self.answer()).point)
        self._state.findings = findings(self._problem, answer)

    def sweep(self, batch_size: int | None) -> None:
        """The search asks for rounds of calls, and is told their values, until it is through."""
        state = self._state
        calls_left = max(state.plan - state.counts.nfev - self.final.held_back(state.plan), 0)
        sweep, values = self.search.sweep(calls_left, batch_size), None
        while True:
            try:
                with one_thread():
                    batch = next(sweep) if values is None else sweep.send(values)
            except StopIteration:
                return self._record_sweep()
            if self._problem.space.has_escaped(self.search.x):
                raise Stop(Status.UNBOUNDED, UNBOUNDED)
            self.record_position(self.search.x)
            values = self._evaluate(batch)

    def abandon_replay(self, cause: Departure | Stop) -> None:
        """The search does not go the recorded way, so it is given the calls that are left."""
        if isinstance(cause, Departure):
            contents = self._record.contents
            self._state.note(UPGRADED if contents and contents.format < FORMAT else ELSEWHERE)
        elif not self._record.backlog:
            return
        self.reuse.teach(self.reuse.take_backlog())
        self.record_position(self.search.x)

    def record_position(self, point: Floats) -> None:
        state, x, fun = self._state, self._problem.expand(point), self.value
        is_news = not np.array_equal(np.append(x, fun), np.append(state.x, state.fun), True)
        state.x, state.fun = x, fun
        if is_news and not self._record.backlog:  # else it is on record
            self._record.write_sweep({"nfev": state.counts.nfev, "x": x, "fun": fun})
        if not math.isnan(fun):
            self._progress.show(fun)

    def _evaluate(self, batch: Batch) -> list[Floats]:
        state, limits, deadline = self._state, self._limits, math.inf
        if self._record.backlog:
            limits.start_calls()
        if (cost := sum(request.count for request in batch.requests)) > self._record.backlog:
            deadline = limits.admit(cost, state.counts.nfev, self.final.held_back)
        requests = list(map(self._expanded, batch.requests))
        if state.repeat is not None:  # joins this round, so that it costs no round of its own
            requests.append(Request(self._problem.x0, state.held_out + state.repeat, 1))
        if self._evaluator.departs(requests):
            raise Departure
        guesses = map(self._expanded, batch.guesses) if self._looks_ahead else None
        samples = self._evaluator.run(requests, deadline, guesses, self.final.certain())
        if any(got.size < asked.count for got, asked in zip(samples, requests, strict=True)):
            self.reuse.unfinished(requests, samples)
            if state.counts.nfev >= limits.budget:
                raise Stop(Status.BUDGET, OUT_OF_CALLS)
            raise Stop(Status.TIME, OUT_OF_TIME)
        needed = self._problem.goal.outputs
        if state.repeat is not None:
            state.compare_repeat(samples.pop().of(needed)[0], needed)
        state.watch([request.point for request in requests[: len(samples)]], samples, needed)
        return [sample.of(needed) for sample in samples]

    def _expanded(self, request: Request) -> Request:
        return Request(self._problem.expand(request.point), request.first, request.count)

    def _record_sweep(self) -> None:
        state, step = self._state, np.zeros(self._problem.x0.size)
        step[self._problem.free] = self.search.steps
        state.nit += 1
        state.x, state.fun = self._problem.expand(self.search.x), self.value
        if state.nit > len(state.history):  # else the recorded row stands, on any CPU
            row = {"nit": state.nit, "nfev": state.counts.nfev, "x": state.x.copy()}
            row |= {"fun": state.fun, "step": step, "replications": int(self.search.replications)}
            names = state.experience.names
            is_long = self._problem.goal.target and len(names) > MOST_IN_HISTORY
            if names not in ((), (VALUE,)) and not is_long:
                row["outputs"] = means = state.experience.means_at(state.x)
                if VALUE not in state.at_x0.own_names(not self._problem.goal.text):
                    means.pop(VALUE, None)
            state.history.append(row)
            self._record.write_sweep(row | {"next_call": state.counts.next_id})
