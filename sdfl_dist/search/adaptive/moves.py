"""The two ways to move on the model's estimates. Neither costs a call."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.utils.arrays import Floats

MULTIPLES = (1, -1, 2, -2, 4, -4)  # of the step; the trust region allows no more
MARGIN = 1.0  # logits, clear of a wall
ROUNDED_SINGLY = 6  # integers at most; each then costs a descent
SHARES = np.array([[0], [0.15], [0.3], [0.5], [0.7], [0.85], [0.97]])  # of the model step


def linesearch(region: Region, trusted: Space, y: Floats, i: int, gamma: float) -> Floats:
    """Probe both ways; on sufficient decrease, move, and double the step while that holds."""
    step = region.steps[i]
    line = np.array([y, *(trusted.moved(y, i, k * step) for k in MULTIPLES)])
    estimates, at = region.estimates(line), 0
    for k in range(1 if estimates[1] <= estimates[2] else 2, len(line), 2):
        if not estimates[k] < estimates[at] - gamma * ((line[k, i] - line[at, i]) / step) ** 2:
            break
        at = k
    return np.asarray(line[at])


def model_step(region: Region, trusted: Space, origin: Floats, y: Floats, doubt: float) -> Floats:
    """From y down to the model's lowest point, and back towards `origin` as doubt demands."""
    lowest = _descend(region, y, trusted.lower, trusted.upper)
    integers, fixed = np.flatnonzero(trusted.integer), np.zeros(y.size, bool)
    for group in integers if integers.size <= ROUNDED_SINGLY else [integers]:
        lowest[group], fixed[group] = np.rint(lowest[group]), True  # the others make up for it
        lower, upper = (np.where(fixed, lowest, end) for end in (trusted.lower, trusted.upper))
        lowest = _descend(region, lowest, lower, upper)
    points = trusted.nearest(np.vstack([origin + SHARES * (lowest - origin), lowest, y]))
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
