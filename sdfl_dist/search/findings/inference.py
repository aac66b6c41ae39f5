"""What a calibration says of its variables and of its residuals."""

import numpy as np
from scipy.linalg import null_space

from sdfl_dist.problem.goals.target import Fit, Target
from sdfl_dist.search.adaptive.moving.constrained_step import is_met
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.findings.constants import ROUNDING
from sdfl_dist.search.findings.linear_fit import LinearFit
from sdfl_dist.search.findings.plausible import Plausible
from sdfl_dist.search.findings.residuals import check_residuals
from sdfl_dist.search.surrogate.misfit import nearest_contrasts
from sdfl_dist.utils.arrays import Floats


def fit_from(linear: LinearFit, plausible: Plausible, target: Target) -> Fit:
    units = linear.scale.outward_steps(linear.point, linear.steps)
    (undetermined, unseen) = linear.groups()
    samples, is_whole = plausible.samples()
    return Fit(
        linear.interval,
        linear.covariance * np.outer(units, units),
        linear.sigma,
        linear.band,
        undetermined,
        unseen,
        linear.scale.outward(samples),
        is_whole,
        linear.shortfall,
        check_residuals(linear, target),
    )


def infer(
    region: Region, scale: Scale, y: Floats, target: Target, known: tuple[Floats, Floats]
) -> tuple[LinearFit, Plausible]:
    """From the surrogate's slopes. The `known` points, with their outputs, may reach further."""
    misfit = region.misfit
    point = region.local(y)
    observations = slice(target.observed.size)
    assert misfit
    residuals, slopes = misfit.linearised(point)
    level_error, slope_errors, along = misfit.errors_at(point)
    floor = ROUNDING * max(float((slopes**2).sum()), float(np.trace(slope_errors)), 1e-200)
    local = region.samples.in_steps_from(y, region.steps).response(observations)
    linear = LinearFit(
        scale,
        y,
        region.steps,
        misfit.sigma,
        target.sigma is not None,
        residuals,
        slopes,
        slope_errors + floor * np.eye(y.size),
        level_error,
        along,
        independent(nearest_contrasts(local), target) / misfit.sigma,
        _free_directions(region, y),
        bool(any(region.multipliers[1:]) or region.feasible),
    )
    plausible = Plausible(linear, region.feasible, lambda z: region.allows(z) & is_met(region, z))
    with np.errstate(over="ignore"):
        plausible.learn(known[0], (known[1] - target.observed) / misfit.sigma)
    return linear, plausible


def independent(runs: Floats, target: Target) -> Floats:
    """Replicates in the data are separate runs, though one call stands for all of them."""
    replicate = target.replicates[target.is_observed]
    if not (replicate.any() and len(runs)):
        return runs
    return np.take_along_axis(runs, (np.arange(len(runs))[:, None] + replicate) % len(runs), 0)


def _free_directions(region: Region, y: Floats) -> Floats:
    """Those that the equalities allow, as columns."""
    if not (feasible := region.feasible) or not feasible.equalities.any():
        return np.eye(y.size)
    normals = feasible.slacks_and_slopes(y[None])[1][0, feasible.equalities] * region.steps
    return np.asarray(
        null_space(normals / (np.linalg.norm(normals, axis=1)[:, None] + 1e-300), 1e-5)
    )
