"""A Gaussian process for expected values near the centre, from all the calls there."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from sdfl_dist.search.surrogate.constants import (
    BELIED,
    CLEAR_OF_NOISE,
    FAITHFUL_KNEE,
    FITTED,
    HIGHEST_FLOOR,
    HIGHEST_KNEE,
    LEVEL,
    MOST_FITTED,
    PROBES,
    SHARED,
    SHARED_SIZE,
)
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.gaussian_process.kernel import (
    MISFIT,
    NOISE,
    SIGNAL,
    Hyperparameters,
)
from sdfl_dist.search.surrogate.gaussian_process.likelihood import Likelihood
from sdfl_dist.search.surrogate.gaussian_process.warp import Warp, Warped
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


class Process:
    """The covariance of the samples, fitted and factored. Points are in steps from the centre."""

    points: Floats
    is_flat: bool

    @property
    def models(self) -> list["Process"]:
        return [self]

    def _fit(
        self,
        samples: Samples,
        start: Hyperparameters,
        warp: Callable[[Samples, float], Warped],
        noisy: bool,
        lowest_knee: float,
        priors: kernel.Priors = kernel.PRIORS,
    ) -> None:
        self.hyper, most = start, max(FITTED, 6 * self.points.shape[1], len(samples) // 3)
        # A fit to some of the samples is cheaper, and stands unless the others belie it.
        for fitted in (samples.thinned(most)[:MOST_FITTED], widest := samples[:MOST_FITTED]):
            # Each round goes on from the last one's fit, so few iterations will do.
            iterations = 2 if 50 < len(fitted) <= 1.2 * most else 4
            likelihood = Likelihood(fitted, warp, noisy, lowest_knee, priors)
            self.hyper = likelihood.maximise(self.hyper, iterations)
            if self._condition(samples, noisy) < BELIED or len(fitted) == len(widest):
                break

    def _condition(self, samples: Samples, noisy: bool) -> float:
        """Returns the mean square of the standardised residuals."""
        raise NotImplementedError

    def raw_size(self, size: float) -> float:
        raise NotImplementedError

    @property
    def call_noise(self) -> float:
        raise NotImplementedError

    def _factorise(self, samples: Samples, noisy: bool) -> None:
        self._variances, self._root = np.exp(self.hyper.log_variances), self.hyper.root_metric()
        self._variances[NOISE] *= noisy
        points, variances, self._scaled = self.points, self._variances, self.points @ self._root
        covariance = self._prior(points, points)
        covariance.flat[:: len(points) + 1] += self.misfit(points)
        noise, shared = kernel.noise_terms(points, samples.rounds)
        counts = np.outer(samples.successes, samples.successes)[shared]
        covariance[shared] += variances[NOISE] @ noise / np.sqrt(counts)
        self._factor = kernel.cholesky(covariance)

    def own_covariance(self, points: Floats) -> Floats:
        known = lapack.dtrtrs(self._factor, self._prior(self.points, points), lower=True)[0]
        return np.asarray(self._prior(points, points) - known.T @ known)

    def covariance(self, points: Floats) -> Floats:
        return self.own_covariance(points)

    def variance(self, points: Floats) -> Floats:
        parts = np.array_split(points, len(points) // 64 + 1)
        return np.concatenate([np.diag(self.covariance(part)) for part in parts]).clip(0)

    def misfit(self, points: Floats) -> Floats:
        """The variance of what it takes for neither shape nor noise."""
        return np.asarray(self._variances[MISFIT] @ kernel.misfit_terms(points))

    def slopes(self, points: Floats, weights: Floats) -> Floats:
        """At each point, of the samples' covariances with it under its own row of weights."""
        smooth, linear, bowl, squares, products = self._variances[SIGNAL]
        scaled, known = points @ self._root, self.points
        pull = smooth * kernel.matern(scaled, self._scaled)[1] * weights
        towards = pull.sum(axis=1)[:, None] * scaled - pull @ self._scaled
        seconds = weights @ known**2
        bend = 2 * bowl * seconds.sum(axis=1)[:, None] + (2 * squares - products) * seconds
        mixed = (weights * (linear + products * points @ known.T)) @ known
        return np.asarray(2 * towards @ self._root.T + mixed + bend * points)

    def caution(self, usual: float) -> float:
        """The standard errors by which a constraint on it must hold."""
        return usual

    def noise_is_shared(self, replications: int) -> bool:
        """Whether the estimates are in doubt mostly because each seed has a shape of its own."""
        *_, tilt, wave, white, growing = self._variances
        is_large = self.noise_of_probe > SHARED_SIZE * math.sqrt(replications)
        return bool(is_large and tilt + wave > SHARED * (white + growing))

    @property
    def lengths(self) -> Floats:
        """Over which the smooth term changes, along each variable."""
        return np.asarray(1 / np.linalg.norm(self._root, axis=1))

    @property
    def noise_of_probe(self) -> float:
        """The standard deviation of a probe less the centre, on one seed."""
        terms = kernel.noise_terms(np.array([[0.0], [1.0]]), np.zeros(2))[0]
        return math.sqrt(self._variances[NOISE] @ terms @ [1, -1, -1, 1])

    @property
    def noise_of_call(self) -> float:
        """The standard deviation of one call at the centre."""
        terms = kernel.noise_terms(np.zeros((1, 1)), np.zeros(1))[0][:, 0]
        return math.sqrt(self._variances[NOISE] @ terms)

    def _prior(self, a: Floats, b: Floats) -> Floats:
        total: Floats = self._variances[0] * kernel.matern(a @ self._root, b @ self._root)[0]
        for variance, term in zip(self._variances[1:], kernel.polynomial_terms(a, b), strict=False):
            total += variance * term
        return np.add(total, LEVEL, out=total)


