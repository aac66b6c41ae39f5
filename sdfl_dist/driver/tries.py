"""A try is a series of looks at one finalist, whose length is set before its first call."""

import math

from sdfl_dist.problem.calls.budget import final_pairs
from sdfl_dist.problem.calls.confirmation import LOOKS
from sdfl_dist.problem.calls.final_calls import FinalCalls
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import RunState
from sdfl_dist.search.adaptive.constants import UNIT


def begin_try(state: RunState, final: FinalCalls, calls: int) -> None:
    """Of so many calls beyond those that the finalist has."""
    plan, unit = state.confirmation, state.batch or UNIT
    plan.tries, plan.planned, plan.may_switch = plan.tries + 1, state.at_answer.size + calls, True
    # The first look must leave the value's interval as narrow as a run without constraints would.
    first = max(2 * final_pairs(state.plan), final.at_answer(state.plan))
    plan.batch = unit * math.ceil(max(calls / LOOKS, first) / unit)


def owed_at_x0(problem: Problem, state: RunState, final: FinalCalls) -> int:
    """The calls that the improvement still takes."""
    is_known = problem.goal.objective_is_known
    return 0 if is_known else max(final.at_x0(state.plan) - state.at_x0.size, 0)
