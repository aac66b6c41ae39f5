"""From checked arguments to a result: opens the folder, the runner and the bar for the driver."""

import dataclasses
import logging
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sdfl_dist.driver import resuming
from sdfl_dist.driver.audit import ALL_EQUAL
from sdfl_dist.driver.conclusion import conclude
from sdfl_dist.driver.ledger import Hopeless
from sdfl_dist.driver.limits import Limits
from sdfl_dist.driver.loop import Driver
from sdfl_dist.driver.progress import announcer, open_progress
from sdfl_dist.driver.record import Record
from sdfl_dist.driver.signals import ending_on_sigterm
from sdfl_dist.driver.state import RunState
from sdfl_dist.errors import warn
from sdfl_dist.problem import Problem
from sdfl_dist.result import Result
from sdfl_dist.runners import open_runner
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.settings import Settings, default_budget
from sdfl_dist.simulators.fingerprint import fingerprint
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.store.calls import attach_calls
from sdfl_dist.store.folder import open_folder

LOG = logging.getLogger("sdfl_dist")
IDLE = (
    "The workers were idle for %.0f%% of the run. With lookahead=True they make likely calls "
    "early, which gives the same result sooner, at the cost of some calls outside the budget."
)


class Invocation(NamedTuple):
    """What may differ between a run and its resume."""

    budget: int | None
    max_time: float | None
    placement: Placement
    progress: bool | None
    folder: Path | None
    given: set[str]  # which of `rng` and `step` the caller chose


def launch(simulator: Simulator, problem: Problem, settings: Settings, now: Invocation) -> Result:
    if now.folder is None:
        return _run(simulator, problem, settings, now, _fresh(problem, settings), Record())
    with open_folder(now.folder, problem, settings, now.given) as (contents, record):
        problem = contents.problem
        state = resuming.recorded_state(contents) or _fresh(problem, settings)
        if "rng" not in now.given:
            settings = dataclasses.replace(settings, seeds=contents.settings.seeds)
        resuming.check_simulator(state, fingerprint(simulator))
        result = _run(simulator, problem, settings, now, state, record)
    attach_calls(result, now.folder, problem)
    return result


def _fresh(problem: Problem, settings: Settings) -> RunState:
    return RunState(problem.x0.copy(), settings.method.start(problem.space).checkpoint())


def _run(
    simulator: Simulator,
    problem: Problem,
    settings: Settings,
    now: Invocation,
    state: RunState,
    record: Record,
) -> Result:
    budget, max_time, spent = now.budget, now.max_time, state.tally.nfev + record.uncharged
    if budget is None and max_time is None:
        budget, max_time = state.budget, None if state.budget else state.max_time
    if budget is None and max_time is None:
        budget = default_budget(problem.space.size)
    limits = Limits(budget, max_time, spent)
    if resuming.prepare(state, record, budget, spent):
        idle_share, program = 0.0, None if simulator.is_python else fingerprint(simulator)
        try:
            with (
                suppress(KeyboardInterrupt),
                ending_on_sigterm(now.folder, now.placement.workers == 0),
                open_runner(simulator, now.placement, announcer(now.progress)) as runner,
                open_progress(now.progress, budget, spent) as progress,
            ):
                Driver(problem, settings, limits, state, record, runner, progress).run()
                progress.expect(state.tally.nfev)
                idle_share = runner.idle_share
        except Hopeless:
            raise state.tally.error(simulator, problem.names) from None
        record.write_off(state.tally)  # what an interrupt left of the replay
        if program and program != fingerprint(simulator):  # it runs from where it is
            state.audit.tell(resuming.CHANGED)
        if now.folder is None:  # else a resume uses what an interrupt left
            state.tally.nunused += len(record.made_ahead)
        if idle_share > 0.5 and not (settings.method.has_wide_rounds or settings.lookahead):
            LOG.warning(IDLE, 100 * idle_share)
        if state.tally.nfail and (kept := simulator.evidence):
            LOG.warning("The first failed calls are kept in %s", kept)
        if state.audit.all_equal:
            warn(ALL_EQUAL)
    resume = " The same call again resumes it." if now.folder else ""
    return conclude(problem, settings, state, f"The run was interrupted.{resume}")
