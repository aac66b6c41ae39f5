"""What rare losses cost at each place: their chance there, times their size there.

Every sample is charged that cost in place of the losses, so the mean stays what it was.
"""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit, logit, softmax

from sdfl_dist.search.surrogate.constants import (
    CHANCE_SLOPES,
    LEVEL,
    LOSS_REACH,
    MOST_SIZES,
    OWN_SCATTERS,
    SEED_SCATTERS,
    SIZE_BEND,
    SIZE_LENGTH,
    SIZE_SLOPES,
)
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.losses import Losses
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats


class BadDays:
    def __init__(self, losses: Losses, samples: Samples, column: int, steps: Floats) -> None:
        """`samples` have the calls in which a loss would have shown."""
        sizes = losses.rises[:, column]
        self.count = np.unique(losses.seeds).size
        self._shares = (losses.rises / sizes[:, None]).mean(axis=0)
        ends = np.vstack([losses.points, np.quantile(samples.points, [0.05, 0.95], axis=0)])
        self._points, self._origin = losses.points, losses.points.mean(axis=0)
        self._unit = np.maximum(steps, np.ptp(ends, axis=0) / 2)
        hits, (own, others) = self._local(losses.points), _weights(losses, samples)
        self._chance = Chances(hits, own, self._local(samples.points), others * samples.successes)
        self._size = Sizes(*(each[-MOST_SIZES:] for each in (hits, losses.seeds, sizes)))

    def chance(self, points: Floats) -> Floats:
        return self._chance.mean(self._local(points))

    def size(self, points: Floats) -> Floats:
        return self._size.mean(self._local(points))

    def noise(self, point: Floats) -> float:
        """The standard deviation that they add to a call there."""
        return float(np.sqrt(self.chance(point[None])[0]) * self.size(point[None])[0])

    def distance(self, point: Floats, others: Floats | None = None) -> float:
        """To the nearest of the others, or else to the nearest loss."""
        gaps = ((self._points if others is None else others) - point) / self._unit
        return float(np.linalg.norm(gaps, axis=1).min())

    def charged(self, samples: Samples) -> Samples:
        """The other responses pay as much as they changed on those days."""
        costs = self.chance(samples.points) * self.size(samples.points) * (samples.successes > 0)
        return dataclasses.replace(samples, means=samples.means + np.outer(costs, self._shares))

    def drawn(self, points: Floats, count: int) -> Floats:
        """Costs that the losses so far leave possible, a row for each draw."""
        local, rng = self._local(points), np.random.default_rng(0)
        chances = self._chance.drawn(local, count, rng)
        return np.asarray(chances * self._size.drawn(local, count, rng))

    def _local(self, points: Floats) -> Floats:
        reach = LOSS_REACH * self._unit
        return np.asarray(np.clip(points - self._origin, -reach, reach) / self._unit)


def _weights(losses: Losses, samples: Samples) -> tuple[Floats, Floats]:
    """Of a call among each. As far as losses strike all points on a seed, those count as one."""
    mates = (np.unique(losses.seeds, return_counts=True)[1] ** 2).sum() - len(losses)
    together = (mates + 1) / ((losses.sharing - 1).sum() + 1)
    _, places, counts = np.unique(samples.rounds, return_inverse=True, return_counts=True)
    return 1 / (1 + together * (losses.sharing - 1)), 1 / (1 + together * (counts[places] - 1))


