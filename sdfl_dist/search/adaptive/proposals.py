"""Points for the next round, from where the surrogate may be lowest."""

import numpy as np

from sdfl_dist.search.adaptive.constants import CLOUD, FARTHEST, LONGEST_VALLEY, NEAREST, PROPOSALS
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.utils.arrays import Floats


def cloud(region: Region, y: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Random allowed points around y, which reach further along a valley."""
    hessian = region.hessian(y) * np.outer(steps / region.steps, steps / region.steps)
    sizes = np.abs(np.diag(hessian)) + 1e-30
    sizes = np.sqrt(np.maximum(sizes, sizes.mean() / 10))
    shape = hessian / np.outer(sizes, sizes)
    np.fill_diagonal(shape, 1)
    curvatures, axes = np.linalg.eigh(shape)
    lengths = np.maximum(np.abs(curvatures), LONGEST_VALLEY**-2) ** -0.5
    directions = rng.normal(size=(CLOUD, y.size))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    radii = NEAREST * (FARTHEST / NEAREST) ** rng.random((CLOUD, 1))
    points = region.nearest(y + steps * ((radii * directions * lengths) @ axes.T), region.space)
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
