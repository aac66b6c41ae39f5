"""Which points of the surrogate's front to report."""

import numpy as np

from sdfl_dist.search.front.constants import (
    DISTINCT,
    EVENNESS,
    LOOSEST,
    NEAR,
    ROUNDING,
    SHOWN,
    TARGETS_LOG2,
)
from sdfl_dist.search.front.forecast import Forecast
from sdfl_dist.search.front.tracing import Traced
from sdfl_dist.utils.arrays import Counts


def ends_of(front: Traced) -> Counts:
    return np.asarray(front.frame.blended(front.values).argmin(axis=0))


def compromise(front: Traced) -> int:
    return int(front.frame.of(front.values).max(axis=1).argmin())


def without_conflict(forecast: Forecast, front: Traced) -> list[int]:
    """A point that no end clearly beats, if there is one."""
    ends, own = ends_of(front), np.arange(forecast.spreads.size)
    gains = front.values - front.values[ends, own]
    errors = np.column_stack(
        [forecast.errors(front.points[e], front.points)[:, k] for k, e in enumerate(ends)]
    )
    limits = SHOWN * errors + ROUNDING * forecast.spreads
    if not (is_unbeaten := (gains <= limits).all(axis=1)).any():
        return []
    regrets = np.where(is_unbeaten, front.frame.of(front.values).max(axis=1), np.inf)
    return [int(regrets.argmin())]


def evenly(front: Traced, count: int) -> list[int]:
    """The ends, and between them those that leave no part of the front far from a point.

    They should also meet as many sets of targets as they can, which is their hypervolume.
    """
    from scipy.stats import qmc  # 22 MB, which other goals must not pay for

    places = front.frame.of(front.values)
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    closest = DISTINCT / max(count, 7)
    is_apart = distances >= closest
    weights = 1 / (distances < NEAR).sum(axis=1)
    costs = EVENNESS[places.shape[1]] * count * distances**2 * weights / weights.sum()
    targets = LOOSEST * qmc.Sobol(places.shape[1], scramble=False).random_base2(TARGETS_LOG2)
    meets = (places[:, None] <= targets).all(axis=2)
    shares = meets[:, meets.any(axis=0)] / max(meets.any(axis=0).sum(), 1)

    def best_beside(others: list[int]) -> list[int]:
        totals = np.minimum(costs, costs[others].min(axis=0)).sum(axis=1)
        totals -= shares @ ~shares[others].any(axis=0)
        is_new = is_apart[others].all(axis=0)
        return [int(np.where(is_new, totals, np.inf).argmin())] if is_new.any() else []

    ends: list[int] = []
    for k, end in enumerate(ends_of(front).tolist()):
        if (places[ends, k] >= places[end, k] + closest).all():  # one may be the end in two
            ends.append(end)
    inner: list[int] = []
    while len(ends + inner) < count and (new := best_beside(ends + inner)):
        inner += new
    for _ in range(8 * len(inner)):  # each in turn moves to its best place among the others
        inner = inner[1:] + best_beside(ends + inner[1:])
    return ends + inner
