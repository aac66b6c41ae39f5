"""The surrogate's covariance, as a sum of terms. Points are in steps from the centre."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack

from sdfl_dist.search.surrogate.constants import JITTER, KNEE, LENGTH, UNPAIRED, WAVE_LENGTH
from sdfl_dist.utils.arrays import Flags, Floats

# The mean and standard deviation of the prior on each term's log variance.
PRIORS = {
    # Terms of the expected output:
    "smooth": (0.0, 2.5),  # Matérn 5/2
    "linear": (-1.5, 2.0),
    "bowl": (-3.0, 2.0),  # a curvature that all variables share
    "squares": (-2.8, 2.0),
    "products": (-3.5, 2.0),
    # Misfit, which no replication removes:
    "rough": (-9.0, 3.0),
    "far": (-7.5, 3.0),
    # Noise of one call that the points of a seed share:
    "offset": (-3.0, 4.0),
    "tilt": (-6.0, 3.0),
    "wave": (-5.0, 3.0),
    # Noise of one call that they do not:
    "white": (-3.5, 3.0),
    "growing": (-5.0, 3.0),
}
Priors = dict[str, tuple[float, float]]
# Over a whole box, other basins would pass for noise or for misfit under those.
BOX_PRIORS = PRIORS | {"far": (-11.0, 3.0), "white": (-5.5, 4.0), "growing": (-7.0, 3.0)}
# A risk's level and spread must not bend to follow single bad days.
STIFF = {"smooth": (-4.0, 2.5)}
# Its tail is mostly noise, and is the same everywhere until the calls show otherwise.
TAIL_PRIORS = PRIORS | {
    "smooth": (-5.0, 2.0),
    "linear": (-6.0, 2.0),
    "bowl": (-10.0, 2.0),
    "squares": (-10.0, 2.0),
    "products": (-11.0, 2.0),
    "far": (-11.0, 3.0),
    "white": (-1.0, 3.0),
}
SIGNAL, MISFIT, NOISE = slice(0, 5), slice(5, 7), slice(7, 12)


@dataclass(frozen=True)
class Hyperparameters:
    log_variances: Floats  # of the terms
    log_metric: Floats  # the matrix logarithm of the smooth term's squared inverse lengths
    log_knee: float

    @classmethod
    def prior(cls, variables: int, priors: Priors = PRIORS) -> Self:
        means = np.array([mean for mean, _ in priors.values()])
        return cls(means, -np.log(LENGTH**2 * max(variables, 1) ** 0.5) * np.eye(variables), KNEE)

    def save(self) -> list[Any]:
        return [self.log_variances.tolist(), self.log_metric.tolist(), self.log_knee]

    @classmethod
    def loaded(cls, saved: list[Any]) -> Self:
        variances, metric, knee = saved
        return cls(np.array(variances), np.reshape(metric, (len(metric),) * 2), knee)

    def root_metric(self) -> Floats:
        """Times this, distances are in lengths of the smooth term."""
        logs, axes = np.linalg.eigh(self.log_metric)
        return np.asarray(axes * np.exp(logs / 2))

    def for_steps_times(self, growth: Floats) -> Self:
        root = growth[:, None] * self.root_metric()
        squares, axes = np.linalg.eigh(root @ root.T)
        logs = np.log(np.clip(squares, 1e-4, 1e2))
        return type(self)(self.log_variances, (axes * logs) @ axes.T, self.log_knee)


def matern(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The correlation of each pair, and its derivative by their squared distance."""
    return _matern(5 * (a * a).sum(axis=1)[:, None] + 5 * (b * b).sum(axis=1) - (10 * a) @ b.T)


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    r = np.sqrt(squares.clip(0, 5e3, out=squares))
    decay = np.exp(-r)
    tail = np.multiply(r + 1, decay, out=r)
    return np.add(tail, np.multiply(squares, decay, out=decay) / 3, out=decay), -5 / 6 * tail


def polynomial_terms(a: Floats, b: Floats) -> Iterator[Floats]:
    """Linear, bowl, squares and products."""
    dots = a @ b.T
    yield dots
    yield np.outer((a * a).sum(axis=1), (b * b).sum(axis=1))
    squares = (a * a) @ (b * b).T
    yield squares
    yield (dots * dots - squares) / 2


def misfit_terms(points: Floats) -> list[Floats]:
    """Rough and far, as diagonals."""
    return [np.ones(len(points)), (points * points).sum(axis=1) ** 3]


def noise_terms(points: Floats, rounds: Floats) -> tuple[Floats, Flags]:
    """Offset, tilt, wave, white and growing, for the pairs that share seeds; and those pairs."""
    shared = rounds[:, None] == rounds
    rows, columns = np.nonzero(shared)
    dots, sizes, own = (points @ points.T)[shared], (points * points).sum(axis=1), rows == columns
    wave, _ = _matern(5 / WAVE_LENGTH**2 * (sizes[rows] + sizes[columns] - 2 * dots))
    terms = [np.ones(dots.size), dots + UNPAIRED * own, wave + UNPAIRED * own, own, own * dots]
    return np.array(terms), shared


def cholesky(covariance: Floats) -> Floats:
    """The lower factor, after adding to the diagonal as little as makes one exist."""
    diagonal, jitter = np.abs(np.diag(covariance)) + 1e-30, JITTER
    while jitter < 1:
        padded = covariance.copy()
        padded.flat[:: len(padded) + 1] += jitter * diagonal
        factor, failure = lapack.dpotrf(padded.T, lower=True, overwrite_a=True)
        if not failure:
            return np.asarray(factor)
        jitter *= 100
    return np.diag(np.sqrt(diagonal))


def draws(mean: Floats, covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """A row for each."""
    covariance = covariance + 1e-9 * np.abs(covariance).max() * np.eye(mean.size)
    return np.asarray(mean + rng.normal(size=(count, mean.size)) @ cholesky(covariance).T)


def solve(factor: Floats, right: Floats) -> Floats:
    return np.asarray(lapack.dpotrs(factor, right, lower=True)[0])


def inverse(factor: Floats) -> Floats:
    lower: Floats = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T
