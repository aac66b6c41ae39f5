"""Bounds on the designs' means that hold however often one looks.

docs/development/method.md explains them.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sdfl_dist.problem.goals.delta_method import NUDGE
from sdfl_dist.problem.goals.expressions import CURVED, Expression, degree, names_in
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.search.race.calls import Calls
from sdfl_dist.search.race.constants import BEND, FEWEST, LONGER, LOOKING, ROUNDING, UNSEEN
from sdfl_dist.utils.arrays import Counts, Floats


class Scores(NamedTuple):
    """Of one expression."""

    values: Floats  # for each call; a design's mean of them is the expression at its outputs' means
    jumps: Floats  # for each design, the size of an event that its calls may have missed
    bends: Floats  # for each design, the error of taking the expression for a straight line
    # With a risk in it: for each design, how far its bounds lie below and above its value.
    reaches: tuple[Floats, Floats] | None = None


class Bounds(NamedTuple):
    """For each design. With too few calls, the ends are infinite."""

    mean: Floats
    error: Floats
    low: Floats
    high: Floats
    calls: Counts


def in_errors(counts: Counts, risk: float) -> Floats:
    """How far a mean may lie to one side of the truth, at any count of calls, but for the risk."""
    sizes, places = np.unique(np.maximum(counts, 2), return_inverse=True)
    reach = -stdtrit(sizes - 1, risk / (LOOKING * np.log(sizes)))
    return np.where(counts < FEWEST, np.inf, reach[places])


def bounds(calls: Calls, scores: Scores, risk: float, hidden: Floats | float = 0.0) -> Bounds:
    """`hidden` is a variance of one call that the calls do not show."""
    count, mean = calls.count(~np.isnan(scores.values)), calls.mean(scores.values)
    deviations = scores.values - mean[calls.design]
    unit = calls.mean(np.abs(deviations))  # so that no power overflows
    deviations /= np.where(unit > 0, unit, 1)[calls.design]
    squares, cubes = calls.total(deviations**2), calls.total(deviations**3)
    seen = unit * np.sqrt(squares / (count * (count - 1)).clip(1))
    unseen = np.sqrt((UNSEEN * scores.jumps**2 / count.clip(1) + hidden) / count.clip(1))
    error = np.hypot(np.hypot(seen, unseen), scores.bends)
    skew, reach = np.nan_to_num(cubes / squares**1.5), in_errors(count, risk)
    down, up = (
        np.where(np.isinf(reach), np.inf, reach * error * (1 + LONGER * (way * skew).clip(0)))
        for way in (-1, 1)
    )
    if scores.reaches:
        down, up = scores.reaches
    middle = np.nan_to_num(mean)
    return Bounds(mean, error, middle - down, middle + up, count)


def scores_of(goal: Goal, expression: Expression, points: Floats, calls: Calls) -> Scores:
    means = np.column_stack([calls.mean(column) for column in calls.outputs.T])
    at_means = goal.evaluate(expression, points, means)
    is_curved = _is_curved(goal, expression)
    values = goal.evaluate(expression, points[calls.design], calls.outputs)
    values = at_means[calls.design] if is_curved else values
    jumps, bends = np.zeros(calls.designs), np.zeros(calls.designs)

    def change(column: int, by: Floats) -> Floats:
        moved = means + np.outer(by, np.arange(means.shape[1]) == column)
        return np.nan_to_num(
            goal.evaluate(expression, points, moved) - at_means, posinf=0, neginf=0
        )

    for k in (k for k, name in enumerate(goal.symbols) if name in names_in(expression)):
        jump = unseen_jumps(calls, calls.outputs[:, k])
        jumps = np.hypot(jumps, np.maximum(np.abs(change(k, jump)), np.abs(change(k, -jump))))
        if is_curved:
            deviations = calls.outputs[:, k] - means[calls.design, k]
            error = np.sqrt(calls.mean(deviations**2) / (calls.made - 1).clip(1))
            nudge = NUDGE * np.maximum(np.abs(means[:, k]), error) + np.finfo(float).tiny
            slope = (change(k, nudge) - change(k, -nudge)) / (2 * nudge)
            values = values + slope[calls.design] * deviations
            off_line = (np.abs(change(k, h) - slope * h) for h in (BEND * error, -BEND * error))
            bends = np.hypot(bends, np.maximum(*off_line) / BEND)
    has_value = np.isfinite(values) & ~np.isnan(calls.outputs).any(axis=1)
    return Scores(np.where(has_value, values, np.nan), jumps, np.nan_to_num(bends))


def difference(values: Floats, others: Floats) -> Floats:
    """0 where it is only rounding."""
    gaps = values - others
    return np.where(np.abs(gaps) <= ROUNDING * np.abs(values), 0, gaps)


def _is_curved(goal: Goal, expression: Expression) -> bool:
    return degree(expression, goal.symbols) == CURVED


def unseen_jumps(calls: Calls, output: Floats) -> Floats:
    """Values that are mostly equal may be so by chance. Other designs show what else can come."""
    away = np.abs(output - calls.median(output)[calls.design])
    equal, other = calls.count(away == 0), calls.count(away > 0)
    is_mostly_equal = (equal >= other) & (equal > 1)
    if np.isin(output[~np.isnan(output)], (0, 1)).all():
        return np.ones(calls.designs)
    own = np.nan_to_num(np.sqrt(calls.mean(np.where(away > 0, away, np.nan) ** 2)))
    alike = own[is_mostly_equal & (own > 0)]
    usual = np.median(alike) if alike.size else min(own[own > 0], default=0.0)
    return np.asarray(np.maximum(own, usual) * is_mostly_equal)
