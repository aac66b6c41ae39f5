"""The points that the model of the box wants tried next, by Thompson sampling."""

import numpy as np

from sdfl_dist.search.adaptive.design import lowest_of_each
from sdfl_dist.search.multistart.exploration import MOST_POINTS
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.utils.arrays import Floats

DRAWS, WINS = 128, 3  # from the model; challengers get a call for so many that they win
BOLDNESS = 1.7  # times the model's errors, for challengers: it has seen little of them
FEWEST_RIVALS = 3


def anywhere(landscape: Landscape, rng: np.random.Generator) -> Floats:
    """The best point leads, here as below, so that the others are paired with it."""
    return _lowest(landscape, landscape.candidates(rng), MOST_POINTS - 1, rng)


def untried(landscape: Landscape, tried: Floats, rng: np.random.Generator) -> Floats:
    points = landscape.candidates(rng)
    is_new = ~(points[:, None] == tried).all(axis=2).any(axis=1)
    return _lowest(landscape, points[is_new], MOST_POINTS - 1, rng)


def rivals(landscape: Landscape, rng: np.random.Generator) -> Floats:
    """No more than may still be the best, so that the calls become their replications."""
    points = landscape.candidates(rng)
    wins = _wins(landscape.drawn(points, DRAWS, rng))
    count = max((wins > 0).sum(), FEWEST_RIVALS)
    return np.vstack([landscape.best, points[np.lexsort((landscape.hopes(points), -wins))[:count]]])


def challengers(
    landscape: Landscape, ours: Floats, others: Floats, rng: np.random.Generator
) -> Floats:
    """As many of the others as their chance of beating our points is worth, if any."""
    wins = _wins(landscape.drawn(np.vstack([ours, others]), DRAWS, rng, BOLDNESS))[len(ours) :]
    if (count := min((wins > 0).sum(), int(wins.sum()) // WINS)) < 2:
        return np.empty((0, ours.shape[1]))
    return np.vstack([ours[0], others[np.argsort(-wins, kind="stable")[:count]]])


def _lowest(landscape: Landscape, points: Floats, most: int, rng: np.random.Generator) -> Floats:
    if not len(points):
        return np.array([landscape.best])
    chosen = lowest_of_each(landscape.drawn(points, min(most, len(points)), rng))
    return np.vstack([landscape.best, points[chosen]])


def _wins(draws: Floats) -> Floats:
    return np.bincount(draws.argmin(axis=1), minlength=draws.shape[1]).astype(float)
