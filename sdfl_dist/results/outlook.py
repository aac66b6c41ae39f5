"""Whether more calls would help, and how to make them."""

from typing import Literal

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.state import RunState
from sdfl_dist.results.statistics.intervals import Summary

Outlook = Literal["settled", "improving", "unclear"]

FURTHER = 4  # times the budget
SETTLED, IMPROVING = 0.05, 0.1  # of the improvement


def outlook(problem: Problem, state: RunState, status: Status, gain: Summary) -> Outlook:
    prospect = state.findings.prospect
    if status == Status.UNFINISHED:
        return "unclear"
    if status == Status.CONVERGED:
        return "settled"
    if not prospect or status == Status.VIOLATED:
        return "unclear"
    return "settled" if prospect.regret < SETTLED * abs(gain.mean) else "improving"


def how_to_go_on(problem: Problem, state: RunState, has_folder: bool) -> str:
    budget = f"budget={FURTHER * state.counts.nfev}"
    if has_folder:
        again = f"with {budget}" if state.status == Status.BUDGET else "again"
        return f"make the same call {again}"
    start = "x" if problem.names[0] == "x[0]" else "variables"
    return f"call again with x0=result.{start} and {budget}"
