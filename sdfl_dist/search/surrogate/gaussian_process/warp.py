"""The values as the surrogate sees them: of size 1, and with the high ones compressed."""

import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.search.surrogate.constants import (
    CLOSE,
    CONTRASTS,
    HIGHEST,
    KNEE_ROOM,
    LARGEST,
    LEAST_KNEE,
    NEAR_POINTS,
    STEEPEST,
    TIED_KNEE,
)
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


class Warped(NamedTuple):
    means: Floats
    contrasts: Floats
    log_jacobian: float
    unit: float  # the size of 1, in spreads, where nothing is compressed
    level: float  # the height of 0


class Warp:
    """asinh of the height above a base: linear up to a knee, and logarithmic beyond.

    An objective's base is its lowest value. For any other response it is the value at the centre,
    and `least_knee` keeps the values around that from being compressed, which would bias the mean.
    """

    def __init__(self, samples: Samples, is_objective: bool = True) -> None:
        """The first samples are the nearest."""
        self._near = max(NEAR_POINTS, 3 * samples.points.shape[1])
        distances = np.linalg.norm(samples.points, axis=1)
        close = samples.means[distances <= max(CLOSE, np.sort(distances)[:3].max())]
        self._base = float(samples.means[: self._near].min() if is_objective else np.median(close))
        sizes = np.abs(samples.means - self._base)
        sizes = np.sort(sizes[: self._near] if sizes[: self._near].any() else sizes)
        sizes = sizes[sizes > 0]
        self.spread = float(sizes[(sizes.size - 1) // 4]) if sizes.size else 0.0  # lower quartile
        self.least_knee = 0.0
        if not is_objective:  # equal values would pull the knee down to themselves
            spreads = TIED_KNEE if (samples.means == self._base).sum() > 2 else LEAST_KNEE
            around = KNEE_ROOM * float(np.abs(close - self._base).max())
            self.least_knee = max(around, spreads * self.spread)

    def __call__(self, samples: Samples, log_knee: float) -> Warped:
        knee = math.exp(log_knee)
        heights = self._in_spreads(samples.means - self._base) / knee
        means, slopes = knee * np.arcsinh(heights), 1 / np.hypot(1, heights)
        level = float(means[: self._near].mean())
        unit = float(means[: self._near].std()) or 1.0
        contrasts = self._in_spreads(samples.contrasts) * slopes[:, None] / unit
        log_jacobian = np.minimum(samples.successes, 1 + CONTRASTS) @ np.log(slopes / unit)
        return Warped((means - level) / unit, contrasts, float(log_jacobian), unit, level)

    def undo(self, mean: float, log_knee: float, warped: Warped) -> float:
        knee, height = math.exp(log_knee), mean * warped.unit + warped.level
        if height > 0:
            height = knee * math.sinh(min(height / knee, math.log(HIGHEST)))
        return min(max(self._base + self.spread * height, -LARGEST), LARGEST)

    def of_zero(self, log_knee: float, warped: Warped) -> float:
        knee = math.exp(log_knee)
        height = knee * math.asinh(float(self._in_spreads(np.array(-self._base))) / knee)
        return (height - warped.level) / warped.unit

    def inverse(self, means: Floats, log_knee: float, warped: Warped) -> tuple[Floats, Floats]:
        """The values in the simulator's units, and their slopes."""
        knee = math.exp(log_knee)
        heights = np.clip((means * warped.unit + warped.level) / knee, -STEEPEST, STEEPEST)
        slopes = self.spread * warped.unit * np.cosh(heights)
        return self._base + self.spread * knee * np.sinh(heights), slopes

    def _in_spreads(self, values: Floats) -> Floats:
        spread = self.spread or 1.0
        return np.asarray(np.clip(values, -HIGHEST * spread, HIGHEST * spread) / spread)
