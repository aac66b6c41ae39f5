"""The two ways to move: by the measured probes, and on the surrogate. Neither costs a call."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import GAMMA, MARGIN, ROUNDED_SINGLY, SHARES
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


def measured_pass(region: Region, probes: Samples, noise: float) -> Floats | None:
    """The paper's pass, on the calls alone: along each coordinate, a sufficient decrease moves.

    The first of the probes is their centre. None if none of them gains enough.
    """
    centre, y = probes.points[0], probes.points[0].copy()
    if not probes.successes[0]:
        return None
    moved = probes.points != centre
    gains = np.where(probes.successes > 0, probes.means[0] - probes.means, 0)
    for i in range(y.size):
        along = gains * (moved[:, i] & (moved.sum(axis=1) == 1))
        trial = np.where(np.arange(y.size) == i, probes.points[along.argmax()], y)
        if along.max() > GAMMA * noise and region.allows(trial[None])[0]:
            y = trial
    return None if np.array_equal(y, centre) else y


def surrogate_step(region: Region, trusted: Space, origin: Floats, doubt: float) -> Floats:
    """Down to the surrogate's lowest point, and back towards `origin` as doubt demands."""
    lowest = _descend(region, origin, trusted.lower, trusted.upper)
    integers, fixed = np.flatnonzero(trusted.integer), np.zeros(origin.size, bool)
    for group in integers if integers.size <= ROUNDED_SINGLY else [integers]:
        lowest[group], fixed[group] = np.rint(lowest[group]), True  # the others make up for it
        lower, upper = (np.where(fixed, lowest, end) for end in (trusted.lower, trusted.upper))
        lowest = _descend(region, lowest, lower, upper)
    points = trusted.nearest(np.vstack([origin + SHARES * (lowest - origin), lowest]))
    scores = region.estimates(points) + (doubt and doubt * region.errors(origin, points))
    return np.asarray(points[np.argmin(scores)])


def _descend(region: Region, start: Floats, lower: Floats, upper: Floats) -> Floats:
    def estimate(point: Floats) -> tuple[float, Floats]:
        mean, gradient = region.model.mean_and_gradient(point[None])
        return float(mean[0]), gradient[0]

    low, high = region.local(lower), region.local(upper)
    if (low == high).all():
        return start.copy()
    how: dict[str, Any] = {"options": {"maxiter": 40, "gtol": 1e-7, "ftol": 1e-10}}
    if region.walls.exist:
        clear = {"type": "ineq", "fun": lambda u: region.walls.clearance(u[None]) - MARGIN}
        how = {"method": "SLSQP", "constraints": clear, "options": {"maxiter": 20}}
    bounds = np.column_stack([low, high])
    found = minimize(estimate, region.local(start), jac=True, bounds=bounds, **how).x
    if not np.isfinite(found).all():
        return start.copy()
    inside = region.centre + found * region.steps
    return np.where(found <= low, lower, np.where(found >= high, upper, inside))
