"""Where calls fail or get a huge penalty. The search stays out, and the model never sees it.

Failures that strike anywhere only thin the samples. Those that belong to a place are a trap: where
just the bad draws crash, the survivors look better than anything else. A logistic regression on
the position tells the two kinds apart, and draws the boundary.
"""

import numpy as np
from scipy.special import expit, logit

from sdfl_dist.arrays import Flags, Floats
from sdfl_dist.search.adaptive import kernel
from sdfl_dist.search.adaptive.samples import Samples

USUAL = 0.4
STEEP = 1e3
CLIFF = 30  # times the range of all lower values; a value so far above them is a penalty
SHARPNESS, BEND, LENGTH = 10.0, 6.0, 2.5  # the prior: logits a step, of curved parts, their steps
EVIDENCE = 2.0  # log odds that failures go with the place
ALLOWED = 0.2
ITERATIONS = 12


def penalised(samples: Samples) -> Flags:
    """Values far above the rest, even for their distance from the centre."""
    valued = samples.successes > 0
    heights = np.where(valued, samples.means - samples.means[valued].min(), 0)
    rises = heights / (1 + (samples.points**2).sum(axis=1))
    ranked = np.sort(rises[rises > 0])
    ranked = ranked[max(int(USUAL * len(ranked)), 2) :]
    if not ranked.size:
        return np.zeros(len(samples), bool)
    ends = (ranked[1:] / STEEP > ranked[0]) | (ranked[1:] / CLIFF > ranked[:-1])
    return rises > ranked[np.argmax(np.append(ends, True))]


class Walls:
    """Points are in steps from the centre."""

    def __init__(self, near: Samples, at_start: Samples) -> None:
        """The start is the standard of how often calls fail, however far away it is."""
        samples = near + at_start
        calls = samples.successes + samples.failures
        failures = np.append(
            np.where(penalised(near), calls[: len(near)], near.failures), at_start.failures
        )
        self.exist, self._points = False, samples.points
        if 0 < failures.sum() < calls.sum():
            self._fit(failures, calls)
        valued = (failures < calls)[: len(near)]
        self.usable: Flags = valued & self.allow(near.points)
        if not self.usable.any():
            self.exist, self.usable = False, valued

    def allow(self, points: Floats, margin: float = 0) -> Flags:
        return self.clearance(points) >= margin if self.exist else np.ones(len(points), bool)

    def clearance(self, points: Floats) -> Floats:
        """Logits by which a point's chance of failure is below what is allowed."""
        return self._threshold - self._covariance(points) @ self._weights

    def _fit(self, failures: Floats, calls: Floats) -> None:
        """Laplace's approximation, as in Rasmussen and Williams's Algorithm 3.1."""
        covariance, rate = self._covariance(self._points), failures.sum() / calls.sum()
        base, weights = float(logit(rate)), np.zeros(len(calls))

        def log_posterior(weights: Floats) -> float:
            shift = covariance @ weights
            fit = failures @ (base + shift) - calls @ np.logaddexp(0, base + shift)
            return float(fit - weights @ shift / 2)

        anywhere = best = log_posterior(weights)
        for _ in range(ITERATIONS):
            shift = covariance @ weights
            chances = expit(base + shift)
            root = np.sqrt(calls * chances * (1 - chances))
            factor = kernel.cholesky(np.eye(len(calls)) + root[:, None] * covariance * root)
            target = root * root * shift + failures - calls * chances
            step = target - root * kernel.solve(factor, root * (covariance @ target)) - weights
            trials = [weights + share * step for share in (1, 0.3, 0.1, 0)]
            weights, before = max(trials, key=log_posterior), best
            if (best := log_posterior(weights)) < before + 0.01:
                break
        self.exist = best - anywhere - OCCAM * np.log(np.diag(factor)).sum() > EVIDENCE
        inside = failures @ expit(base + covariance @ weights) / failures.sum()
        self._weights, self._threshold = weights, float(logit(inside * ALLOWED)) - base

    def _covariance(self, points: Floats) -> Floats:
        curved, _ = kernel.matern(points / LENGTH, self._points / LENGTH)
        total: Floats = SHARPNESS**2 * (1 + points @ self._points.T) + BEND**2 * curved
        return total


OCCAM = 0.3