class Model(Process):
    """Of one response. Its estimates are in the warp's units."""

    def __init__(
        self,
        samples: Samples,
        start: Hyperparameters,
        noise: float,
        noisy: bool,
        is_objective: bool,
        is_faithful: bool,
        priors: kernel.Priors,
        is_linear: bool = False,
    ) -> None:
        """The first samples are the nearest. `noise` is that of one call, as last estimated."""
        self.points, self._warp = samples.points, Warp(samples, is_objective)
        self.is_flat = not self._warp.spread
        doubt = CLEAR_OF_NOISE * noise * math.sqrt(samples.successes.sum() / samples.successes[0])
        ratio = doubt / self._warp.spread if doubt and self._warp.spread else 0.0
        probes = samples.means[np.linalg.norm(samples.points, axis=1) <= PROBES]
        if is_faithful and probes.size:
            rise = float(np.quantile(probes - probes.min(), 0.8))
            self._warp.least_knee = max(self._warp.least_knee, FAITHFUL_KNEE * rise)
        least = min(self._warp.least_knee / (self._warp.spread or 1), HIGHEST_KNEE)
        least = HIGHEST_KNEE if is_linear else least
        lowest_knee = math.log(max(min(max(ratio, 1e-9), HIGHEST_FLOOR), least))
        self._fit(samples, start, self._warp, noisy, lowest_knee, priors)

    def _condition(self, samples: Samples, noisy: bool) -> float:
        self._factorise(samples, noisy)
        points, variances = self.points, self._variances
        self._warped = warped = self._warp(samples, self.hyper.log_knee)
        weights = kernel.solve(self._factor, warped.means)
        self._weights = variances[0] * weights
        _, linear, bowl, squares, products = variances[SIGNAL]
        moments = points.T @ (weights[:, None] * points)
        diagonal = (squares - products / 2) * np.diag(moments) + bowl * np.trace(moments)
        self._level, self._slope = LEVEL * weights.sum(), linear * weights @ points
        self._quadratic = products / 2 * moments + np.diag(diagonal)
        return float(weights @ warped.means) / len(samples)

    def mean(self, points: Floats) -> Floats:
        return self.mean_and_gradient(points)[0]

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        scaled, bend = points @ self._root, points @ self._quadratic
        smooth, slope = kernel.matern(scaled, self._scaled)
        mean = self._level + ((self._slope + bend) * points).sum(axis=1) + smooth @ self._weights
        pull = slope * self._weights
        towards = pull.sum(axis=1)[:, None] * scaled - pull @ self._scaled
        return mean, self._slope + 2 * bend + 2 * towards @ self._root.T

    @property
    def probe_noise(self) -> float:
        return self.noise_of_probe

    @property
    def call_noise(self) -> float:
        return self.noise_of_call

    @property
    def observed(self) -> Floats:
        return self._warped.means

    @property
    def zero(self) -> float:
        return self._warp.of_zero(self.hyper.log_knee, self._warped)

    def raw(self, means: Floats) -> tuple[Floats, Floats]:
        return self._warp.inverse(means, self.hyper.log_knee, self._warped)

    def raw_size(self, size: float) -> float:
        return size * self._warped.unit * self._warp.spread

    def raw_value(self, point: Floats) -> float:
        return self._warp.undo(float(self.mean(point[None])[0]), self.hyper.log_knee, self._warped)
