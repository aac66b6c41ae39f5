"""Whether a constraint on outputs holds the answer back: shown, ruled out, or too noisy to tell."""

import dataclasses

import numpy as np

from sdfl_dist.search.adaptive.constants import RADIUS
from sdfl_dist.search.adaptive.moving.constrained_step import step_on_surrogate
from sdfl_dist.search.adaptive.moving.proposals import cloud
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.findings.constants import CLEAR, DROPPED, REACH
from sdfl_dist.utils.arrays import Floats


def binds(region: Region, y: Floats, k: int) -> bool | None:
    """It does if the best point without it is clearly lower, and clearly breaks it.

    It does not if it clearly holds wherever the objective may be lower. The region has no margins.
    """
    region, own = dataclasses.replace(region, multipliers=(1.0,)), region.excesses[k]
    trusted, none = region.box(y, RADIUS), np.zeros(len(region.excesses))
    without = region.with_margins(np.where(np.arange(none.size) == k, -DROPPED, 0.0))
    kept, free = (step_on_surrogate(each, trusted, y, 0, none) for each in (region, without))
    around = cloud(region, y, REACH * region.steps, np.random.default_rng(0))
    points = np.vstack([free, y, around[region.allows(around)]])
    local, origin = region.local(points), region.local(kept[None])
    falls = region.objective.mean(origin) - region.objective.mean(local)
    doubt = CLEAR * region.errors(kept, points)
    excesses, errors = own.mean(local), np.sqrt(own.variance(local))
    if falls[0] > doubt[0] and excesses[0] > CLEAR * errors[0]:
        return True
    may_be_best = falls + doubt >= 0
    for other in (each for each in region.excesses if each is not own):
        may_be_best &= other.mean(local) <= CLEAR * np.sqrt(other.variance(local))
    may_be_best[:2] = True
    return False if (excesses + CLEAR * errors < 0)[may_be_best].all() else None
