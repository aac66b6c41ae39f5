"""The values as the model sees them: of size 1, and with the high ones compressed."""

import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive.samples import CONTRASTS, Samples

SPREAD_SHARE = 0.25
LINEAR_SHARE = 0.0  # of the near values, the lowest, which are never compressed
NEAR_POINTS = 48
SYM = 1
HIGHEST = 1e100  # spreads; its square must be finite


class Warped(NamedTuple):
    means: Floats
    contrasts: Floats
    log_jacobian: float
    unit: float  # the size of 1, in spreads, where nothing is compressed
    level: float


class Warp:
    """Linear up to a knee above the low values, and logarithmic beyond it."""

    def __init__(self, samples: Samples) -> None:
        """The first samples are the nearest."""
        self._near = max(NEAR_POINTS, 3 * samples.points.shape[1])
        near = samples.means[: self._near]
        self.base = float(np.quantile(near, LINEAR_SHARE, method="lower"))
        sizes = np.abs(near - self.base)
        sizes = sizes if sizes.any() else np.abs(samples.means - self.base)
        self.spread = (
            float(np.quantile(sizes[sizes > 0], SPREAD_SHARE, method="lower"))
            if sizes.any()
            else 0.0
        )

    def __call__(self, samples: Samples, log_knee: float) -> Warped:
        knee, heights = math.exp(log_knee), self._in_spreads(samples.means - self.base)
        above = (heights if SYM else np.maximum(heights, 0)) / knee
        means = (
            knee * np.arcsinh(heights / knee)
            if SYM
            else np.minimum(heights, 0) + knee * np.arcsinh(above)
        )
        slopes = 1 / np.hypot(1, above)
        unit = float(np.std(means[: self._near])) or 1.0
        contrasts = self._in_spreads(samples.contrasts) * slopes[:, None]
        counts = 1 + CONTRAST_WEIGHT * np.minimum(samples.successes - 1, CONTRASTS)
        return Warped(
            (means - np.mean(means[: self._near])) / unit,
            contrasts / unit,
            float(counts @ np.log(slopes / unit)),
            unit,
            float(np.mean(means[: self._near])),
        )

    def undo(self, mean: float, log_knee: float, warped: Warped) -> float:
        knee, height = math.exp(log_knee), mean * warped.unit + warped.level
        if height > 0:
            height = knee * math.sinh(min(height / knee, math.log(HIGHEST)))
        return self.base + self.spread * height

    def _in_spreads(self, values: Floats) -> Floats:
        spread = self.spread or 1.0
        scaled: Floats = np.clip(values, -HIGHEST * spread, HIGHEST * spread) / spread
        return scaled


CONTRAST_WEIGHT = 1.0
