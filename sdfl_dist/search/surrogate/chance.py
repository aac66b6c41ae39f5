"""A limit on the chance of an event, by a logistic regression on the position.

A process on the zeros and ones themselves would take a run of zeros for certainty.
"""

import numpy as np
from scipy.special import expit, logit

from sdfl_dist.problem.calls.confirmation import safe_chance
from sdfl_dist.search.surrogate.constants import (
    CHANCE_CAUTION,
    LOGIT_BEND,
    LOGIT_LENGTH,
    LOGIT_LEVEL,
    LOGIT_SLOPE,
    SIZES,
    STEEPEST_LOGIT,
    UNIT,
    UNSEEN_EVENTS,
)
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.gaussian_process.kernel import Hyperparameters
from sdfl_dist.search.surrogate.gaussian_process.process import Process
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


def laplace(
    covariance: Floats, base: float, events: Floats, calls: Floats
) -> tuple[Floats, float, Floats]:
    """The weights of the likeliest logits, by how much they beat `base`, and the last factor.

    This is Rasmussen and Williams's Algorithm 3.1, with a line search.
    """
    weights = np.zeros(len(calls))

    def log_posterior(weights: Floats) -> float:
        shift = covariance @ weights
        fit = events @ (base + shift) - calls @ np.logaddexp(0, base + shift)
        return float(fit - weights @ shift / 2)

    anywhere = best = log_posterior(weights)
    for _ in range(12):
        shift = covariance @ weights
        chances = expit(base + shift)
        root = np.sqrt(calls * chances * (1 - chances))
        factor = kernel.cholesky(np.eye(len(calls)) + root[:, None] * covariance * root)
        target = root * root * shift + events - calls * chances
        step = target - root * kernel.solve(factor, root * (covariance @ target)) - weights
        trials = [weights + share * step for share in (1, 0.3, 0.1, 0)]
        weights, before = max(trials, key=log_posterior), best
        if (best := log_posterior(weights)) < before + 0.01:
            break
    return weights, best - anywhere, factor


class Chance(Process):
    """Of a response that is `low` or `high` in each call. Its estimates are zero where that is."""

    is_flat, zero = False, 0.0

    def __init__(self, samples: Samples, hyper: Hyperparameters, low: float, high: float) -> None:
        self.points, self.hyper, self._jump = samples.points, hyper, high - low
        self._limit = limit = -low / (high - low)
        sharing = (samples.rounds[:, None] == samples.rounds).sum(axis=1)
        calls = samples.successes / np.sqrt(sharing)  # those on one seed say much the same
        shares = ((samples.means - low) / (high - low)).clip(0, 1)
        self.saw_event, self._variance = bool(shares.any()), 1.0
        usual, fits = self._prior(self.points, self.points), {}
        for size in SIZES if self.saw_event else SIZES[:1]:
            weights, gain, factor = laplace(size**2 * usual, logit(limit), shares * calls, calls)
            fits[gain - np.log(np.diag(factor)).sum()] = size**2, weights
        self._variance, self._weights = fits[max(fits)]
        covariance = self._variance * usual
        chances = expit(logit(limit) + covariance @ self._weights)
        chances = np.maximum(chances, np.minimum(UNSEEN_EVENTS * chances, limit))
        self._root_information = root = np.sqrt(calls * chances * (1 - chances))
        self._factor = kernel.cholesky(np.eye(len(calls)) + root[:, None] * covariance * root)

    def mean(self, points: Floats) -> Floats:
        return np.asarray(self._prior(points, self.points) @ self._weights / UNIT)

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        pull = (
            LOGIT_BEND**2
            * kernel.matern(points / LOGIT_LENGTH, self.points / LOGIT_LENGTH)[1]
            * self._weights
        )
        towards = pull.sum(axis=1)[:, None] * points - pull @ self.points
        gradient = LOGIT_SLOPE**2 * self._weights @ self.points + 2 * towards / LOGIT_LENGTH**2
        return self.mean(points), self._variance * gradient / UNIT

    def covariance(self, points: Floats) -> Floats:
        cross = self._root_information[:, None] * self._prior(self.points, points)
        known = cross.T @ kernel.solve(self._factor, cross)
        return np.asarray((self._prior(points, points) - known) / UNIT**2)

    def raw_size(self, size: float) -> float:
        return size * UNIT * self._limit * (1 - self._limit) * self._jump

    def raw_value(self, point: Floats) -> float:
        """As it changes at the limit, which is where a price applies."""
        return self.raw_size(float(self.mean(point[None])[0]))

    def caution(self, usual: float) -> float:
        """Only calls on the safe side can show that it is safe."""
        return max(usual, CHANCE_CAUTION) * self.saw_event

    def margin(self, calls: int, power: float) -> float:
        """From the limit, for so many calls to confirm it. Infinite if they cannot."""
        return float(logit(self._limit) - logit(safe_chance(self._limit, calls, power))) / UNIT

    def at_slack(self, slack: float, calls: int) -> float:
        """The estimate that goes with a slack which about so many calls have shown."""
        chance = np.clip(self._limit - slack / self._jump, 0.5 / calls, 1 - 0.5 / calls)
        return float(logit(chance) - logit(self._limit)) / UNIT

    def noise_is_shared(self, replications: int) -> bool:
        return False

    @property
    def observed(self) -> Floats:
        return self.mean(self.points)

    @property
    def call_noise(self) -> float:
        """Nominal, since no step would show an effect in a single yes or no."""
        return 1 / UNIT

    probe_noise = call_noise

    @property
    def lengths(self) -> Floats:
        slopes = UNIT * self.mean_and_gradient(np.zeros((1, self.points.shape[1])))[1][0]
        return np.asarray(1.5 * STEEPEST_LOGIT / np.maximum(np.abs(slopes), 1e-9))

    def _prior(self, a: Floats, b: Floats) -> Floats:
        curved, _ = kernel.matern(a / LOGIT_LENGTH, b / LOGIT_LENGTH)
        return np.asarray(
            self._variance * (LOGIT_LEVEL**2 + LOGIT_SLOPE**2 * a @ b.T + LOGIT_BEND**2 * curved)
        )
