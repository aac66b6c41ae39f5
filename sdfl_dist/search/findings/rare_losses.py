"""What the search's rare losses may cost at the answer, which a few fresh seeds can all miss."""

import numpy as np

from sdfl_dist.problem.profiles import RareLosses
from sdfl_dist.search.findings.constants import LOSS_DRAWS
from sdfl_dist.search.surrogate.bad_days import BadDays
from sdfl_dist.utils.arrays import Floats


def at_answer(days: BadDays, y: Floats, start: Floats) -> RareLosses:
    here, there = days.drawn(np.array([y, start]), LOSS_DRAWS).T
    least = float(np.quantile(here - there, 0.025))
    # Losses that were met on the way say nothing for sure of the start, which may be free of them.
    shown = max(1 - days.distance(start) / (days.distance(start, y[None]) / 2 or 1), 0)
    most = float(np.quantile(here - shown * there, 0.975))
    chance = float(days.chance(y[None])[0])
    return RareLosses(days.count, chance, float(np.quantile(here, 0.975)), least, most)


def errors(days: BadDays, y: Floats, points: Floats) -> Floats:
    """Of the change in their cost from y to each point."""
    costs = days.drawn(np.vstack([y, points]), LOSS_DRAWS)
    low, high = np.quantile(costs[:, 1:] - costs[:, :1], [0.16, 0.84], axis=0)
    return np.asarray((high - low) / 2)
