"""From checked arguments to a result: opens the runner and the bar, and drives a run to its end."""

import logging
from contextlib import suppress

from sdfl_dist.driver import resume
from sdfl_dist.driver.context import Settings
from sdfl_dist.driver.diagnosis import explaining
from sdfl_dist.driver.loop import drive
from sdfl_dist.driver.open_run import Opened, open_run
from sdfl_dist.driver.signals import ending_on_sigterm
from sdfl_dist.errors import ClusterError, collecting_notes, warn
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.results.result import Result
from sdfl_dist.runners import open_runner
from sdfl_dist.simulators.fingerprint import fingerprint
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.watching.idle_hint import IdleHint
from sdfl_dist.watching.progress import announcer, open_progress

LOG = logging.getLogger("sdfl_dist")


def run(simulator: Simulator, problem: Problem, settings: Settings) -> Result | Tabular:
    again = " Running it again resumes it." if settings.folder else ""
    with open_run(problem, settings) as opened:
        state, record = opened.state, opened.record
        if settings.folder or opened.reused:
            resume.check_simulator(state, fingerprint(simulator), opened.reused)
        if not opened.prepare():
            return opened.result("")
        program = None if simulator.is_python else fingerprint(simulator)
        try:
            passing = _make_calls(simulator, opened)
        except ClusterError as error:
            record.charge_backlog(state.counts)
            error.result = opened.result(f"The run was stopped.{again}")
            if state.counts.any_success:
                error.args = (f"{error} {_where_calls_are(settings)}",)
            raise
        record.charge_backlog(state.counts)  # what an interrupt left of the replay
        if program and program != fingerprint(simulator):  # it runs from where it is
            state.warn(resume.CHANGED)
        if settings.folder is None:  # else a resume uses what an interrupt left
            state.counts.nunused += len(record.made_ahead)
        if state.counts.nfail and (kept := simulator.failed_folders):
            LOG.warning("The first failed calls are kept in %s", kept)
        for note in state.seed_check.notes():
            warn(note)
        result = opened.result(f"The run was interrupted.{again}")
    result.notes.extend(passing)
    return result


def _make_calls(simulator: Simulator, opened: Opened) -> list[str]:
    """Returns notes that the folder does not keep."""
    problem, settings, state, limits = opened.problem, opened.settings, opened.state, opened.limits
    placement = settings.placement._replace(
        deadline=limits.deadline,
        overlap=state.overlap if settings.overlap is None else settings.overlap,
        one_by_one=bool(settings.folder or limits.max_time),
    )
    # An executor's calls may run in this process, or in forks of it that inherit a handler.
    is_in_process = placement.workers == 0 or placement.executor is not None
    with (
        suppress(KeyboardInterrupt),
        collecting_notes(state.notes),
        ending_on_sigterm(settings.folder, is_in_process),
        open_runner(simulator, placement, announcer(settings.progress)) as runner,
        open_progress(settings.progress, limits.calls, limits.earlier) as progress,
    ):
        context = opened.context._replace(progress=progress)
        hint = IdleHint(problem, settings.method, settings.lookahead, state, runner)
        with explaining(simulator, runner, context, problem.goal):
            drive(opened.core(context), runner, hint.consider, placement.executor is not None)
        progress.expect(state.counts.nfev)
        hint.consider(is_over=True)
        if runner.waiting_for:
            return [f"The time ran out while the run waited for {runner.waiting_for}."]
    return []


def _where_calls_are(settings: Settings) -> str:
    if settings.folder:
        return f"The finished calls are in {settings.folder}, and running it again resumes the run."
    return "The error's `result` has the answer so far. With a run_dir, such a run can resume."
