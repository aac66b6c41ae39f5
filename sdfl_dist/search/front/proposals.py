"""The points to try next: each is the best along one line, in one draw from the surrogate."""

import numpy as np

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.search.front.constants import (
    BOLDNESS,
    CLOUD,
    END_SHARE,
    HOPEFUL,
    NARROW,
    OPTIMISM,
    PROPOSALS,
    RANDOM,
    WIDE,
)
from sdfl_dist.search.front.forecast import Forecast
from sdfl_dist.search.front.tracing import Traced, anchors, heights
from sdfl_dist.search.multistart.landscape import allowed
from sdfl_dist.utils.arrays import Floats


def propose(
    forecast: Forecast,
    front: Traced,
    feasible: FeasibleSet | None,
    avoided: Floats,
    rng: np.random.Generator,
) -> Floats:
    lines, objectives = anchors(forecast.spreads.size), forecast.spreads.size
    near = _candidates(forecast, front, lines, feasible, rng)
    points: Floats = near[~(near[:, None] == avoided).all(axis=2).any(axis=1)]
    if not len(points):
        return points
    chances = np.full(len(lines), (1 - objectives * END_SHARE) / (len(lines) - objectives))
    chances[:objectives] = END_SHARE
    chosen: list[int] = []
    draws = forecast.drawn(points, min(PROPOSALS, len(points)), BOLDNESS, rng)
    for values, excess in zip(*draws, strict=True):
        (own,) = heights(front.frame.blended(values), rng.choice(lines, 1, p=chances))
        chosen.append(next(k for k in np.lexsort((own, excess)).tolist() if k not in chosen))
    return np.array(points[chosen])


def _candidates(
    forecast: Forecast,
    front: Traced,
    lines: Floats,
    feasible: FeasibleSet | None,
    rng: np.random.Generator,
) -> Floats:
    box = forecast.box
    parents = front.points[rng.integers(len(front.points), size=CLOUD)]
    radii = NARROW * (WIDE / NARROW) ** rng.random((CLOUD, 1))
    near = allowed(feasible, box, box.near(parents, radii, np.zeros(box.user.size, bool), rng))
    far = np.vstack([front.points[:1], allowed(feasible, box, box.spread(RANDOM, rng))])
    best = heights(front.frame.blended(front.values), lines).min(axis=1, keepdims=True)
    hopes = heights(front.frame.blended(forecast.values(far, -OPTIMISM)), lines) - best
    hopeful = far[np.lexsort((hopes.min(axis=0), forecast.excess(far, -OPTIMISM)))[:HOPEFUL]]
    points = np.unique(np.vstack([front.points, near, hopeful]), axis=0)
    return np.asarray(points[np.isfinite(forecast.excess(points))])
