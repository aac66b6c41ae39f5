"""A run that is ready to go on, whoever makes its calls: its folder, its limits and its stages."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import contextmanager

from sdfl_dist.driver import format_1, resume
from sdfl_dist.driver.confirming import Confirming
from sdfl_dist.driver.context import Context, Settings
from sdfl_dist.driver.core import Core
from sdfl_dist.driver.final_estimate import final_estimate
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.searching import Searching
from sdfl_dist.driver.stage import Scripted, Stage
from sdfl_dist.problem.budget import default_budget
from sdfl_dist.problem.goal import Goal
from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.conclusion import conclude
from sdfl_dist.results.result import Result
from sdfl_dist.results.state import RunState
from sdfl_dist.store.calls_table import attach_calls
from sdfl_dist.store.record import Record
from sdfl_dist.store.run_folder import open_folder
from sdfl_dist.store.settings_file import describe


@dataclasses.dataclass
class OpenRun:
    problem: Problem
    settings: Settings
    state: RunState
    record: Record

    def prepare(self) -> bool:
        """Take on the limits that are given now. False if the run has nothing left to do."""
        settings, state = self.settings, self.state
        budget, max_time = settings.budget, settings.max_time
        if budget is None and max_time is None:
            budget, max_time = state.budget, None if state.budget else state.max_time
        if budget is None and max_time is None:
            budget = default_budget(self.problem.space.size)
        spent = state.counts.nfev + self.record.uncharged
        rounds = settings.batch, settings.overlap
        self.limits = Limits(budget, max_time, *rounds, spent, settings.began, settings.confirm)
        self.context = Context(settings.seeds, self.limits, state, self.record)
        if goes_on := resume.prepare(self.problem, self.context, spent):
            for message in settings.notes:
                state.note(message)
        return goes_on

    def core(self, context: Context) -> Core:
        problem, state = self.problem, self.state
        searching = Searching(context, problem, self.settings)
        if state.search is None:
            format_1.start_search(searching, state, self.record)
        confirming, stages = Confirming(context, problem, searching), list[Stage]()
        is_verdict_first = state.confirmation.is_before_search
        will_search = state.status is None or is_verdict_first
        # A stage that is over stays out, or it would write off the recorded calls of the next one.
        stages += [confirming] * is_verdict_first
        stages += [searching] * will_search
        may_confirm = will_search or state.confirmation.planned > 0
        stages += [confirming] * (may_confirm and bool(problem.goal.on_outputs))
        return Core(context, [*stages, Scripted(final_estimate(context, problem))])

    def result(self, unfinished: str) -> Result:
        """`unfinished` says why the run has no answer yet, if it has none."""
        seeds, folder = self.settings.seeds, self.settings.folder
        result = conclude(self.problem, seeds, self.state, unfinished, folder is not None)
        if folder:
            attach_calls(result, folder, self.problem)
        return result


@contextmanager
def open_run(problem: Problem, settings: Settings) -> Iterator[OpenRun]:
    if (folder := settings.folder) is None:
        yield OpenRun(problem, settings, _fresh(problem, settings), Record())
        return
    description = describe(problem, settings.seeds, settings.method)
    deadline = settings.began + (settings.max_time or math.inf)
    with open_folder(folder, description, settings.given, deadline) as (contents, record):
        problem = dataclasses.replace(
            contents.problem, goal=_as_recorded(problem, contents.problem)
        )
        state = contents.state or _fresh(problem, settings)
        rng = (settings if "rng" in settings.given else contents).seeds.rng
        seeds = Seeds.restored(rng, contents.seeds.keys.tolist(), contents.seeds.max_seed)
        yield OpenRun(problem, dataclasses.replace(settings, seeds=seeds), state, record)


def _as_recorded(given: Problem, recorded: Problem) -> Goal:
    """The functions and objects that no folder holds, under the texts that `load` will show."""
    pairs = zip(given.goal.constraints, recorded.goal.constraints, strict=True)
    constraints = tuple(dataclasses.replace(own, text=saved.text) for own, saved in pairs)
    return dataclasses.replace(given.goal, text=recorded.goal.text, constraints=constraints)


def _fresh(problem: Problem, settings: Settings) -> RunState:
    return RunState(problem.x0.copy(), settings.method.start(problem).checkpoint())
