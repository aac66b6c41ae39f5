"""Whether more calls would help, and how to make them."""

from typing import Literal

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.sensitivity import gain_shown, gain_worth_noting
from sdfl_dist.results.state import RunState
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Verdict

Outlook = Literal["settled", "improving", "unclear"]

ENDED_EARLY = (Status.BUDGET, Status.TIME, Status.CALLBACK)
FURTHER = 4  # times the budget
CARRIED_ON = 0.2  # of the last sweeps' progress, which may go on beyond what the surrogate sees
LITTLE, MOVING = 0.1, 0.2  # of the improvement


def outlook(
    state: RunState, status: Status, value: Summary, gain: Summary, found: list[Verdict]
) -> Outlook:
    """`benchmarks.claims` and `benchmarks.findings` measure how often it is right."""
    if status == Status.CONVERGED:
        return "settled"
    if not (prospect := state.findings.prospect) or status not in ENDED_EARLY:
        return "unclear"
    size = gain_worth_noting(value, gain)
    has_moved = size == abs(gain.mean)
    sure = gain_shown(gain) if has_moved else size
    is_unconfirmed = state.confirm and any(each.status != "met" for each in found)
    is_astray = has_moved and gain.interval[1] < 0 and not found  # the start was better
    if prospect.regret + CARRIED_ON * max(prospect.progress, 0) < LITTLE * sure:
        return "unclear" if is_unconfirmed or is_astray else "settled"
    is_real = has_moved and sure > 0
    return "improving" if is_real and prospect.progress > MOVING * size else "unclear"


def advice(problem: Problem, state: RunState, verdict: Outlook, has_folder: bool) -> str:
    """How to go on, unless that is pointless or the surrogate has nothing to say."""
    if verdict == "settled" or state.status not in ENDED_EARLY or not state.findings.profiles:
        return ""
    budget = f"budget={FURTHER * state.counts.nfev}"
    if has_folder:
        return "make the same call " + (
            f"with {budget}" if state.status == Status.BUDGET else "again"
        )
    start = "x" if problem.names[0] == "x[0]" else "variables"
    return f"call again with x0=result.{start} and {budget}"
