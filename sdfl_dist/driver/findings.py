"""What the search knows at its answer, which is recorded with the answer."""

import math

import numpy as np

from sdfl_dist.problem.feasible import CLEARANCE
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.state import Finding, Findings
from sdfl_dist.search.protocol import Answer

NEAR = 1e-4  # first steps from a constraint on the variables


def findings(problem: Problem, answer: Answer) -> Findings:
    goal, x, space = problem.goal, problem.expand(answer.point), problem.space
    of_model = dict(
        zip(goal.on_outputs, zip(answer.binds, answer.holds, strict=True), strict=False)
    )
    known = {}
    if space.size and (feasible := problem.feasible_set()):
        (slacks,), (slopes,) = feasible.slacks_and_slopes(answer.point[None])
        # An integer is held as soon as its next value would break the constraint.
        reach = np.abs(slopes) * np.where(space.integer, 1 - NEAR, NEAR * space.step)
        is_near = feasible.equalities | (slacks <= reach.max(axis=1))
        rows = zip(goal.on_variables, slacks.tolist(), is_near.tolist(), strict=True)
        for each, share, binds in rows:
            is_rounding = share <= 100 * CLEARANCE
            known[each] = Finding(0.0 if is_rounding else float(goal.slack(each, x)), binds, True)
    each_one = (
        Finding(math.nan, *of_model.get(each, (False, None)))
        if each in goal.on_outputs
        else known.get(each, Finding(float(goal.slack(each, x)), False, True))
        for each in goal.constraints
    )
    return Findings(tuple(each_one), answer.fit)
