"""Whether more calls would help, and how to make them."""

import math
from typing import Literal

from sdfl_dist.problem.goals.target import Fit
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.sensitivity import gain_shown, gain_worth_noting
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Verdict

Outlook = Literal["settled", "improving", "unclear"]

ENDED_EARLY = (Status.BUDGET, Status.TIME, Status.CALLBACK)
FURTHER = 4  # times the budget
CARRIED_ON = 0.2  # of the last sweeps' progress, which may go on beyond what the surrogate sees
FAR = 3.0  # times what a settled fit may lack
LITTLE, MOVING = 0.1, 0.2  # of the improvement


def outlook(
    state: RunState,
    status: Status,
    value: Summary,
    gain: Summary,
    found: list[Verdict],
    is_poor: bool = False,
) -> Outlook:
    """docs/benchmarks/honesty.md says how often it is right."""
    is_unconfirmed = state.confirm and any(each.status != "met" for each in found)
    if (fit := state.findings.fit) and not math.isnan(fit.shortfall):
        return _of_fit(state, fit, status, gain, is_unconfirmed, is_poor)
    if status == Status.CONVERGED:  # perhaps only because no probe met a rare event
        profiles = state.findings.profiles
        is_blind = profiles and value.stderr > 0 and not any(each.matters for each in profiles)
        return "unclear" if is_blind else "settled"
    if not (prospect := state.findings.prospect) or status not in ENDED_EARLY:
        return "unclear"
    size = gain_worth_noting(value, gain)
    has_moved = size == abs(gain.mean)
    sure = gain_shown(gain) if has_moved else size
    is_astray = has_moved and gain.interval[1] < 0 and not found  # the start was better
    if prospect.regret + CARRIED_ON * max(prospect.progress, 0) < LITTLE * sure:
        return "unclear" if is_unconfirmed or is_astray else "settled"
    is_real = has_moved and sure > 0
    return "improving" if is_real and prospect.progress > MOVING * size else "unclear"


def _of_fit(
    state: RunState, fit: Fit, status: Status, gain: Summary, is_unconfirmed: bool, is_poor: bool
) -> Outlook:
    """On the scale of the data's errors, since the gain over the start is huge in any fit."""
    prospect, check = state.findings.prospect, fit.residuals
    is_misfit = is_poor or check.correlation or check.excess or check.unmatched is not None
    is_stuck = fit.unseen or (is_misfit and fit.undetermined)  # as on a plateau
    has_rivals = bool(prospect and prospect.regret > max(LITTLE * gain_shown(gain), 1))
    if fit.shortfall < 1:
        is_over = status == Status.CONVERGED or (status in ENDED_EARLY and not has_rivals)
        return "settled" if is_over and not (is_stuck or is_poor or is_unconfirmed) else "unclear"
    return "improving" if status in ENDED_EARLY and fit.shortfall > FAR else "unclear"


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
