"""The result that a run's state amounts to."""

import math

import numpy as np

from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.intervals import Summary, summarise
from sdfl_dist.results.result import Result, Status
from sdfl_dist.results.seed_check import ALL_EQUAL
from sdfl_dist.results.state import RunState


def conclude(problem: Problem, seeds: Seeds, state: RunState, unfinished: str) -> Result:
    """`unfinished` says why the run has no answer yet, if it has none."""
    counts, at_x, at_x0 = state.counts, state.at_answer, state.at_x0
    if state.answer is None or state.status is None:
        x, status, reason = state.x, Status.UNFINISHED, unfinished
    else:
        x, status, reason = state.answer, Status(state.status), state.reason
    moved = not np.array_equal(x, problem.x0)
    value, pairs = summarise(at_x), min(at_x.size, at_x0.size)
    if provisional := math.isnan(value.stderr):
        value, gain = Summary(state.fun if moved else summarise(at_x0).mean), Summary()
        verdict = "There is no final estimate, so fun is provisional and may be a lucky draw."
    else:
        gain = summarise(problem.sign * (at_x0[:pairs] - at_x[:pairs]) + 0.0)
        verdict = _verdict(gain, moved)
    if status.success and np.isnan(at_x).all():
        status = Status.NO_ESTIMATE
    return Result(
        x=x,
        fun=value.mean,
        stderr=value.stderr,
        interval=value.interval,
        improvement=gain.mean,
        improvement_interval=gain.interval,
        provisional=provisional,
        nfev=counts.nfev,
        nfail=counts.nfail,
        nrerun=counts.nrerun,
        nunused=counts.nunused,
        nit=len(state.history),
        success=status.success,
        status=int(status),
        message=f"{reason} {verdict}",
        notes=_notes(state, problem, value, moved),
        history=state.history,
        names=problem.names,
        rng=seeds.rng,
    )


def _verdict(gain: Summary, moved: bool) -> str:
    low, high = gain.interval
    if not moved:
        return "No improvement over x0 was found: x is x0."
    if low > 0:
        return "x is better than x0."
    if high < 0:
        return "No improvement over x0: on fresh seeds x is worse, so keep x0."
    return "No clear improvement over x0: the difference is within the noise."


def _notes(state: RunState, problem: Problem, value: Summary, moved: bool) -> list[str]:
    notes = state.notes + [ALL_EQUAL] * state.seed_check.all_equal
    notes += state.counts.notes(problem.names)
    calls = np.concatenate([state.at_answer, state.at_x0]) if moved else state.at_answer
    if failures := int(np.isnan(calls).sum()):
        notes.append(
            f"{failures:,} of the final estimate's {calls.size:,} calls failed. The figures are "
            "over the surviving calls alone, and may flatter the answer."
        )
    if value.stderr == 0 and state.seed_check.saw_noise:
        notes.append(
            f"The final estimate's {state.at_answer.size:,} calls at x were all equal, though the "
            "simulator is noisy. The interval leaves out outcomes too rare to show in so few."
        )
    return notes
