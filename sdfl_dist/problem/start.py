"""A start that meets the constraints on the variables, or the reason why there is none."""

import dataclasses

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.domain.feasible import ROUNDING, FeasibleSet
from sdfl_dist.problem.goals.constraints import Constraint
from sdfl_dist.problem.goals.expressions import AFFINE, degree
from sdfl_dist.problem.variables import Problem
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import listed

TRIES = 60  # random points at each distance
DISTANCES = (0.5, 3.0, 30.0, 1000.0)  # first steps
MOST_NODES = 20_000  # of the branch and bound


def with_allowed_start(problem: Problem) -> Problem:
    goal, x0 = problem.goal, problem.x0
    for each in goal.on_variables:
        if each.expression is not None and goal.overflows(each.expression, x0, np.empty(0)):
            raise InputError(f'The constraint "{each.text}" overflows at x0. Scale it down.')
    if not (feasible := problem.feasible_set()):
        return problem
    misses = feasible.misses(problem.space.start[None])[0]
    if not (
        broken := [c for c, miss in zip(goal.on_variables, misses, strict=True) if miss > ROUNDING]
    ):
        return problem
    if (found := _allowed_point(problem, goal.on_variables)) is None:
        alone = next(((c,) for c in broken[:10] if _allowed_point(problem, (c,)) is None), ())
        together = "" if alone else " together"
        limits = " and the choices" if problem.choices else ""
        if problem.integer.sum() > len(problem.choices):
            limits += ", with whole integers,"
        raise InputError(
            f"No point within the bounds{limits} "
            f"was found that satisfies {_quoted(alone or goal.on_variables)}{together}. Loosen a "
            "constraint or a bound or, if you know such a point, start there."
        )
    moved = problem.expand(found)
    differing = np.flatnonzero(moved != x0).tolist()
    changes = ", ".join(f"{problem.names[i]}={problem.shown(i, moved[i])}" for i in differing)
    warn(
        f"The start breaks {_quoted(tuple(broken))}, so it was moved to {changes}. The improvement "
        "is counted from there.",
        bears_on_answer=True,
    )
    return dataclasses.replace(problem, x0=moved, given_x0=x0)


def _quoted(constraints: tuple[Constraint, ...]) -> str:
    return listed([f'"{each.text}"' for each in constraints])


def _allowed_point(problem: Problem, constraints: tuple[Constraint, ...]) -> Floats | None:
    space, feasible = problem.space, problem.feasible_set(constraints)
    if not (feasible and space.size):
        return None
    if len(found := feasible.nearest(space.start[None], space.step)):
        # The gap to the next choice may leave room for the other variables where they were.
        return _with_least_change(found[0], feasible) if problem.choices else np.asarray(found[0])
    expressions = [each.expression for each in constraints]
    if all(
        each is not None and degree(each, problem.goal.variables) <= AFFINE for each in expressions
    ):
        found = feasible.nearest(_by_linear_program(feasible), space.step)
    rng, width = np.random.default_rng(0), space.upper - space.lower
    for distance in () if len(found) else DISTANCES:
        points = space.start + distance * space.step * rng.normal(size=(TRIES, space.size))
        points = np.where(distance * space.step < width, points, _anywhere(feasible, rng))
        if len(found := feasible.nearest(points, space.step)):
            break
    if not len(found):
        return None
    point: Floats = found[np.linalg.norm((found - space.start) / space.step, axis=1).argmin()]
    return _with_least_change(point, feasible)  # a random try has moved every variable


def _with_least_change(point: Floats, feasible: FeasibleSet) -> Floats:
    """Variables that need not have moved go back to the start."""
    space = feasible.space
    for i in range(space.size):
        back = np.where(np.arange(space.size) == i, space.start, point)
        point = back if feasible.contains(back[None])[0] else point
    return point


def _anywhere(feasible: FeasibleSet, rng: np.random.Generator) -> Floats:
    lower, upper = (
        np.clip(end, -1e300, 1e300) for end in (feasible.space.lower, feasible.space.upper)
    )
    return np.asarray(rng.uniform(lower, upper, (TRIES, lower.size)))


def _by_linear_program(feasible: FeasibleSet) -> Floats:
    """The allowed point with the least sum of distances from the start, as a row, or no row."""
    space, n = feasible.space, feasible.space.size
    unit = np.where(space.integer, 1, space.step)
    slacks, *moved = feasible.slacks(space.start + np.vstack([np.zeros(n), np.diag(unit)]))
    slopes = (np.array(moved) - slacks).T
    lengths = np.linalg.norm(slopes, axis=1) + 1e-100
    slopes, least = slopes / lengths[:, None], -slacks / lengths
    most = np.where(feasible.equalities, least, np.inf)
    rooms = np.r_[space.upper - space.start, space.start - space.lower] / np.tile(unit, 2)
    solved = milp(  # in the moves up and the moves down
        np.tile(unit / space.step, 2),
        constraints=LinearConstraint(np.hstack([slopes, -slopes]), least, most),
        integrality=np.tile(space.integer, 2),
        bounds=Bounds(0, rooms),
        options={"node_limit": MOST_NODES},
    )
    if solved.x is None:
        return np.empty((0, n))
    return space.nearest(space.start + unit * (solved.x[:n] - solved.x[n:]))[None]
