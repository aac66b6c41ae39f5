"""A run that is ready to go on, whoever makes its calls: its folder, its limits and its stages."""

import copy
import dataclasses
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sdfl_dist.driver import format_1, resume
from sdfl_dist.driver.context import Context, Settings
from sdfl_dist.driver.core import Core
from sdfl_dist.driver.designs.open_designs import OpenDesigns
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.reuse.matching import matched
from sdfl_dist.driver.reuse.sources import name_of, read_source
from sdfl_dist.driver.stage import Scripted, Stage
from sdfl_dist.driver.stages.confirming import Confirming
from sdfl_dist.driver.stages.final_estimate import final_estimate
from sdfl_dist.driver.stages.front_estimate import front_estimate
from sdfl_dist.driver.stages.lengths import FindingLengths
from sdfl_dist.driver.stages.opening import Opening
from sdfl_dist.driver.stages.searching import Searching
from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.calls.budget import default_budget
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.conclusion import conclude
from sdfl_dist.results.result import Result
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.tradeoff import Tradeoff
from sdfl_dist.store.calls_table import attach_calls
from sdfl_dist.store.changes import refuse_other_designs
from sdfl_dist.store.files.reused import Reused
from sdfl_dist.store.files.settings_file import Description, describe
from sdfl_dist.store.reading import seeds_beside
from sdfl_dist.store.record import Record
from sdfl_dist.store.run_folder import open_folder

BEGUN = (
    "This run has already begun, and keeps to the earlier calls that it began with. For this reuse "
    "to count, give a new run folder, and reuse the present one as well."
)


@dataclasses.dataclass
class OpenRun:
    problem: Problem
    settings: Settings
    state: RunState
    record: Record
    reused: Reused | None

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
        if goes_on and budget:
            for message in self.context.final_calls(self.problem.goal).notes(budget):
                warn(message)
        return goes_on

    def core(self, context: Context) -> Core:
        stages = partial(self._stages, context)
        if self.problem.goal.lacks_lengths and self.state.status is None:
            first = FindingLengths(Opening(context, self.problem), self._adopt_lengths, stages)
            return Core(context, self.problem.goal, [first])
        return Core(context, self.problem.goal, stages())

    def _adopt_lengths(self) -> None:
        self.problem = self.problem.with_lists(self.state.experience.names)
        self.state.search = self.settings.method.start(self.problem).checkpoint()

    def _stages(self, context: Context) -> list[Stage]:
        problem, state = self.problem, self.state
        searching = Searching(context, problem, self.settings, self.reused)
        if state.search is None:
            format_1.start_search(searching, state, self.record)
        confirming, stages = Confirming(context, problem, searching), list[Stage]()
        is_verdict_first = state.confirmation.is_before_search
        will_search = state.status is None or is_verdict_first
        # A stage that is over stays out, or it would write off the recorded calls of the next one.
        if is_verdict_first:
            stages.append(confirming)
        if will_search:
            stages.append(searching)
        if problem.goal.on_outputs and (will_search or state.confirmation.planned > 0):
            stages.append(confirming)
        last = front_estimate if problem.goal.objectives else final_estimate
        return [*stages, Scripted(last(context, problem))]

    def result(self, unfinished: str) -> Result | Tradeoff:
        """`unfinished` says why the run has no answer yet, if it has none."""
        seeds, folder = self.settings.seeds, self.settings.folder
        result = conclude(self.problem, seeds, self.state, unfinished, folder is not None)
        if folder:
            attach_calls(result, folder, self.problem)
        return result


Opened = OpenRun | OpenDesigns


@contextmanager
def open_run(problem: Problem, settings: Settings) -> Iterator[Opened]:
    kind = OpenDesigns if problem.designs else OpenRun
    if (folder := settings.folder) is None:
        seeds, reused = _earlier_calls(problem, settings)
        settings = dataclasses.replace(settings, seeds=seeds_beside(reused, problem, seeds))
        yield kind(problem, settings, _fresh(problem, settings, reused), Record(), reused)
        return
    names = list(map(name_of, settings.reuse))
    description = describe(problem, settings.seeds, settings.method)

    def begin() -> tuple[Description, Reused | None]:
        seeds, reused = _earlier_calls(problem, settings)
        if not reused:
            return description, None
        return describe(problem, seeds, settings.method) | {"reuse": names}, reused

    deadline = settings.began + (settings.max_time or math.inf)
    with open_folder(folder, description, settings.given, deadline, begin) as (contents, record):
        if names and names != contents.description.get("reuse"):
            warn(BEGUN)
        goal = _as_recorded(problem, contents.problem)
        if problem.designs:
            refuse_other_designs(folder, contents.problem, problem)
        problem = dataclasses.replace(problem if problem.designs else contents.problem, goal=goal)
        state = contents.state or _fresh(problem, settings, contents.reused)
        problem = problem.with_lists(state.experience.names)
        seeds = copy.copy(contents.seeds)
        seeds.rng = (settings.seeds if "rng" in settings.given else seeds).rng
        settings = dataclasses.replace(settings, seeds=seeds)
        yield kind(problem, settings, state, record, contents.reused)


def _earlier_calls(problem: Problem, settings: Settings) -> tuple[Seeds, Reused | None]:
    """Unless a seed is given, designs go on with those of the first run folder."""
    seeds, folder = settings.seeds, settings.folder
    if folder and any(
        isinstance(s, Path) and s.resolve() == folder.resolve() for s in settings.reuse
    ):
        raise InputError(f"reuse names this run's own folder, {folder}. Give a new run_dir.")
    if not (sources := [read_source(each, problem) for each in settings.reuse]):
        return seeds, None
    if problem.designs and "rng" not in settings.given:
        theirs = next((each.stream for each in sources if each.stream), seeds)
        seeds = Seeds.restored(
            theirs.rng, theirs.keys.tolist(), min(theirs.max_seed, seeds.max_seed)
        )
    return seeds, matched(sources, problem, seeds)


def _as_recorded(given: Problem, recorded: Problem) -> Goal:
    """The functions and objects that no folder holds, under the texts that `load` will show."""
    pairs = zip(given.goal.constraints, recorded.goal.constraints, strict=True)
    constraints = tuple(dataclasses.replace(own, text=saved.text) for own, saved in pairs)
    return dataclasses.replace(given.goal, text=recorded.goal.text, constraints=constraints)


def _fresh(problem: Problem, settings: Settings, reused: Reused | None) -> RunState:
    state = RunState(problem.x0.copy(), None)
    if problem.designs:
        state.overlap = 1  # its rounds are narrow, and depend little on the one before
    else:
        state.search = settings.method.start(problem).checkpoint()
    if reused:
        state.reused, state.notes = reused.seeds.size, reused.notes.copy()
    return state
