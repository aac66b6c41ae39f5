"""The result that a run's state amounts to."""

import numpy as np

from sdfl_dist.driver.audit import ALL_EQUAL
from sdfl_dist.driver.state import RunState
from sdfl_dist.driver.verdict import judge
from sdfl_dist.problem import Problem
from sdfl_dist.result import Result, Status
from sdfl_dist.settings import Settings
from sdfl_dist.summary import summarise


def conclude(problem: Problem, settings: Settings, state: RunState, unfinished: str = "") -> Result:
    """`unfinished` says why the run has no answer yet, if it has none."""
    sign, audit, tally = settings.sign, state.audit, state.tally
    if state.answer is None or state.status is None:
        x, status, reason = state.x, Status.UNFINISHED, unfinished
    else:
        x, status, reason = state.answer, Status(state.status), state.reason
    moved = not np.array_equal(x, problem.x0)
    own_value = state.fun if moved else summarise(state.at_x0).mean
    verdict = judge(state.at_answer, state.at_x0, sign, moved, own_value, audit.saw_noise)
    if status.success and verdict.provisional and np.isnan(state.at_answer).all():
        status = Status.NO_ESTIMATE
    return Result(
        x=x,
        fun=verdict.value.mean,
        stderr=verdict.value.stderr,
        interval=verdict.value.interval,
        improvement=verdict.gain.mean,
        improvement_interval=verdict.gain.interval,
        provisional=verdict.provisional,
        nfev=tally.nfev,
        nfail=tally.nfail,
        nrerun=tally.nrerun,
        nunused=tally.nunused,
        nit=len(state.history),
        success=status.success,
        status=int(status),
        message=f"{reason} {verdict.words}",
        notes=[
            *audit.notes,
            *[ALL_EQUAL] * audit.all_equal,
            *tally.notes(problem.names),
            *verdict.notes,
        ],
        history=state.history,
        names=problem.names,
        rng=settings.seeds.rng,
    )
