"""A comparison that is ready to go on. Each round is on record from its beginning."""

import dataclasses
import sys
from collections.abc import Iterable
from typing import Any

from sdfl_dist.driver.context import Context, Settings
from sdfl_dist.driver.core import Core
from sdfl_dist.driver.designs.calls import DesignCalls
from sdfl_dist.driver.designs.common import risk_notes
from sdfl_dist.driver.designs.estimates import estimates
from sdfl_dist.driver.designs.selection import selection
from sdfl_dist.driver.designs.stages import Selecting, Tabulating, race_of
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.resume import require_budget
from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.designs.compared import Compared
from sdfl_dist.results.running.state import RunState
from sdfl_dist.simulators.calls import Call, Outcome
from sdfl_dist.store.calls_table import attach_calls
from sdfl_dist.store.files.reused import Reused
from sdfl_dist.store.files.settings_file import save_designs
from sdfl_dist.store.record import Record
from sdfl_dist.utils.text import counted

CALLS_PER_DESIGN = 100  # by default


@dataclasses.dataclass
class OpenDesigns:
    problem: Problem
    settings: Settings
    state: RunState
    record: Record
    reused: Reused | None

    def prepare(self) -> bool:
        """Take on the designs and limits that are given now. False if no call is needed."""
        problem, settings, state, record = self.problem, self.settings, self.state, self.record
        assert problem.designs
        before, ended = state.search, (state.status, state.reason, state.budget)
        state.search = save_designs(problem)
        if not self._goes_on_with_rounds(before):
            record.charge_backlog(state.counts)
            state.out.clear()
        heard = (each for each in record.earlier_calls() if not self._is_out(each[0]))
        self._calls = calls_of(problem, settings.seeds, self.reused, heard)
        spent = state.counts.nfev + record.uncharged
        rounds = settings.batch, settings.overlap
        self.limits = Limits(self._budget(spent), settings.max_time, *rounds, spent, settings.began)
        self.context = Context(settings.seeds, self.limits, state, record)
        for message in settings.notes:
            state.note(message)
        self._kind = Tabulating if problem.designs.replications else Selecting
        if state.out or (stage := self._kind(self.context, problem, self._calls)).requests():
            state.status, state.reason = None, ""
            for message in risk_notes(problem, self.limits.calls):
                warn(message)
            return True
        stage.finish()
        self.limits.apply_to(state)
        if (state.search, (state.status, state.reason, state.budget)) != (before, ended):
            record.checkpoint(state, stage.save, urgent=True)
        return False

    def core(self, context: Context) -> Core:
        core = Core(context, self.problem.goal, [self._kind(context, self.problem, self._calls)])
        core.records_rounds = True
        return core

    def result(self, unfinished: str) -> Compared:
        for each in self.state.out:
            self._calls.add_round(each)
        result = conclude(self.problem, self.settings.seeds, self.state, self._calls, unfinished)
        if self.settings.folder:
            attach_calls(result, self.settings.folder, self.problem)
        return result

    def _is_out(self, call: Call) -> bool:
        return any(call.id in each.ids for each in self.state.out)

    def _goes_on_with_rounds(self, before: dict[str, Any] | None) -> bool:
        """Those that are out, if they are still wanted and account for the latest calls."""
        designs = self.problem.designs
        requests = (r for each in self.state.out for r in each.requests)
        assert designs
        return (
            (designs.replications or 0) >= (before and before["replications"] or 0)
            and all(request.point.tobytes() in designs.by_point for request in requests)
            and all(self._is_out(call) for call, _ in self.record.waiting())
        )

    def _budget(self, spent: int) -> int | None:
        designs, settings = self.problem.designs, self.settings
        assert designs
        if designs.replications:
            lacking = (designs.replications - self._calls.asked(self.state.out)).clip(0)
            return self.state.spent + int(lacking.sum())
        allowed, budget = race_of(self.problem).allowed, settings.budget
        if budget is None and settings.max_time is None:
            budget = self.state.budget or spent + CALLS_PER_DESIGN * int(allowed.sum())
        require_budget(budget, spent)
        untried = int((allowed & (self._calls.asked(self.state.out) == 0)).sum())
        if (budget or sys.maxsize) < spent + untried:
            earlier = f", beside the {counted(spent, 'call')} already made" if spent else ""
            raise InputError(
                f"budget is {budget:,}, too small to try each design: {untried:,} must have a "
                f"first call{earlier}. Give a budget of at least {spent + untried:,}, or fewer "
                "designs. To tell them apart usually takes 20 calls or more for each."
            )
        return budget


def calls_of(
    problem: Problem, seeds: Seeds, reused: Reused | None, own: Iterable[tuple[Call, Outcome]]
) -> DesignCalls:
    assert problem.designs
    calls = DesignCalls(problem.designs, seeds)
    if reused:
        calls.add(reused.points, reused.seeds, reused.calls)
    calls.add_finished(own, problem.goal)
    return calls


def conclude(
    problem: Problem, seeds: Seeds, state: RunState, calls: DesignCalls, unfinished: str
) -> Compared:
    assert problem.designs
    kind = estimates if problem.designs.replications else selection
    return kind(problem.with_lists(calls.names), seeds, state, calls, unfinished)
