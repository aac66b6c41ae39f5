"""Which points of the surrogate's front to report."""

import numpy as np

from sdfl_dist.search.front.constants import BEHIND, DISTINCT, ROUNDING, SHOWN
from sdfl_dist.search.front.forecast import Forecast
from sdfl_dist.search.front.tracing import Traced
from sdfl_dist.utils.arrays import Counts, Floats


def ends_of(front: Traced) -> Counts:
    return np.asarray(front.frame.blended(front.values).argmin(axis=0))


def compromise(front: Traced) -> int:
    return int(front.frame.of(front.values).max(axis=1).argmin())


def without_conflict(forecast: Forecast, front: Traced) -> tuple[int, Floats] | None:
    """A point that no end clearly beats, if there is one, and by how much others yet may."""
    ends, own = ends_of(front), np.arange(forecast.spreads.size)
    gains = front.values - front.values[ends, own]
    errors = np.column_stack(
        [forecast.errors(front.points[e], front.points)[:, k] for k, e in enumerate(ends)]
    )
    limits = SHOWN * errors + ROUNDING * forecast.spreads
    if not (is_unbeaten := (gains <= limits).all(axis=1)).any():
        return None
    regrets = np.where(is_unbeaten, front.frame.of(front.values).max(axis=1), np.inf)
    best, others = int(regrets.argmin()), forecast.tried[forecast.excess(forecast.tried) == 0]
    others = np.vstack([front.points, others])
    hopes = forecast.values(others) - 2 * forecast.errors(front.points[best], others)
    return best, (front.values[best] - hopes.min(axis=0)).clip(0)


def evenly(front: Traced, count: int) -> list[int]:
    """The ends, and between them those that leave no part of the front far from a point."""
    places = front.frame.of(front.values)
    gaps = places[:, None] - places
    distances = np.linalg.norm(gaps, axis=2)
    crowding = (distances < DISTINCT).sum(axis=1)
    costs = (distances**2 + BEHIND * (gaps.clip(0) ** 2).sum(axis=2)) / crowding

    def best_beside(others: list[int]) -> list[int]:
        totals = np.minimum(costs, costs[others].min(axis=0)).sum(axis=1)
        is_new = distances[others].min(axis=0) >= DISTINCT
        return [int(np.where(is_new, totals, np.inf).argmin())] * bool(is_new.any())

    ends: list[int] = []
    for end in ends_of(front).tolist():
        ends += [end] * bool((distances[end, ends] >= DISTINCT).all())
    inner: list[int] = []
    while len(ends + inner) < count and (new := best_beside(ends + inner)):
        inner += new
    for _ in range(20 * len(inner)):  # each in turn moves to its best place among the others
        inner = inner[1:] + best_beside(ends + inner[1:])
    return ends + inner
