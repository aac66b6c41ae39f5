"""The values as the model sees them: of size 1, and with the high ones compressed."""

import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.search.adaptive.samples import CONTRASTS, LARGEST, Samples
from sdfl_dist.utils.arrays import Floats

NEAR_POINTS = 48  # or three for each variable; they set the scale
HIGHEST = 1e100  # spreads; its square must be finite


class Warped(NamedTuple):
    means: Floats
    contrasts: Floats
    log_jacobian: float
    unit: float  # the size of 1, in spreads, where nothing is compressed
    level: float  # the height of 0


class Warp:
    """asinh of the height above the lowest value: linear up to a knee, and logarithmic beyond."""

    def __init__(self, samples: Samples) -> None:
        """The first samples are the nearest."""
        self._near = max(NEAR_POINTS, 3 * samples.points.shape[1])
        self._base = float(samples.means[: self._near].min())
        sizes = np.abs(samples.means - self._base)
        sizes = np.sort(sizes[: self._near] if sizes[: self._near].any() else sizes)
        sizes = sizes[sizes > 0]
        self.spread = float(sizes[(sizes.size - 1) // 4]) if sizes.size else 0.0  # lower quartile

    def __call__(self, samples: Samples, log_knee: float) -> Warped:
        knee = math.exp(log_knee)
        heights = self._in_spreads(samples.means - self._base) / knee
        means, slopes = knee * np.arcsinh(heights), 1 / np.hypot(1, heights)
        level, unit = float(means[: self._near].mean()), float(means[: self._near].std()) or 1.0
        contrasts = self._in_spreads(samples.contrasts) * slopes[:, None] / unit
        log_jacobian = np.minimum(samples.successes, 1 + CONTRASTS) @ np.log(slopes / unit)
        return Warped((means - level) / unit, contrasts, float(log_jacobian), unit, level)

    def undo(self, mean: float, log_knee: float, warped: Warped) -> float:
        knee, height = math.exp(log_knee), mean * warped.unit + warped.level
        if height > 0:
            height = knee * math.sinh(min(height / knee, math.log(HIGHEST)))
        return min(max(self._base + self.spread * height, -LARGEST), LARGEST)

    def _in_spreads(self, values: Floats) -> Floats:
        spread = self.spread or 1.0
        return np.asarray(np.clip(values, -HIGHEST * spread, HIGHEST * spread) / spread)