class Chances:
    """Logistic regressions from level to steep, each weighed by how well it fits the losses."""

    def __init__(self, hits: Floats, weights: Floats, points: Floats, calls: Floats) -> None:
        features, hit = _features(points), weights @ _features(hits)
        fits = list[tuple[float, Floats, Floats]]()
        for slope in CHANCE_SLOPES:
            precision = np.r_[1e-6, np.full(hit.size - 1, slope**-2)]
            logits = np.eye(hit.size)[0] * logit(min(hit[0] / calls.sum(), 0.5))
            for _ in range(8):
                chances = expit(features @ logits)
                information = features.T * (calls * chances * (1 - chances)) @ features
                factor = kernel.cholesky(information + np.diag(precision))
                step = kernel.solve(factor, hit - calls * chances @ features - precision * logits)
                logits = logits + step / max(1, np.abs(step).max())
            evidence = hit @ logits - calls @ np.logaddexp(0, features @ logits)
            evidence += (np.log(precision).sum() - precision @ logits**2) / 2
            evidence -= np.log(np.diag(factor)).sum()
            fits.append((evidence, logits, factor))
        evidences, self._logits, self._factors = zip(*fits, strict=True)
        self._weights = softmax(evidences)

    def mean(self, points: Floats) -> Floats:
        return np.asarray(expit(_features(points) @ np.transpose(self._logits)) @ self._weights)

    def drawn(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        fits = zip(self._logits, self._factors, rng.multinomial(count, self._weights), strict=True)
        logits = [kernel.draws(mean, kernel.inverse(factor), n, rng) for mean, factor, n in fits]
        return np.asarray(expit(rng.permutation(np.vstack(logits)) @ _features(points).T))


def _features(points: Floats) -> Floats:
    return np.column_stack([np.ones(len(points)), points, points**2 / LOSS_REACH])


class SizeFit(NamedTuple):
    evidence: float
    by_root: bool  # else by the logarithm
    slope: float
    scatter: float  # the variance between losses at one place
    weights: Floats
    factor: Floats

    def sizes(self, means: Floats, variances: Floats | float) -> Floats:
        if self.by_root:
            return np.asarray((1 + means / 2).clip(0) ** 2 + variances / 4)
        return np.asarray(np.exp((means + np.minimum(variances, 2) / 2).clip(max=20)))


class Sizes:
    """A Gaussian process on their logarithm or their square root, whichever fits them better."""

    def __init__(self, points: Floats, seeds: Floats, sizes: Floats) -> None:
        logs, self._points, self._fits = np.log(sizes), points, list[SizeFit]()
        self._typical, logs = float(np.exp(logs.mean())), logs - logs.mean()
        shape, same_seed = _shape(points, points), seeds[:, None] == seeds
        for slope, shared, own in itertools.product(SIZE_SLOPES, SEED_SCATTERS, OWN_SCATTERS):
            noise = shared * same_seed + own * np.eye(logs.size)
            factor = kernel.cholesky(LEVEL + slope**2 * shape + noise)
            for by_root, values in ((False, logs), (True, 2 * np.expm1(logs / 2))):
                weights = kernel.solve(factor, values)
                evidence = -weights @ values / 2 - np.log(np.diag(factor)).sum()
                self._fits.append(SizeFit(evidence, by_root, slope, shared + own, weights, factor))

    def mean(self, points: Floats) -> Floats:
        """Doubt raises it: a place is not safe for want of losses there."""
        fit = max(self._fits, key=lambda each: each.evidence)
        means, known = self._given(fit, points)
        prior = LEVEL + fit.slope**2 * ((points**2).sum(axis=1) + SIZE_BEND**2)
        variances = (prior - (known**2).sum(axis=0)).clip(0) + fit.scatter
        return self._typical * fit.sizes(means, variances)

    def drawn(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """From all the fits, since a few losses cannot tell them apart."""
        counts, rows = rng.multinomial(count, softmax([each.evidence for each in self._fits])), []
        for fit, times in zip(self._fits, counts.tolist(), strict=True):
            if times:
                means, known = self._given(fit, points)
                covariance = LEVEL + fit.slope**2 * _shape(points, points) - known.T @ known
                rows.append(fit.sizes(kernel.draws(means, covariance, times, rng), fit.scatter))
        return self._typical * np.vstack(rows)

    def _given(self, fit: SizeFit, points: Floats) -> tuple[Floats, Floats]:
        cross = LEVEL + fit.slope**2 * _shape(points, self._points)
        return cross @ fit.weights, solve_triangular(fit.factor, cross.T, lower=True)


def _shape(a: Floats, b: Floats) -> Floats:
    return np.asarray(a @ b.T + SIZE_BEND**2 * kernel.matern(a / SIZE_LENGTH, b / SIZE_LENGTH)[0])
