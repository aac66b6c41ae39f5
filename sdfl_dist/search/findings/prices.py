"""What loosening each constraint would gain: its Lagrange multiplier, in the user's units."""

import math

import numpy as np
from scipy.optimize import nnls

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.findings.binding import binds
from sdfl_dist.search.findings.constants import CLEAR_PRICE, CLEAR_SIGN, NEARLY, NUDGE
from sdfl_dist.search.protocol import Cost
from sdfl_dist.search.surrogate.functions import Function
from sdfl_dist.utils.arrays import Flags, Floats


def prices(region: Region, space: Space, y: Floats, binding: Flags) -> tuple[Floats, Floats]:
    """Of the constraints on outputs, of which those that may be `binding`, and then of the others.

    Also each price over its standard error.
    """
    local, n = region.local(y), y.size
    nudges = np.where(y + NUDGE * region.steps > space.upper, -NUDGE, NUDGE)
    around = local + np.vstack([np.zeros(n), np.diag(nudges)])

    def slopes(values: Floats) -> Floats:
        return np.asarray((values[1:] - values[0]) / nudges)

    normals = [-slopes(_raw(each, around)) for each in region.excesses]
    signs = np.zeros(len(normals), bool)
    if feasible := region.feasible:
        (slacks,), (rates,) = feasible.slacks_and_slopes(y[None])
        normals += list(rates * feasible.sizes[:, None] * region.steps)
        is_near = slacks <= NEARLY * np.abs(rates * region.steps).max(axis=1)
        binding = np.append(binding, feasible.binding(y) | is_near)
        signs = np.append(signs, feasible.equalities)
    active = np.reshape(normals, (-1, n)) * binding[:, None]
    sizes = np.linalg.norm(active, axis=1) + 1e-300
    active, unit = active / sizes[:, None], np.eye(n)
    every = np.vstack([active, -active * signs[:, None], unit[y <= space.lower]])
    every = np.vstack([every, -unit[y >= space.upper]])
    gradient = slopes(_raw(region.objective, around))
    scale = np.abs(gradient).max() or 1.0  # the tolerance of SciPy 1.12's nnls is absolute
    try:
        weights = scale * nnls(every.T, gradient / scale)[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return np.full(signs.size, math.nan), np.zeros(signs.size)
    found = weights[: signs.size] - weights[signs.size : 2 * signs.size]
    # No call crosses a constraint on the variables, so the slope across it may be unknown.
    ways = np.linalg.pinv(active).T
    lengths = np.linalg.norm(ways, axis=1) + 1e-300
    errors = region.errors(y, y + ways / lengths[:, None] * region.steps) * lengths
    clarity = np.abs(found) / (region.objective.raw_size(1) * errors + 1e-12 * scale)
    return found / sizes, clarity * (~signs | (not region.objective.models))


def costs(views: list[Region], space: Space, y: Floats, is_noisy: bool) -> list[Cost]:
    """Each from the first of the views that can tell."""
    if not (views[0].excesses or views[0].feasible):
        return []
    may_bind, found = np.array(views[0].multipliers[1:]) > 0, list[list[Cost]]()
    for view in views:
        own, clarity = prices(view, space, y, may_bind)
        states = [True if each > CLEAR_SIGN else None for each in clarity]
        for k, may in enumerate(may_bind.tolist()):
            state = binds(view, y, k) if is_noisy else may
            states[k] = state if state == may else None
        own = np.where((clarity > CLEAR_PRICE) & (own != 0), own, math.nan).tolist()
        found.append([Cost(s, p if s else math.nan) for s, p in zip(states, own, strict=True)])
    return [
        max(each, key=lambda cost: (cost.binds is not None, not math.isnan(cost.price)))
        for each in zip(*found, strict=True)
    ]


def _raw(function: Function, local: Floats) -> Floats:
    return np.array([function.raw_value(point) for point in local])
