"""What a linear fit leaves of the residuals, at points that may lie far apart along a ridge."""

import math

import numpy as np

from sdfl_dist.search.findings.constants import LENGTHS, NUGGETS
from sdfl_dist.utils.arrays import Floats


class Emulator:
    """A Gaussian process with a quadratic trend, tuned by leaving out one point at a time."""

    def __init__(self, points: Floats, values: Floats) -> None:
        self._widths = np.sqrt((points**2).mean(axis=0) * points.shape[1]).clip(1e-100)
        self._points, best = points / self._widths, math.inf
        for length in LENGTHS:
            sizes, axes = np.linalg.eigh(_kernel(self._points, self._points, length))
            turned = axes.T @ values
            for nugget in NUGGETS:
                weights = axes / (sizes.clip(0) + nugget)
                precisions = (weights * axes).sum(axis=1)
                misses = ((weights @ turned) ** 2).sum(axis=1) / precisions**2
                variance = float(np.mean(misses * precisions)) + 1e-300
                if (loss := math.log(variance) - float(np.log(precisions).mean())) < best:
                    best, self._length, self._variance = loss, length, variance
                    self._weights = weights @ turned
                    self._root = axes / np.sqrt(sizes.clip(0) + nugget)

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(
            _kernel(points / self._widths, self._points, self._length) @ self._weights
        )

    def error(self, points: Floats) -> Floats:
        """The variance, summed over the outputs."""
        scaled = points / self._widths
        known = ((_kernel(scaled, self._points, self._length) @ self._root) ** 2).sum(axis=1)
        return np.asarray(self._variance * (1 + (1 + (scaled**2).sum(axis=1)) ** 2 - known).clip(0))


def _kernel(these: Floats, those: Floats, length: float) -> Floats:
    products = these @ those.T
    squares = (these**2).sum(axis=1)[:, None] + (those**2).sum(axis=1) - 2 * products
    return np.asarray((1 + products) ** 2 + np.exp(-squares.clip(0) / (2 * length**2)))


def spread_out(points: Floats, most: int) -> list[int]:
    """The rows of so many, each as far as can be from the origin and those before it."""
    scaled = points / np.sqrt((points**2).mean(axis=0)).clip(1e-100)
    distances, rows = (scaled**2).sum(axis=1), []
    for _ in range(min(most, len(points))):
        row = int(distances.argmax())
        rows.append(row)
        distances = np.minimum(distances, ((scaled - scaled[row]) ** 2).sum(axis=1))
        distances[row] = -1
    return rows
