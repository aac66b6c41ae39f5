"""The findings at the end of a fit without noise, from its measured slopes."""

import numpy as np

from sdfl_dist.problem.profiles import Profile
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.findings.constants import MULTIPLES
from sdfl_dist.search.findings.linear_fit import LinearFit
from sdfl_dist.search.fitting.constants import LEAST_SLOPE_ERROR, LONGEST_PROBE
from sdfl_dist.search.fitting.marquardt import Marquardt
from sdfl_dist.utils.arrays import Floats


def linear_fit(fit: Marquardt, scale: Scale, sigma: Floats, sigma_is_given: bool) -> LinearFit:
    """Rounding is noise, in the slopes and in the residuals."""
    assert fit.base
    sizes, noise, count = fit.sizes, float(fit.noise @ fit.noise), fit.residuals.size
    slopes = fit.base.slopes * sizes[:, None]
    truncation = max(fit.slope_error, LEAST_SLOPE_ERROR) * np.linalg.norm(slopes, axis=1)
    errors = np.diag(2 * noise * (sizes / fit.spans) ** 2 + truncation**2)
    where = scale, fit.best, sizes, sigma, sigma_is_given
    without_runs = np.empty((0, count)), np.eye(sizes.size)
    return LinearFit(*where, fit.residuals, slopes, errors, noise, 1 / count, *without_runs)


def profiles(fit: LinearFit) -> list[Profile]:
    return [_profile(fit, i) for i in range(fit.point.size)]


def _profile(fit: LinearFit, i: int) -> Profile:
    """Its step raises the sum of squares by about as much as the data can tell."""
    scale, slopes, matters = fit.scale, fit.slopes[i], not fit.without_effect[i]
    curvature, tilt = float(slopes @ slopes), 2 * float(slopes @ fit.residuals)
    step = min(2 * (fit.resolved_unit / (curvature or 1e-300)) ** 0.5, LONGEST_PROBE * fit.sizes[i])
    way = np.eye(fit.point.size)[i] * fit.steps[i]
    multiples = np.r_[-MULTIPLES[::-1], 0, MULTIPLES]
    points = fit.point + step * multiples[:, None] * way
    is_inside = (scale.space.nearest(points) == points).all(axis=1)
    points = points[is_inside]
    moves, multiples = step * multiples[is_inside], multiples[is_inside].tolist()
    changes = moves * (tilt + moves * curvature) * matters
    down, up = (multiples.index(k) if k in multiples else None for k in (-1, 1))
    first_step = scale.space.step[i] / fit.steps[i]
    return Profile(
        scale.outward(points)[:, i],
        changes,
        np.abs(changes * moves) / fit.sizes[i],  # the slopes change on that scale
        np.ones(moves.size, bool),
        matters,
        curvature * first_step**2 * matters,
        float(scale.outward_steps(fit.point, step * way)[i]),
        down,
        up,
    )
