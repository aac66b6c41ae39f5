"""The search as a stage, in the user's variables and sign. It records where the search stands."""

import copy
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import OptimizeResult

from sdfl_dist.driver.context import Context, Settings
from sdfl_dist.driver.diagnosis import Outages
from sdfl_dist.driver.limits import Stop
from sdfl_dist.driver.stage import Meanwhile, Proposal, Stage
from sdfl_dist.driver.stages.confirmation_budget import ConfirmationBudget
from sdfl_dist.driver.stages.findings import findings, front_in_x
from sdfl_dist.driver.stages.opening import Opening
from sdfl_dist.driver.tries import begin_try
from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.calls.seeds import FIRST_HELD_OUT
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.running import running_estimate
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.running.state import Findings
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.search.blas import one_thread
from sdfl_dist.search.front.search import FrontSearch
from sdfl_dist.search.protocol import Answer, Heard
from sdfl_dist.simulators.calls import Finished
from sdfl_dist.store.files.journal import Table, table_of, tabulate
from sdfl_dist.store.files.reused import NO_SEED, Reused
from sdfl_dist.utils.arrays import Floats

NARROWEST = 3  # calls in a round, while they would probably all fail
SHORT_STEPS = "The steps fell below the tolerance."
NO_BETTER_CHOICES = "No other choices seem better."
UNBOUNDED = (
    "The objective seems unbounded: it kept improving however far the variables went. Check its "
    "sign, or give bounds."
)


