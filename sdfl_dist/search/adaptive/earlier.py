"""Where the calls of other runs suggest that a search should begin."""

import numpy as np

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import NEIGHBOURS, SMOOTHED
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Counts, Flags, Floats


def may_be_called(space: Space, feasible: FeasibleSet | None, points: Floats) -> Flags:
    """Another run's calls inform wherever they lie, but only these can be an answer."""
    inside: Flags = (space.nearest(points) == points).all(axis=1)
    if feasible:
        inside[inside] = feasible.contains(points[inside])
    return inside


def is_among(points: Floats, centre: Floats, steps: Floats) -> bool:
    return bool(((points.min(0) - steps <= centre) & (centre <= points.max(0) + steps)).all())


def ranking(goal: Responses, x: Floats, means: Floats) -> Counts:
    """Of points with the responses' means there: the nearest to feasible, and then the lowest."""
    with np.errstate(all="ignore"):
        objective, *excesses = (
            goal.evaluate(each, x, means[:, goal.observations :]) for each in goal.functions
        )
        if target := goal.target:
            sigma = 1 if target.observed_sigma is None else target.observed_sigma
            residuals = (means[:, : goal.observations] - target.observed) / sigma
            objective = (residuals**2).sum(axis=1)
        shares = (each.clip(0) / (np.median(np.abs(each)) or 1) for each in excesses)
        return np.lexsort((objective, sum(shares, np.zeros(len(x)))))


def most_promising(
    goal: Responses, samples: Samples, x: Floats, steps: Floats, favoured: Flags
) -> Floats:
    """By the mean of each sample's neighbours, since the best single one is mostly luck.

    `x` has the samples' points in the user's units. Those that are `favoured` keep their luck.
    """
    best = ranking(goal, x, samples.means)[:SMOOTHED]
    gaps = (np.linalg.norm((samples.points - samples.points[k]) / steps, axis=1) for k in best)
    near = np.array([np.argsort(each, kind="stable")[:NEIGHBOURS] for each in gaps])
    means = np.where(favoured[best, None], samples.means[best], samples.means[near].mean(axis=1))
    chosen = ranking(goal, x[best], means)[0]
    return np.array(samples.points[best[chosen]])
