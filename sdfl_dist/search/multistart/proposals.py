"""The points that the surrogate of the box wants tried next."""

import math

import numpy as np
from scipy.special import ndtr

from sdfl_dist.search.multistart.constants import BOLDNESS, DRAWS, MOST_POINTS, WINS
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.utils.arrays import Floats


def anywhere(landscape: Landscape, rng: np.random.Generator) -> Floats:
    """The best point leads, here as below, so that the others are paired with it."""
    return _most_promising(landscape, landscape.candidates(rng))


def untried(landscape: Landscape, tried: Floats, rng: np.random.Generator) -> Floats:
    points = landscape.candidates(rng)
    is_new = ~(points[:, None] == tried).all(axis=2).any(axis=1)
    return _most_promising(landscape, points[is_new])


def finalists(landscape: Landscape, most: int, rng: np.random.Generator) -> Floats:
    """Those that are likeliest to be the best."""
    points = landscape.candidates(rng)
    points = points[(points != landscape.best).any(axis=1)]
    wins = _wins(landscape.drawn(np.vstack([landscape.best, points]), DRAWS, rng))[1:]
    order = np.lexsort((landscape.hopes(points), -wins))
    return np.vstack([landscape.best, points[order[: most - 1]]])


def challengers(
    landscape: Landscape, ours: Floats, others: Floats, rng: np.random.Generator
) -> Floats:
    """As many of the others as their chance of beating our points is worth, if any."""
    wins = _wins(landscape.drawn(np.vstack([ours, others]), DRAWS, rng, BOLDNESS))[len(ours) :]
    if (count := min((wins > 0).sum(), int(wins.sum()) // WINS)) < 2:
        return np.empty((0, ours.shape[1]))
    return np.vstack([ours[0], others[np.argsort(-wins, kind="stable")[:count]]])


def _most_promising(landscape: Landscape, points: Floats) -> Floats:
    """Each by the improvement expected of a noisy call there, given the calls at those before it.

    Draws from the model would instead crowd into the best basin known.
    """
    region, inward = landscape.region, landscape.box.inward(np.vstack([landscape.best, points]))
    covariance, merits = region.model.covariance(inward), region.estimates(inward)
    covariance = (covariance - covariance[0] - covariance[:, :1] + covariance[0, 0])[1:, 1:]
    gains, noise = merits[0] - merits[1:], region.model.probe_noise**2 / 2 + 1e-9
    chosen: list[int] = []
    for _ in range(min(MOST_POINTS - 1, len(points))):
        variances = np.diag(covariance).clip(1e-18)
        shifts = variances / np.sqrt(variances + noise)  # of the estimate, by one call
        z = (gains / shifts).clip(-30, 30)
        improvements = shifts * (z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
        improvements[chosen] = -1
        k = int(improvements.argmax())
        chosen.append(k)
        gains = gains - max(gains[k], 0)
        covariance = covariance - np.outer(covariance[k], covariance[k]) / (variances[k] + noise)
    return np.vstack([landscape.best, points[chosen]])


def _wins(draws: Floats) -> Floats:
    return np.bincount(draws.argmin(axis=1), minlength=draws.shape[1]).astype(float)
