"""Which variables matter, and how far each may move from the answer, by the search's surrogate."""

import math
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np

from sdfl_dist.problem.profiles import CLEAR, Profile
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Effect
from sdfl_dist.results.statistics.uncertainty import Rule
from sdfl_dist.utils.arrays import Floats, unbroken_run

CHI_SQUARED = 3.84  # in a calibration, a loss that the data tell at 95%
NOTHING = 0.01  # of the value's standard error: an improvement that is only rounding
SHARE = 0.02  # of the improvement: a loss that leaves the objective about as good
NEGLIGIBLE = 0.05  # of the improvement, or of another variable's effect if that is larger


class Sensitivity(NamedTuple):
    """The surrogate's estimate for one variable, with the others held at the answer."""

    step: float  # NaN for unordered choices
    down: float  # the objective's change a step down; NaN beyond a bound
    up: float
    stderr: float  # the larger of those two's
    range: tuple[Any, ...]  # its ends, or the unordered choices, that are about as good
    reaches_further: tuple[bool, bool]  # at either end: the surrogate knows no more
    tolerance: float  # the loss that is about as good
    matters: bool  # an effect on the objective or on a constraint shows, or it cannot move
    importance: float  # a rough size of its effect over a first step, to rank the variables by
    bound: Literal["lower", "upper"] | None  # that holds it
    values: tuple[Any, ...]  # of the variable, along a line through the answer
    changes: tuple[float, ...]  # of the objective there
    errors: tuple[float, ...]  # their standard errors
    allowed: tuple[bool, ...]  # whether the constraints are as near to holding there
    effect: Effect  # "negligible" if the calls rule out one that matters, over its whole range
    ties: tuple[Any, ...]  # other choices or whole numbers that are not shown to be worse


def gain_worth_noting(value: Summary, gain: Summary) -> float:
    """The improvement's size, unless it is nothing beside the value's own error.

    Its sign is dropped, since a start that breaks a constraint can be lower than the answer.
    """
    return value.stderr if abs(gain.mean) < NOTHING * value.stderr else abs(gain.mean)


def gain_shown(gain: Summary) -> float:
    """The least size that its interval allows."""
    return float(np.nanmax([0, gain.interval[0], -gain.interval[1]]))


def sensitivities(
    problem: Problem,
    x: Floats,
    profiles: tuple[Profile, ...],
    value: Summary,
    gain: Summary,
    is_weighted: bool,
    rule: Rule,
) -> dict[str, Sensitivity]:
    """Of the free variables. A calibration `is_weighted` by its data's errors, or by none."""
    sizes = [SHARE * gain_worth_noting(value, gain), gain.stderr if gain.mean else value.stderr]
    tolerance = max((size for size in sizes if math.isfinite(size)), default=0.0)
    if problem.goal.target and is_weighted:
        tolerance = min(tolerance, CHI_SQUARED)
    effects = [(np.abs(line.changes) - CLEAR * line.errors).max() for line in profiles]
    negligible = NEGLIGIBLE * np.nanmax([gain_shown(gain), *effects])
    if not negligible and value.stderr > 0:  # all probes may have tied for want of a rare event
        negligible = -math.inf
    pairs = zip(np.flatnonzero(problem.free).tolist(), profiles, strict=False)
    return {
        problem.names[i]: _sensitivity(problem, x, i, line, tolerance, negligible, rule)
        for i, line in pairs
    }


def _sensitivity(
    problem: Problem,
    x: Floats,
    i: int,
    line: Profile,
    tolerance: float,
    negligible: float,
    rule: Rule,
) -> Sensitivity:
    choices = problem.choices.get(problem.names[i])
    here = int(np.abs(line.values - x[i]).argmin())
    values: list[Any] = line.values.tolist()
    is_discrete = bool(choices or problem.integer[i])
    if is_discrete:
        values = [choices.plain[round(v)] if choices else round(v) for v in values]
    losses = np.where(line.allowed, line.changes + line.errors, np.inf)
    losses[here] = 0
    # No call shows the effect of a variable that cannot move without failing or breaking a limit.
    is_stuck = losses.size > 1 and bool(np.isinf(np.delete(losses, here)).all())
    if problem.goal.on_outputs and not rule.is_of_format_2:
        losses[losses < 0] = np.inf  # the search left these because they may break a constraint
    bound: Literal["lower", "upper"] | None = None
    if choices and not choices.is_ordered:
        as_good = tuple(v for v, loss in zip(values, losses, strict=True) if loss <= tolerance)
        further = False, False
    else:
        ends = [
            _end(values[here::way], losses[here::way], tolerance, problem.integer[i])
            for way in (-1, 1)
        ]
        place = int(problem.free[:i].sum())
        ends_and_x = np.where(np.arange(x.size) == i, line.values[[0, -1, here], None], x)
        (first, last, rank), space = problem.reduce(ends_and_x)[:, place], problem.space
        as_good = ends[0][0], ends[1][0]
        further = (
            ends[0][1] and bool(first > space.lower[place]),
            ends[1][1] and bool(last < space.upper[place]),
        )
        if rank == space.lower[place]:
            bound = "lower"
        elif rank == space.upper[place]:
            bound = "upper"
    effect: Effect = "negligible" if line.largest <= negligible else "unknown"
    if line.matters:
        effect = "shown"
    is_tied = line.allowed & (line.changes <= CLEAR * line.errors) & is_discrete
    if not choices:  # beyond a number that is worse, the errors only grow with the distance
        is_tied = unbroken_run(is_tied, np.arange(is_tied.size) == here)
    is_tied[here] = False
    if is_tied[max(here - 1, 0) : here + 2].any() and not rule.is_of_format_2:
        bound = None  # nothing shows that the objective goes on falling there
    changes = (problem.sign * line.changes + 0.0).tolist()
    down, up = (math.nan if k is None else changes[k] for k in (line.down, line.up))
    stderr = max((line.errors[k] for k in (line.down, line.up) if k is not None), default=math.nan)
    return Sensitivity(
        1 if problem.integer[i] and line.step == 1 else line.step,
        down,
        up,
        float(stderr),
        as_good,
        further,
        tolerance,
        line.matters or is_stuck,
        float(line.importance),
        bound if line.matters else None,
        tuple(values),
        tuple(changes),
        tuple(line.errors.tolist()),
        tuple(line.allowed.tolist()),
        effect,
        tuple(compress(values, is_tied)),
    )


def _end(values: list[Any], losses: Floats, tolerance: float, is_whole: bool) -> tuple[Any, bool]:
    """Going out from the answer. True if the line ends first."""
    if not (beyond := np.flatnonzero(losses > tolerance)).size:
        return values[-1], True
    k = int(beyond[0])
    if is_whole or math.isinf(losses[k]):
        return values[k - 1], False
    share = (tolerance - losses[k - 1]) / (losses[k] - losses[k - 1])
    return float(values[k - 1] + share * (values[k] - values[k - 1])), False
