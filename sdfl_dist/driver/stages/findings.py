"""What the search knows at its answer, which is recorded with the answer."""

import math

import numpy as np

from sdfl_dist.problem.domain.feasible import CLEARANCE
from sdfl_dist.problem.profiles import Front, Profile
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import Finding, Findings
from sdfl_dist.search.protocol import Answer
from sdfl_dist.utils.arrays import Floats


def findings(problem: Problem, answer: Answer) -> Findings:
    profiles = (_in_x(problem, answer.point, *each) for each in enumerate(answer.profiles))
    optima = tuple((problem.expand(point), gap) for point, gap in answer.optima)
    return Findings(
        _constraints(problem, answer),
        answer.fit,
        tuple(profiles),
        answer.prospect,
        optima,
        answer.losses,
        answer.safety_cost,
        answer.front and front_in_x(problem, answer.front),
    )


def front_in_x(problem: Problem, front: Front) -> Front:
    return front._replace(points=problem.expand(front.points))


def _constraints(problem: Problem, answer: Answer) -> tuple[Finding, ...]:
    goal, x = problem.goal, problem.expand(answer.point)
    found = {each: Finding(math.nan, None, None) for each in goal.on_outputs}
    for each, holds in zip(goal.on_outputs, answer.holds, strict=False):
        found[each] = Finding(math.nan, None, holds)
    found |= {each: Finding(float(goal.slack(each, x)), False, True) for each in goal.on_variables}
    if problem.space.size and (feasible := problem.feasible_set()):
        is_rounding = feasible.slacks(answer.point[None])[0] <= 100 * CLEARANCE
        rows = zip(goal.on_variables, is_rounding, feasible.binding(answer.point), strict=True)
        for each, is_zero, is_active in rows:
            binds = each.is_equality or (None if is_active else False)
            found[each] = Finding(0.0 if is_zero else found[each].slack, binds, True)
    for each, (binds, price) in zip(
        (*goal.on_outputs, *goal.on_variables), answer.costs, strict=False
    ):
        if binds is not None:
            price = -price if each.is_equality else price
            found[each] = found[each]._replace(binds=binds, price=price)
    return tuple(found[each] for each in goal.constraints)


def _in_x(problem: Problem, point: Floats, i: int, profile: Profile) -> Profile:
    """The search counts ordered choices by their rank."""
    points = np.where(np.arange(point.size) == i, profile.values[:, None], point)
    return profile._replace(values=problem.expand(points)[:, problem.free][:, i])
