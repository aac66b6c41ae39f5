"""The result that a run's state amounts to."""

import math

import numpy as np

from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.intervals import Summary, summarise
from sdfl_dist.results.result import Result, Status
from sdfl_dist.results.state import RunState
from sdfl_dist.utils.arrays import Floats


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
        fixed=tuple(problem.fixed),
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
    notes = state.notes + state.seed_check.notes()
    notes += state.counts.notes(problem.names)
    calls = np.concatenate([state.at_answer, state.at_x0]) if moved else state.at_answer
    if failures := int(np.isnan(calls).sum()):
        notes.append(
            f"{failures:,} of the final estimate's {calls.size:,} calls failed. The figures are "
            "over the surviving calls alone, and may flatter the answer."
        )
    if penalty := _penalty(state.at_answer) or _penalty(state.at_x0):
        notes.append(
            f"Some of the final estimate's calls gave {penalty:g}, far beyond the others. If that "
            "stands for a failure, return NaN instead: a penalty swamps the mean."
        )
    if value.stderr == 0 and state.seed_check.saw_noise:
        notes.append(
            f"The final estimate's {state.at_answer.size:,} calls at x were all equal, though the "
            "simulator is noisy. The interval leaves out outcomes too rare to show in so few."
        )
    return notes


def _penalty(values: Floats) -> float | None:
    """A huge value of few digits, such as other tools ask for in place of a failure."""
    finite = values[np.isfinite(values) & (values != 0)]
    if not finite.size:
        return None
    largest = float(finite[np.abs(finite).argmax()])
    is_round = abs(largest) > 1e300 or len(set(f"{abs(largest):.5e}"[2:7])) == 1
    usual = max(float(np.quantile(np.abs(finite), 0.25)), 0.01)
    return largest if is_round and abs(largest) / 1e5 > usual else None