class Searching(Stage):
    def __init__(
        self, context: Context, problem: Problem, settings: Settings, reused: Reused | None = None
    ) -> None:
        self._seeds, self._limits, self._state, self._record, self._progress = context
        self._problem, self._settings, self._needed = problem, settings, problem.goal.outputs
        self._opening, self._outages = Opening(context, problem), Outages(self._state)
        self._is_wide, self._offered = settings.method.has_wide_rounds, 0
        self._final = context.final_calls(problem.goal)
        self._kept = ConfirmationBudget(context, problem)
        self._stop: Stop | None = None
        self._is_mid_sweep, self._reused = False, reused
        with one_thread():
            self.search = settings.method.start(problem, int(self._seeds.keys[0, 0]))
            if self._state.search is not None:
                self.search.restore(self._state.search)

    @property
    def overlaps(self) -> bool:  # type: ignore[override]
        """Calls that fail at once would race through the budget while slow ones are out."""
        return self.search.overlaps and not self._state.counts.outage_seeds

    @property
    def is_at_rest(self) -> bool:  # type: ignore[override]
        return not (self._stop or self._is_mid_sweep)

    def propose(self) -> Proposal | None:
        if self._stop or self._state.status is not None:  # a verdict has taken the new calls
            return None
        if opening := self._opening.requests():
            return Proposal(opening)
        try:
            return self._next_round()
        except Stop as stop:
            self._stop = stop
            return None

    def _next_round(self) -> Proposal:
        state, problem, search, opening = self._state, self._problem, self.search, self._opening
        if not problem.space.size:
            raise Stop(Status.CONVERGED, "All variables are fixed.")
        if search.converged:
            is_all_choices = set(problem.names) <= {*problem.choices, *problem.fixed}
            raise Stop(Status.CONVERGED, NO_BETTER_CHOICES if is_all_choices else SHORT_STEPS)
        self._progress.expect(self._limits.reachable(state.spent))
        self._kept.watch(search.need)
        left = max(state.plan - state.spent - self._held_back(state.plan), 0)
        if self._reused and state.reused and not state.has_taught_reused:
            state.has_taught_reused = self._offer(self._reused, left)
        size = NARROWEST if self._outages.is_suspected else state.batch
        with one_thread():
            batch = search.propose(left, size, is_alone=not state.out)
        self._is_mid_sweep = not self._is_wide
        if problem.space.has_escaped(search.x):
            raise Stop(Status.UNBOUNDED, UNBOUNDED)
        self.record_position(search.x)
        cost = sum(request.count for request in batch.requests)
        reserve = self._limits.admit(cost, state.spent, self._held_back)
        requests = [*map(self._expanded, batch.requests), *opening.repeat()]
        looks_ahead = self._settings.lookahead and not self._is_wide
        guesses = map(self._expanded, batch.guesses) if looks_ahead else None
        return Proposal(requests, batch.plan, reserve, guesses, self._certain())

    def _held_back(self, plan: int) -> int:
        return self._opening.held_back(plan) + self._kept.beyond_final_estimate(
            plan, self.search.need
        )

    def _expanded(self, request: Request) -> Request:
        return request._replace(point=self._problem.expand(request.point))

    def _certain(self) -> Iterator[Request]:
        """The calls at x0 that are to come however the search ends, short of an interrupt.

        Without noise the estimate is cut short, and under a time limit its size is not known. A
        confirmation may move on to other seeds.
        """
        state, pairs = self._state, min(self._final.at_x0(self._state.plan), self._seeds.half)
        is_needed = state.at_x0.size and not (
            self._problem.goal.objective_is_known or self._kept.is_wanted
        )
        if is_needed and state.seed_check.saw_noise and self._limits.max_time is None:
            for offset in range(max(state.at_x0.size, self._offered), pairs):
                self._offered = offset + 1
                yield Request(self._problem.x0, state.held_out + offset, 1)

    def hear(self, rounds: list[Round], meanwhile: Meanwhile) -> None:
        for each in rounds:
            if each.plan is None and each.is_over:
                self._opening.hear(each)
                self._outages.skip()
                self._kept.warn_if_too_small()
        self.search.back_off(self._kept.most(self._state.plan))
        own = [each for each in rounds if each.plan is not None]
        if heard := [self._heard(each) for each in own if not each.is_cut]:
            with meanwhile(), one_thread():
                has_swept = self.search.hear(heard)
            if has_swept:
                self._end_sweep(meanwhile)
            if self.is_at_rest and not any(each.is_cut for each in rounds):
                self._outages.watch(self.search.replications)
        for each in (each for each in own if each.is_cut):
            self._teach_cut(each)
        if any(each.is_cut for each in rounds):
            self._stop = self._stop or self._limits.reached(self._state.spent)

    def _heard(self, of: Round) -> Heard:
        requests, samples, needed = of.requests, of.samples(), self._needed
        if requests[-1].first >= FIRST_HELD_OUT:
            requests, again = requests[:-1], samples.pop()
            if not of.missing:
                self._state.compare_repeat(again.of(needed)[0], needed)
        if not of.missing:
            self._state.watch([request.point for request in requests], samples, needed)
            self._remember_at_x(requests, samples)
        pairs = zip(requests, samples, strict=True)
        values = [got.of(needed) if got.size == asked.count else None for asked, got in pairs]
        return Heard(of.plan, values, not of.missing)

    def _remember_at_x(self, requests: list[Request], samples: list[Replications]) -> None:
        x, pairs = self._state.x.tobytes(), zip(requests, samples, strict=True)
        if at_x := [got.of(self._needed) for asked, got in pairs if asked.point.tobytes() == x]:
            running_estimate.remember(self._state, self._problem.goal, np.vstack(at_x))

    def _end_sweep(self, meanwhile: Meanwhile) -> None:
        state, problem, self._is_mid_sweep = self._state, self._problem, False
        state.x, state.fun = problem.expand(self.search.x), self._value
        state.likely = running_estimate.likely_range(state, problem.goal)
        if isinstance(self.search, FrontSearch) and len(self.search.front.points):
            state.findings = Findings(front=front_in_x(problem, self.search.front))
        if row := state.end_sweep(problem, self.search.steps, self.search.replications):
            self._record.write_sweep(
                row | {"likely": state.likely, "next_call": state.counts.next_id}
            )
            has_stopped_it = self._stop and self._stop.status == Status.CALLBACK
            if self._settings.callback and not has_stopped_it:
                try:
                    with meanwhile():
                        self._settings.callback(OptimizeResult(copy.deepcopy(row)))
                except StopIteration:
                    self._stop = Stop(Status.CALLBACK, "The callback stopped the search.")

    def learn(self, calls: Finished) -> None:
        table, self._stop = table_of(calls, self._problem), None
        for request in self._opening.repeat():
            (seed,) = self._seeds.take(request.first, 1)
            for again in table.outputs[table.seeds == seed][:1]:
                self._state.compare_repeat(again, self._needed)
        self._state.watch_unasked(table.points, table.outputs)
        self._outages.skip()
        self.teach(table)
        self.record_position(self.search.x)

    def _teach_cut(self, cut: Round) -> None:
        calls = (
            (0, asked.point, seed, row)
            for asked, got in zip(cut.requests, cut.samples(), strict=True)
            for seed, row in zip(
                self._seeds.take(asked.first, got.size), got.of(self._needed), strict=True
            )
        )
        self.teach(tabulate(calls, self._problem))

    def teach(self, calls: Table) -> None:
        """Calls of this run. The final estimate's must stay unseen by the search."""
        draws, order = self._seeds.draws(calls.seeds), np.argsort(calls.ids, kind="stable")
        rows, self._is_mid_sweep = order[draws[order] < FIRST_HELD_OUT], False
        points = self._problem.reduce(calls.points[rows])
        seeds = calls.seeds[rows].tolist()
        self.search.back_off(self._kept.most(self._state.plan))
        with one_thread():
            self.search.learn(
                points, seeds, calls.outputs[rows], int(draws[rows].max(initial=-1)) + 1
            )

    def _offer(self, reused: Reused, left: int) -> bool:
        """Calls without a seed count as having one of their own."""
        seeds = np.where(reused.seeds == NO_SEED, -1 - np.arange(reused.seeds.size), reused.seeds)
        points = self._problem.reduce(reused.points)
        outputs = reused.calls.of(self._needed)
        self.search.back_off(self._kept.most(self._state.plan))
        with one_thread():
            return self.search.reuse(points, seeds.tolist(), outputs, left)

    def finish(self) -> None:
        """The answer is saved before its estimate, which any processor can then finish."""
        if not self._stop:
            return
        self._outages.warn_of_large_seeds()
        state, calls = self._state, self._kept.after_search(self._stop.status)
        self.search.back_off(calls)
        with one_thread():
            self._take(self.search.answer())
        if calls:
            if np.array_equal(state.x, self._problem.x0):
                state.at_answer = state.at_x0
            begin_try(state, self._final, calls)
        state.status, state.reason = int(self._stop.status), self._stop.reason
        self._stop, self._is_mid_sweep = None, False

    def find_safer(self, shortfall: Shortfall, calls: int) -> bool:
        """Whether the search has another answer, which so many calls should confirm."""
        self.search.back_off(calls)
        with one_thread():
            answer = self.search.safer(shortfall)
        if answer:
            self._take(answer)
        return bool(answer)

    def _take(self, answer: Answer) -> None:
        self.record_position(answer.point)
        self._state.findings = findings(self._problem, answer)

    def save(self) -> None:
        self._state.search = self.search.checkpoint()

    def record_position(self, point: Floats) -> None:
        state, x, fun = self._state, self._problem.expand(point), self._value
        has_moved = not np.array_equal(np.append(x, fun), np.append(state.x, state.fun), True)
        state.x, state.fun = x, fun
        if has_moved:
            state.likely = running_estimate.likely_range(state, self._problem.goal)
            row = {"nfev": state.heard.calls, "x": x, "fun": fun, "likely": state.likely}
            self._record.write_sweep(row)
        if not math.isnan(fun):
            self._progress.show(running_estimate.in_words(fun, state.likely))

    @property
    def _value(self) -> float:
        return float(self._problem.sign * self.search.value)
