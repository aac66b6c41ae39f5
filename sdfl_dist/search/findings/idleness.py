"""The largest effect of a variable that the calls have not ruled out."""

import math

import numpy as np

from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.findings.constants import CLEAR, COVERED, LINE, OPEN_END
from sdfl_dist.search.surrogate.functions import errors_from_first
from sdfl_dist.utils.arrays import Floats


def over_range(region: Region, scale: Scale, y: Floats, i: int) -> float:
    """Infinite unless calls have gone a good part of the way to either end."""
    space = scale.space
    bounds = np.array([space.lower[i], space.upper[i]])
    ends = np.where(np.isfinite(bounds), bounds, y[i] + OPEN_END * space.step[i] * np.r_[-1, 1])
    tried, (low, high) = region.samples.points[:, i], y[i] + COVERED * (ends - y[i])
    near = 0.1 * (ends[1] - ends[0])  # to an end, which calls need not have gone beyond y
    if tried.min() > low + near or tried.max() < high - near:
        return math.inf
    line = np.where(np.arange(y.size) == i, np.linspace(ends[0], ends[1], LINE)[:, None], y)
    return at_points(region, y, space.nearest(line))


def at_points(region: Region, y: Floats, points: Floats) -> float:
    """In the objective's units, with what a change in a constraint that binds would cost."""
    if not region.allows(points).all():
        return math.inf
    local, total = region.local(np.vstack([y, points])), np.zeros(len(points))
    weights = [1.0, *region.multipliers[1:], *[0.0] * len(region.excesses)]
    for weight, each in zip(weights, (region.objective, *region.excesses), strict=False):
        means, errors = each.mean(local), errors_from_first(each, local)[1:]
        if not weight and (means[1:] + CLEAR * errors > 0).any():
            return math.inf
        total += weight * (np.abs(means[1:] - means[0]) + CLEAR * errors)
    return region.objective.raw_size(float(total.max()))
