"""How well the data pin the variables down, from the surrogate's slopes at the answer.

docs/calibration.md has the formulas.
"""

import math

import numpy as np
from scipy.linalg import eigh, null_space, orth
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from sdfl_dist.problem.target import Fit, Target
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.findings.constants import (
    CONFOUNDED,
    INVOLVED,
    LEAST_CURVATURE,
    QUANTILE,
    ROUNDING,
    UNSEEN,
)
from sdfl_dist.search.surrogate.misfit import nearest_contrasts
from sdfl_dist.utils.arrays import Flags, Floats


def infer(region: Region, scale: Scale, y: Floats, target: Target) -> Fit:
    observations, sigma_is_given = slice(target.observed.size), target.sigma is not None
    misfit, space, point = region.misfit, scale.space, region.local(y)
    assert misfit
    residuals, slopes = misfit.linearised(point)
    level_error, slope_errors, along = misfit.errors_at(point)
    inverse, unseen = _inverse_curvature(slopes, slope_errors, free := _free_directions(region, y))
    effects = inverse @ slopes  # of each observation on each variable
    local = region.samples.in_steps_from(y, region.steps).response(observations)
    runs = nearest_contrasts(local) / misfit.sigma
    count, is_noisy = len(runs), bool(runs.any())
    of_a_run = (effects @ runs.T) @ (runs @ effects.T) / max(count, 1)
    freedom, of_data = math.inf, inverse
    if not sigma_is_given and is_noisy:
        freedom, of_data = count, of_a_run
    elif not sigma_is_given:
        freedom = max(np.isfinite(misfit.sigma).sum() - y.size, 1)
        of_data = inverse * (residuals @ residuals / freedom)
    of_level = of_a_run * level_error / ((runs**2).sum() / count) if is_noisy else 0
    of_slopes = inverse @ slope_errors @ inverse * along * (residuals @ residuals)
    covariance = of_data + of_level + of_slopes
    is_held = (y == space.lower) | (y == space.upper) | space.integer
    if not (is_held.any() or any(region.multipliers[1:]) or region.feasible):
        covariance = covariance + np.outer(way := effects @ residuals, way)  # what the search left
    errors = np.sqrt(np.diag(covariance).clip(0))
    without_effect = (slopes**2).sum(axis=1) <= UNSEEN * np.diag(slope_errors)
    without_effect &= (free**2).sum(axis=1) > 1 - 1e-6  # else an equality may tie it down
    is_free = np.diag(links := _links(unseen)) | without_effect
    reach = np.where(is_free, np.inf, stdtrit(min(freedom, 1e9), QUANTILE) * errors)
    ends = [np.clip(y + way * reach * region.steps, space.lower, space.upper) for way in (-1, 1)]
    units = scale.outward_steps(y, region.steps)
    band = np.sqrt((slopes * (covariance @ slopes)).sum(axis=0).clip(0))
    band *= np.where(np.isfinite(misfit.sigma), misfit.sigma, 0)
    groups = _groups(links | _links(_confounded(slopes, inverse)), without_effect)
    interval = np.column_stack([scale.outward(end) for end in ends])
    return Fit(interval, covariance * np.outer(units, units), misfit.sigma, band, groups)


def _free_directions(region: Region, y: Floats) -> Floats:
    """Those that the equalities allow, as columns."""
    if not (feasible := region.feasible) or not feasible.equalities.any():
        return np.eye(y.size)
    normals = feasible.slacks_and_slopes(y[None])[1][0, feasible.equalities] * region.steps
    return np.asarray(
        null_space(normals / (np.linalg.norm(normals, axis=1)[:, None] + 1e-300), 1e-5)
    )


def _inverse_curvature(slopes: Floats, errors: Floats, free: Floats) -> tuple[Floats, Floats]:
    """Noise in the slopes would pass for information, so its share is taken off.

    Also the directions in which nothing else is left, as columns.
    """
    n = len(slopes)
    if not free.size:
        return np.zeros((n, n)), np.zeros((n, 0))
    curvature, noise = free.T @ slopes @ slopes.T @ free, free.T @ errors @ free
    sizes, axes = np.linalg.eigh(noise)
    floor = ROUNDING * max(np.trace(curvature), sizes.max(), 1e-200)
    ratios, directions = eigh(curvature, (axes * sizes.clip(floor)) @ axes.T)
    directions = free @ directions
    inverse = directions / np.maximum(ratios - 1, LEAST_CURVATURE) @ directions.T
    return inverse, directions[:, ratios < UNSEEN]


def _confounded(slopes: Floats, inverse: Floats) -> Floats:
    """The directions along which the variables' effects nearly cancel, in their units."""
    sizes = np.linalg.norm(slopes, axis=1)
    inflations, directions = np.linalg.eigh(inverse * np.outer(sizes, sizes))
    return np.asarray(directions[:, inflations > CONFOUNDED])


def _links(directions: Floats) -> Flags:
    """Which variables these directions involve, on the diagonal, and which of them together."""
    basis = orth(directions / np.linalg.norm(directions, axis=0)) if directions.size else directions
    return np.asarray(np.abs(basis @ basis.T) > INVOLVED)


def _groups(links: Flags, without_effect: Flags) -> list[list[int]]:
    involved = np.diag(links) & ~without_effect
    _, labels = connected_components(links & np.outer(involved, involved))
    groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels[involved])]
    return groups + [[i] for i in np.flatnonzero(without_effect).tolist()]
