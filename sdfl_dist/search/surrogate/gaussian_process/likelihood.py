"""Fits the hyperparameters, by Newton steps with the average information matrix."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdfl_dist.search.surrogate.constants import (
    CONTRASTS,
    DAMPING,
    ENOUGH,
    KNEE_NUDGE,
    KNEE_SPREAD,
    LEVEL,
    LOG_VARIANCES,
    LONGEST_STEP,
    METRIC_SPREAD,
    MOST_SLANTED,
    SLANT_SPREAD,
)
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.gaussian_process.kernel import NOISE, Hyperparameters
from sdfl_dist.search.surrogate.gaussian_process.warp import Warped
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


class Evaluation(NamedTuple):
    log_posterior: float
    warped: Warped
    smooth: Floats
    smooth_slope: Floats
    factor: Floats  # of the means' covariance
    noise_factor: Floats  # of the contrasts'


class Likelihood:
    """Of the means and contrasts of samples whose points are in steps from the centre.

    The means may have several columns, which count as independent draws of one process.
    """

    def __init__(
        self,
        samples: Samples,
        warp: Callable[[Samples, float], Warped],
        noisy: bool,
        lowest_knee: float,
        priors: kernel.Priors = kernel.PRIORS,
    ) -> None:
        self._columns = samples.means.size // len(samples)
        self._samples, self._warp, points = samples, warp, samples.points
        self._terms = np.zeros((len(kernel.PRIORS) - 1, len(points), len(points)))  # all but smooth
        misfit = map(np.diag, kernel.misfit_terms(points))
        self._terms[: NOISE.start - 1] = [*kernel.polynomial_terms(points, points), *misfit]
        noise, shared = kernel.noise_terms(points, samples.rounds)
        counts = np.outer(samples.successes, samples.successes)[shared]
        self._terms[NOISE.start - 1 :, shared] = noisy * noise / np.sqrt(counts)
        rows = self._replicated = np.flatnonzero((samples.successes > 1) & noisy)
        self._noise_terms = np.zeros((len(noise), rows.size, rows.size))
        noise, shared = kernel.noise_terms(points[rows], samples.rounds[rows])
        self._noise_terms[:, shared] = noise
        self._freedom = self._columns * np.minimum(samples.successes[rows] - 1, CONTRASTS)
        n = points.shape[1]
        self._pairs = np.triu_indices(n) if n <= MOST_SLANTED else np.diag_indices(n)
        self._prior = self._pack(Hyperparameters.prior(n, priors))
        metric = np.where(np.equal(*self._pairs), METRIC_SPREAD, SLANT_SPREAD)
        spreads = [*(spread for _, spread in priors.values()), *metric, KNEE_SPREAD]
        self._precision = np.array(spreads) ** -2.0
        self._limits = np.array(
            [LOG_VARIANCES] * len(kernel.PRIORS) + [(-9, 5)] * metric.size + [(lowest_knee, 30)]
        ).T

    def maximise(self, start: Hyperparameters, iterations: int) -> Hyperparameters:
        vector = np.clip(self._pack(start), *self._limits)
        current = self._evaluate(vector)
        for _ in range(iterations):
            gradient, information = self._derivatives(vector, current)
            free = np.where(gradient > 0, vector < self._limits[1], vector > self._limits[0])
            information = information * np.outer(free, free) + np.diag(self._precision + DAMPING)
            step = kernel.solve(kernel.cholesky(information), gradient * free)
            step = np.clip(step, -LONGEST_STEP, LONGEST_STEP)
            for share in (1, 0.3, 0.1):
                trial = np.clip(vector + share * step, *self._limits)
                tried = self._evaluate(trial)
                if (gain := tried.log_posterior - current.log_posterior) > 0:
                    vector, current = trial, tried
                    break
            if not gain > ENOUGH:
                break
        return self._unpack(vector)

    def _evaluate(self, vector: Floats) -> Evaluation:
        hyper = self._unpack(vector)
        variances = np.exp(hyper.log_variances)
        scaled = self._samples.points @ hyper.root_metric()
        smooth, slope = (variances[0] * part for part in kernel.matern(scaled, scaled))
        others = np.tensordot(variances[1:], self._terms, 1)
        factor = kernel.cholesky(LEVEL + smooth + others)
        warped = self._warp(self._samples, hyper.log_knee)
        total = warped.log_jacobian - self._precision @ (vector - self._prior) ** 2 / 2
        total -= np.vdot(warped.means, kernel.solve(factor, warped.means)) / 2
        total -= self._columns * np.log(np.diag(factor)).sum()
        noise_factor = np.empty((0, 0))
        if self._replicated.size:
            noise_factor = kernel.cholesky(np.tensordot(variances[NOISE], self._noise_terms, 1))
            contrasts = warped.contrasts[self._replicated]
            total -= np.vdot(contrasts, kernel.solve(noise_factor, contrasts)) / 2
            total -= self._freedom @ np.log(np.diag(noise_factor))
        return Evaluation(float(total), warped, smooth, slope, factor, noise_factor)

    def _derivatives(self, vector: Floats, at: Evaluation) -> tuple[Floats, Floats]:
        """The gradient, and the information matrix without the prior's part."""
        hyper = self._unpack(vector)
        variances, inverse = np.exp(hyper.log_variances), kernel.inverse(at.factor)
        columns = kernel.solve(at.factor, at.warped.means).reshape(len(inverse), -1).T
        excess = sum(np.outer(each, each) for each in columns) - self._columns * inverse
        nudged = self._warp(self._samples, hyper.log_knee + KNEE_NUDGE)
        by_knees = ((nudged.means - at.warped.means) / KNEE_NUDGE).reshape(len(inverse), -1).T
        by_metric, metric_effects = self._by_metric(hyper, at.smooth_slope, columns, excess)
        traces = variances[1:] * np.tensordot(self._terms, excess)
        knee = (nudged.log_jacobian - at.warped.log_jacobian) / KNEE_NUDGE - np.vdot(
            columns, by_knees
        )
        gradient = np.r_[np.vdot(excess, at.smooth), traces, by_metric, 2 * knee] / 2
        information = np.zeros((vector.size, vector.size))
        for weights, of_metric, by_knee in zip(columns, metric_effects, by_knees, strict=True):
            # For each hyperparameter, the covariance's derivative times the weights.
            term_effects = variances[1:, None] * (self._terms @ weights)
            effects = np.vstack([at.smooth @ weights, term_effects, of_metric, -2 * by_knee])
            information += effects @ inverse @ effects.T / 2
        if self._replicated.size:
            inverse = kernel.inverse(at.noise_factor)
            contrasts = at.warped.contrasts[self._replicated]
            weights = kernel.solve(at.noise_factor, contrasts)
            by_knee = (nudged.contrasts[self._replicated] - contrasts) / KNEE_NUDGE
            excess = weights @ weights.T - self._freedom[:, None] * inverse
            gradient[NOISE] += variances[NOISE] * np.tensordot(self._noise_terms, excess) / 2
            gradient[-1] -= np.vdot(weights, by_knee)
            term_effects = variances[NOISE, None, None] * (self._noise_terms @ weights)
            effects = np.array([*term_effects, -2 * by_knee])
            block = np.ix_(np.r_[NOISE, -1], np.r_[NOISE, -1])
            information[block] += np.tensordot(effects, inverse @ effects, ((1, 2), (1, 2))) / 2
        return gradient - self._precision * (vector - self._prior), information

    def _by_metric(
        self, hyper: Hyperparameters, slope: Floats, columns_of_weights: Floats, excess: Floats
    ) -> tuple[Floats, list[Floats]]:
        """For each free entry of the log metric: the trace and the effect, as for the terms."""
        points, (rows, columns) = self._samples.points, self._pairs
        if points.shape[1] > MOST_SLANTED:
            chain = np.diag(np.exp(np.diag(hyper.log_metric)))
        else:  # the derivative of a matrix exponential, by Daleckii and Krein's formula
            logs, axes = np.linalg.eigh(hyper.log_metric)
            half = (logs[:, None] - logs) / 2 + 1e-12
            rates = np.exp((logs[:, None] + logs) / 2) * np.sinh(half) / half
            basis = axes[rows, :, None] * axes[columns, None, :]
            basis += (rows != columns)[:, None, None] * basis.transpose(0, 2, 1)
            chain = np.tensordot(basis * rates, basis, ((1, 2), (1, 2)))

        def weighted_gaps(matrix: Floats) -> Floats:
            """Σⱼ matrixᵢⱼ (xᵢ - xⱼ)(xᵢ - xⱼ)ᵀ for each i, at the free entries."""
            products, sums = points[:, rows] * points[:, columns], matrix @ points
            mixed = points[:, rows] * sums[:, columns] + points[:, columns] * sums[:, rows]
            return np.asarray(products * matrix.sum(axis=1)[:, None] - mixed + matrix @ products)

        traces = weighted_gaps(slope * excess).sum(axis=0)
        return chain @ traces, [
            chain @ weighted_gaps(slope * each).T for each in columns_of_weights
        ]

    def _pack(self, hyper: Hyperparameters) -> Floats:
        return np.hstack([hyper.log_variances, hyper.log_metric[self._pairs], hyper.log_knee])

    def _unpack(self, vector: Floats) -> Hyperparameters:
        terms, n = len(kernel.PRIORS), self._samples.points.shape[1]
        metric = np.zeros((n, n))
        metric[self._pairs] = metric[self._pairs[::-1]] = vector[terms:-1]
        return Hyperparameters(vector[:terms], metric, float(vector[-1]))
