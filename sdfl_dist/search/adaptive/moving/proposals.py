"""Points for the next round, from where the surrogate may be lowest."""

import numpy as np

from sdfl_dist.search.adaptive.constants import CLOUD, FARTHEST, NEAREST, PROPOSALS
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.utils.arrays import Floats


def cloud(region: Region, y: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Random allowed points around y."""
    directions = rng.normal(size=(CLOUD, y.size))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    radii = NEAREST * (FARTHEST / NEAREST) ** rng.random((CLOUD, 1))
    points = region.nearest(y + steps * radii * directions, region.space)
    return np.unique(points[region.walls.allow(region.local(points))], axis=0)


def propose(region: Region, y: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Thompson sampling: the lowest of a cloud around y, in many draws from the surrogate."""
    if not len(points := cloud(region, y, steps, rng)):
        return points
    chosen: list[int] = []
    for draw in region.drawn(points, min(PROPOSALS, len(points)), rng):
        draw[chosen] = np.inf
        chosen.append(int(draw.argmin()))
    return points[chosen]
