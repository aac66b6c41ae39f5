"""A calibration's sum of squares, from one Gaussian process that all the outputs share.

The outputs then have one set of hyperparameters and one factorisation, so the cost is linear in
their number.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from sdfl_dist.problem.goals.target import Target
from sdfl_dist.search.surrogate.constants import (
    CONTRASTS,
    FREEDOM,
    LARGEST_RESIDUAL,
    LEAST_SCATTER,
    MISFIT_KNEE,
    MIXTURES,
    NEAR_POINTS,
    POOLED,
    SHOWN_EXACT,
    SLOPE_NOISE,
)
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.gaussian_process.kernel import Hyperparameters
from sdfl_dist.search.surrogate.gaussian_process.process import Process
from sdfl_dist.search.surrogate.gaussian_process.warp import Warped
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


def nearest_contrasts(samples: Samples) -> Floats:
    """Of the replications nearest to the centre, with a row for each degree of freedom."""
    order = np.argsort(np.linalg.norm(samples.points, axis=1).clip(0.3), kind="stable")
    freedom = (samples.successes[order] - 1).clip(0, CONTRASTS).astype(int)
    rows = [
        samples.contrasts[row, :, k]
        for row, n in zip(order, freedom, strict=True)
        for k in range(n)
    ]
    return np.reshape(rows[:FREEDOM], (-1, samples.means.shape[1])).clip(
        -LARGEST_RESIDUAL, LARGEST_RESIDUAL
    )


def own_sigma(samples: Samples, target: Target) -> Floats:
    """Each output's standard deviation, with the data as one more run among the simulator's."""
    contrasts = nearest_contrasts(samples)
    near = (samples.means[:NEAR_POINTS] - target.observed).clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    closest = np.argsort(np.linalg.norm(samples.points[:NEAR_POINTS], axis=1), kind="stable")[:5]
    spread = np.median((near - np.median(near, axis=0)) ** 2, axis=0)
    misses = near[closest].mean(axis=0) ** 2
    squares = (contrasts**2).sum(axis=0) + misses
    variances = (squares + spread) / (len(contrasts) + 1) + LEAST_SCATTER * spread
    # Outputs without noise here share their residuals' size. Each by itself would be matched
    # exactly, get a huge weight for that, and hold the search where it is.
    is_exact = ~contrasts.any(axis=0) & (spread > 0) & (len(contrasts) >= SHOWN_EXACT)
    parts = target.observed_parts[is_exact]
    sums = np.bincount(parts, (variances + misses)[is_exact])
    variances[is_exact] = sums[parts] / np.bincount(parts)[parts]
    return np.where(variances > 0, np.sqrt(variances), np.inf)


class Misfit(Process):
    """It is both the surrogate and the objective. Residuals are in units of `sigma`."""

    def __init__(
        self,
        samples: Samples,
        start: Hyperparameters,
        noisy: bool,
        target: Floats,
        sigma: Floats,
    ) -> None:
        self.points, self.sigma, self._is_noisy = samples.points, sigma, noisy
        with np.errstate(over="ignore"):
            residuals = ((samples.means - target) / sigma).clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        sizes = np.linalg.norm(residuals, axis=1)
        knee = MISFIT_KNEE * float(np.median(sizes[:NEAR_POINTS])) or math.inf
        beyond = np.maximum(sizes / knee, 1)
        residuals *= ((1 + np.log(beyond)) / beyond)[:, None]
        self._at_centre = residuals[:NEAR_POINTS].mean(axis=0)
        self._changes, self._sums = residuals - self._at_centre, sizes**2
        self.is_flat = not np.ptp(residuals, axis=0).any()
        self._unit = math.sqrt((self._changes[:NEAR_POINTS] ** 2).sum(axis=1).mean()) or 1.0
        self._changes /= self._unit
        mixing = _mixing(self._changes)
        contrasts = samples.contrasts.transpose(0, 2, 1) @ (mixing / sigma[:, None])
        contrasts = (contrasts / beyond[:, None, None] / self._unit).clip(
            -LARGEST_RESIDUAL, LARGEST_RESIDUAL
        )
        mixed = replace(samples, means=self._changes @ mixing, contrasts=contrasts)
        self._fit(mixed, start, _unwarped, noisy, lowest_knee=0)
        self._reduce()

    def _condition(self, samples: Samples, noisy: bool) -> float:
        self._factorise(samples, noisy)
        return float(np.mean(samples.means * kernel.solve(self._factor, samples.means)))

    def _reduce(self) -> None:
        """To no more columns than there are samples, by a rotation, which changes no sum."""
        rows = np.vstack([self._at_centre / self._unit, self._changes])
        if rows.shape[1] > len(rows):
            rows = np.asarray(np.linalg.qr(rows.T, mode="r")).T
        self._offset, self._weights = rows[0], kernel.solve(self._factor, rows[1:])
        # The errors of the outputs have this covariance, times the process's.
        self._shape = rows[1:].T @ self._weights / len(self.points)
        near = (self._residuals(self.points[:NEAR_POINTS]) ** 2).sum(axis=1)
        self._level, gaps = float(np.median(near)), np.abs(near - np.median(near))
        self._scale = float(np.quantile(gaps, 0.7)) or 1.0

    @cached_property
    def observed(self) -> Floats:
        """A sample's own sum of squares holds its noise, which would reward a quiet point."""
        if self._is_noisy:
            return self.mean(self.points)
        return np.asarray((self._sums / self._unit**2 - self._level) / self._scale)

    @cached_property
    def probe_noise(self) -> float:
        return self._effect_of(self.noise_of_probe)

    @cached_property
    def call_noise(self) -> float:
        return self._effect_of(self.noise_of_call)

    def mean(self, points: Floats) -> Floats:
        return np.asarray(((self._residuals(points) ** 2).sum(axis=1) - self._level) / self._scale)

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        residuals = self._residuals(points)
        gradient = self.slopes(points, residuals @ self._weights.T)
        return ((residuals**2).sum(axis=1) - self._level) / self._scale, 2 * gradient / self._scale

    def covariance(self, points: Floats) -> Floats:
        residuals = self._residuals(points)
        products = 4 * residuals @ self._shape @ residuals.T / self._scale**2
        return np.asarray(products * self.own_covariance(points))

    def raw_size(self, size: float) -> float:
        return size * self._scale * self._unit**2

    def raw_value(self, point: Floats) -> float:
        return float((self._residuals(point[None]) ** 2).sum()) * self._unit**2

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """Each residual there, and its slopes: a row for each variable."""
        n = point.size
        around = point + 1e-3 * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
        shares = kernel.solve(self._factor, self._prior(self.points, around)).T
        values = shares @ self._changes * self._unit
        return values[0] + self._at_centre, (values[1 : n + 1] - values[n + 1 :]) / 2e-3

    def errors_at(self, point: Floats) -> tuple[float, Floats, float]:
        """The variance of the residuals and the covariance of their slopes, over all outputs.

        Also the share of either that lies in the direction of the residuals.
        """
        n, residuals = point.size, self._residuals(point[None])[0]
        half = 0.25 * np.eye(n)
        covariance = self.own_covariance(point + np.vstack([np.zeros(n), half, -half]))
        difference = np.hstack([np.zeros((n, 1)), 2 * np.eye(n), -2 * np.eye(n)])
        total = float(np.trace(self._shape))
        along = residuals @ self._shape @ residuals / (residuals @ residuals * total or 1)
        size = total * self._unit**2
        return size * covariance[0, 0], size * difference @ covariance @ difference.T, float(along)

    def _residuals(self, points: Floats) -> Floats:
        return np.asarray(self._offset + self._prior(points, self.points) @ self._weights)

    def _effect_of(self, noise: float) -> float:
        """On the sum. Its square counts too, or a perfect fit would let the steps sink into it."""
        residuals = self._residuals(np.zeros((1, self.points.shape[1])))[0]
        linear = 2 * noise * math.sqrt(max(residuals @ self._shape @ residuals, 0))
        return POOLED * float(linear + SLOPE_NOISE * noise**2 * np.trace(self._shape)) / self._scale


def _mixing(changes: Floats) -> Floats:
    """A few mixtures of the outputs, each of which has about the variance of all together."""
    outputs = changes.shape[1]
    rng = np.random.default_rng(0)
    if outputs <= MIXTURES:
        return np.asarray(np.linalg.qr(rng.normal(size=(outputs, outputs)))[0] * math.sqrt(outputs))
    mixing = rng.choice([-1.0, 1.0], (outputs, MIXTURES))
    size = math.sqrt(((changes[:NEAR_POINTS] @ mixing) ** 2).mean())
    return np.asarray(mixing / (size or 1))


def _unwarped(samples: Samples, log_knee: float) -> Warped:
    return Warped(samples.means, samples.contrasts.reshape(len(samples), -1), 0.0, 1.0, 0.0)
