"""What the surrogate expects further calls to gain, in the objective's units."""

import math

import numpy as np

from sdfl_dist.problem.profiles import Prospect
from sdfl_dist.search.adaptive.moving.proposals import cloud
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.findings.constants import ALONG, DRAWS, REACH
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.utils.arrays import Floats


def at_answer(region: Region, y: Floats, earlier: Floats) -> Prospect:
    """More calls would also narrow the margin that the answer keeps from a constraint."""
    if not region.multipliers[0]:  # nothing feasible is in reach
        return Prospect(math.nan, math.nan)
    pairs = zip(region.multipliers[1:], region.without_margins.excesses, strict=True)
    margin = sum(-weight * float(each.mean(region.local(y[None]))[0]) for weight, each in pairs)
    return Prospect(
        regret(region, y) + region.objective.raw_size(max(margin, 0)) / 2, fall(region, earlier, y)
    )


def regret(region: Region, y: Floats) -> float:
    """How far y lies above the lowest point near by, on average over draws from the surrogate.

    A cloud of points misses the lowest in many variables, so the variables are also taken singly.
    """
    rng, space = np.random.default_rng(0), region.space
    together = _regret(region, y, cloud(region, y, REACH * region.steps, rng), rng)
    moves = np.r_[ALONG, -ALONG][:, None]
    lines = (space.nearest(y + moves * step) for step in np.diag(region.steps))
    singly = sum(_regret(region, y, line[region.allows(line)], rng) for line in lines)
    return max(together, singly)


def fall(region: Region, earlier: Floats, y: Floats) -> float:
    """From an earlier point to y, with the constraints at their prices."""
    before, now = region.model.mean(region.local(np.array([earlier, y])))
    return region.objective.raw_size(float(before - now))


def _regret(region: Region, y: Floats, others: Floats, rng: np.random.Generator) -> float:
    points = np.vstack([y, others])
    local = region.local(points)
    draws = kernel.draws(region.model.mean(local), region.model.covariance(local), DRAWS, rng)
    if region.bad_days and (unit := region.objective.raw_size(1)):
        costs = region.bad_days.drawn(points, DRAWS)
        draws += (costs - np.median(costs, axis=0)) / unit
    return region.objective.raw_size(float(np.mean(draws[:, 0] - draws.min(axis=1))))
