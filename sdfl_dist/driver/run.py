"""From checked arguments to a result: opens the folder, the runner and the bar for the driver."""

import dataclasses
import logging
import math
from contextlib import suppress

from sdfl_dist.driver import format_1, resume
from sdfl_dist.driver.confirming import Confirming
from sdfl_dist.driver.context import Context, Settings
from sdfl_dist.driver.core import Core
from sdfl_dist.driver.diagnosis import explaining
from sdfl_dist.driver.final_estimate import final_estimate
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.loop import drive
from sdfl_dist.driver.searching import Searching
from sdfl_dist.driver.signals import ending_on_sigterm
from sdfl_dist.driver.stage import Scripted, Stage
from sdfl_dist.errors import collecting_notes, warn
from sdfl_dist.problem.budget import default_budget
from sdfl_dist.problem.goal import Goal
from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.conclusion import conclude
from sdfl_dist.results.result import Result
from sdfl_dist.results.state import RunState
from sdfl_dist.runners import open_runner
from sdfl_dist.simulators.fingerprint import fingerprint
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.store.calls_table import attach_calls
from sdfl_dist.store.record import Record
from sdfl_dist.store.run_folder import open_folder
from sdfl_dist.store.settings_file import describe
from sdfl_dist.watching.idle_hint import IdleHint
from sdfl_dist.watching.progress import announcer, open_progress

LOG = logging.getLogger("sdfl_dist")


def run(simulator: Simulator, problem: Problem, settings: Settings) -> Result:
    if (folder := settings.folder) is None:
        return _run(simulator, problem, settings, _fresh(problem, settings), Record())
    description = describe(problem, settings.seeds, settings.method)
    deadline = settings.began + (settings.max_time or math.inf)
    with open_folder(folder, description, settings.given, deadline) as (contents, record):
        problem = dataclasses.replace(
            contents.problem, goal=_as_recorded(problem, contents.problem)
        )
        state = contents.state or _fresh(problem, settings)
        rng = (settings if "rng" in settings.given else contents).seeds.rng
        seeds = Seeds.restored(rng, contents.seeds.keys.tolist(), contents.seeds.max_seed)
        settings = dataclasses.replace(settings, seeds=seeds)
        resume.check_simulator(state, fingerprint(simulator))
        result = _run(simulator, problem, settings, state, record)
    attach_calls(result, folder, problem)
    return result


def _as_recorded(given: Problem, recorded: Problem) -> Goal:
    """The functions and objects that no folder holds, under the texts that `load` will show."""
    pairs = zip(given.goal.constraints, recorded.goal.constraints, strict=True)
    constraints = tuple(dataclasses.replace(own, text=saved.text) for own, saved in pairs)
    return dataclasses.replace(given.goal, text=recorded.goal.text, constraints=constraints)


def _fresh(problem: Problem, settings: Settings) -> RunState:
    return RunState(problem.x0.copy(), settings.method.start(problem).checkpoint())


def _run(
    simulator: Simulator, problem: Problem, settings: Settings, state: RunState, record: Record
) -> Result:
    budget, max_time = settings.budget, settings.max_time
    if budget is None and max_time is None:
        budget, max_time = state.budget, None if state.budget else state.max_time
    if budget is None and max_time is None:
        budget = default_budget(problem.space.size)
    spent = state.counts.nfev + record.uncharged
    limits = Limits(
        budget, max_time, settings.batch, settings.overlap, spent, settings.began, settings.confirm
    )
    overlap = state.overlap if settings.overlap is None else settings.overlap
    is_watched = bool(settings.folder or max_time)
    placement = settings.placement._replace(
        deadline=limits.deadline, overlap=overlap, one_by_one=is_watched
    )
    passing = []  # notes that the folder does not keep
    if resume.prepare(problem, Context(settings.seeds, limits, state, record), spent):
        for message in settings.notes:
            state.note(message)
        program = None if simulator.is_python else fingerprint(simulator)
        with (
            suppress(KeyboardInterrupt),
            collecting_notes(state.notes),
            ending_on_sigterm(settings.folder, settings.placement.workers == 0),
            open_runner(simulator, placement, announcer(settings.progress)) as runner,
            open_progress(settings.progress, budget, spent) as progress,
        ):
            context = Context(settings.seeds, limits, state, record, progress)
            hint = IdleHint(problem, settings.method, settings.lookahead, state, runner)
            with explaining(simulator, runner, context, problem.goal):
                drive(Core(context, _stages(context, problem, settings)), runner, hint.consider)
            progress.expect(state.counts.nfev)
            hint.consider(is_over=True)
            if runner.waiting_for:
                passing.append(f"The time ran out while the run waited for {runner.waiting_for}.")
        record.charge_backlog(state.counts)  # what an interrupt left of the replay
        if program and program != fingerprint(simulator):  # it runs from where it is
            state.warn(resume.CHANGED)
        if settings.folder is None:  # else a resume uses what an interrupt left
            state.counts.nunused += len(record.made_ahead)
        if state.counts.nfail and (kept := simulator.failed_folders):
            LOG.warning("The first failed calls are kept in %s", kept)
        for note in state.seed_check.notes():
            warn(note)
    again = " Running it again resumes it." if settings.folder else ""
    unfinished = f"The run was interrupted.{again}"
    result = conclude(problem, settings.seeds, state, unfinished, settings.folder is not None)
    result.notes += passing
    return result


def _stages(context: Context, problem: Problem, settings: Settings) -> list[Stage]:
    searching, state = Searching(context, problem, settings), context.state
    if state.search is None:
        format_1.start_search(searching, state, context.record)
    confirming, stages = Confirming(context, problem, searching), list[Stage]()
    is_verdict_first = state.confirmation.is_before_search
    will_search = state.status is None or is_verdict_first
    # A stage that is over stays out, or it would write off the recorded calls of the next one.
    stages += [confirming] * is_verdict_first
    stages += [searching] * will_search
    may_confirm = will_search or state.confirmation.planned > 0
    stages += [confirming] * (may_confirm and bool(problem.goal.on_outputs))
    return [*stages, Scripted(final_estimate(context, problem))]
