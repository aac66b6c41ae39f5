"""A local quadratic, fitted to all the differences by Bayesian least squares.

A difference counts for less the noisier it is and the farther away it lies. How fast trust falls
with distance is learned from how well each difference is predicted by the others: on a true
quadratic all of them count, in a curved valley only the nearest.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive.evidence import Evidence, Kind

MOST_CROSSED = 20  # variables; beyond that, no budget would pin down n²/2 cross terms
REFITS = 2  # of the priors in each sweep; they start from the last sweep's
POWERS = (3, 4)  # of distance, with which the model's error may grow
MISFIT_TRIALS = np.exp(np.linspace(-5, 5, 21))  # times the last misfit
MISFIT_RANGE = (1e-14, 1e2)
MISFIT_MARGIN = 2.0  # neighbours share their misfit, so leaving one out understates it
NEIGHBOURLY = 0.7  # differences closer than this share of their distance err together
TAIL_DEGREES = 5  # Student's t, so that one wild difference does not set the misfit
OUTLIER = 3.0  # standard errors, beyond which a difference loses weight

# Prior variances, relative to the curvatures involved, for the three groups of terms.
FREE, CROSS, CUBIC = range(3)
FIRST_PRIORS = (1e8, 0.05, 0.03**2)
PRIOR_WEIGHTS = (np.inf, 1.0, 0.01)  # as so many terms seen at those values
PRIOR_RANGE = (1e-10, 4.0)


@dataclass
class Beliefs:
    """What one fit hands to the next."""

    misfit: float = 1e-3
    power: int = POWERS[0]
    priors: tuple[float, ...] = FIRST_PRIORS


class Terms(NamedTuple):
    factors: NDArray[np.intp]  # three variables for each term; n stands for the constant 1
    group: NDArray[np.intp]
    degree: NDArray[np.intp]

    def at(self, u: Floats) -> Floats:
        padded = np.column_stack([u, np.ones(len(u))])
        values: Floats = padded[:, self.factors[0]] * padded[:, self.factors[1]]
        values *= padded[:, self.factors[2]]
        return values


@cache
def terms_for(n: int) -> Terms:
    """A quadratic, and a cube of each variable: it takes up the bias of wide probes."""
    rows = [(i, n, n, FREE, 1) for i in range(n)] + [(i, i, n, FREE, 2) for i in range(n)]
    if n <= MOST_CROSSED:
        rows += [(i, j, n, CROSS, 2) for i in range(n) for j in range(i)]
    rows += [(i, i, i, CUBIC, 3) for i in range(n)]
    table = np.array(rows).T
    return Terms(table[:3], table[3], table[4])


@dataclass(frozen=True)
class Model:
    """In u = (z - centre) / steps, and in multiples of `unit`; 0 at the centre."""

    centre: Floats
    steps: Floats
    unit: float
    coefficients: Floats
    root: Floats  # the coefficients' covariance is root.T @ root
    misfit: float
    power: int

    @property
    def gradient(self) -> Floats:
        return self.coefficients[: self.centre.size]

    @property
    def hessian(self) -> Floats:
        terms, n = terms_for(self.centre.size), self.centre.size
        half, second = np.zeros((n, n)), terms.degree == 2
        half[terms.factors[0, second], terms.factors[1, second]] = self.coefficients[second]
        return half + half.T

    def predict(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The values; their variance from the noise; their variance from the model's form."""
        u = (points - self.centre) / self.steps
        features = terms_for(self.centre.size).at(u)
        from_noise = ((features @ self.root.T) ** 2).sum(axis=1)
        return features @ self.coefficients, from_noise, self.misfit * (u * u).sum(1) ** self.power

    def curvature_errors(self, directions: Floats) -> Floats:
        """The standard error of the second derivative along each row."""
        terms = terms_for(self.centre.size)
        features = 2 * terms.at(directions) * (terms.degree == 2)
        errors: Floats = np.linalg.norm(features @ self.root.T, axis=1)
        return errors


def fit(
    evidence: Evidence, centre: Floats, steps: Floats, rises: Floats, beliefs: Beliefs
) -> Model:
    """`rises` says roughly how much f bends over each step. `beliefs` is brought up to date."""
    terms = terms_for(centre.size)
    points, weights, means, _, _, _, kinds, lines, _ = map(
        np.array, zip(*evidence.differences, strict=True)
    )
    u = (points - centre) / steps
    design = sum(weights[:, k, None] * terms.at(u[:, k]) for k in range(3))
    unit = float(max(np.median(rises), 1e-6 * rises.max()))
    y = means / unit
    noise = evidence.variances() / unit / unit + 1e-20 + (1e-10 * y) ** 2
    sizes = np.append(np.maximum(rises / unit, 1e-6), 1)[terms.factors].prod(0) ** (
        2 / terms.degree
    )
    growth, sharers = _misfit_pattern(u, kinds == Kind.BEND, lines)

    surprise = np.ones(y.size)
    for refits_left in range(REFITS, -1, -1):
        misfit = beliefs.misfit * growth[beliefs.power]
        variance = (noise + MISFIT_MARGIN * sharers * misfit) * surprise
        spread = np.sqrt(np.array(beliefs.priors)[terms.group] * sizes)
        rows, target = design * spread / np.sqrt(variance)[:, None], y / np.sqrt(variance)
        root = _inverse_root(rows)
        solution = root.T @ (root @ (rows.T @ target))
        if refits_left:
            leverage = np.minimum(((rows @ root.T) ** 2).sum(axis=1), 1 - 1e-9)
            missed = ((target - rows @ solution) / (1 - leverage)) ** 2 * variance
            expected = noise + variance * leverage / (1 - leverage)
            beliefs.misfit, beliefs.power = _likeliest_misfit(missed, expected, growth, beliefs)
            beliefs.priors = _likeliest_priors(terms, solution, root, beliefs)
            expected += beliefs.misfit * growth[beliefs.power]
            surprise = np.maximum(missed / expected / OUTLIER**2, 1)
    return Model(
        centre, steps.copy(), unit, solution * spread, root * spread, beliefs.misfit, beliefs.power
    )


def _misfit_pattern(
    u: Floats, is_bend: NDArray[np.bool_], lines: NDArray[np.intp]
) -> tuple[dict[int, Floats], Floats]:
    """How each difference's misfit grows for each power, and how many differences share it.

    Misfit is no noise: many differences from one distant place are wrong together, and must not
    outvote the few from here.
    """
    middle = (u[:, 0] + u[:, 1]) / 2
    span = np.maximum(np.linalg.norm(u[:, 0] - u[:, 1], axis=1) / 2, 1e-9)
    squared = (middle * middle).sum(axis=1)
    reach = np.sqrt(squared) + span
    growth = {p: (reach**p * (span / reach) ** (1 + is_bend)) ** 2 for p in POWERS}
    sharers = np.ones(len(u))
    families = 2 * lines + is_bend
    for family in np.unique(families):
        own = families == family
        apart = squared[own, None] + squared[own] - 2 * middle[own] @ middle[own].T
        sharers[own] = (apart <= (NEIGHBOURLY * reach[own, None]) ** 2).sum(axis=1)
    return growth, sharers


def _inverse_root(rows: Floats) -> Floats:
    """R with RᵀR = (rowsᵀ·rows + I)⁻¹."""
    normal = rows.T @ rows
    normal[np.diag_indices_from(normal)] = (normal.diagonal() + 1) * (1 + 1e-12)  # stays definite
    lower = np.linalg.cholesky(normal)
    root: Floats = solve_triangular(lower, np.eye(len(lower)), lower=True, check_finite=False)
    return root


def _likeliest_misfit(
    missed: Floats, expected: Floats, growth: dict[int, Floats], beliefs: Beliefs
) -> tuple[float, int]:
    """From the squared errors with which each difference is predicted when it is left out."""
    trials = np.clip(beliefs.misfit * MISFIT_TRIALS, *MISFIT_RANGE)
    variance = expected + trials[:, None, None] * np.array([growth[p] for p in POWERS])
    loss = np.log(variance) + (TAIL_DEGREES + 1) * np.log1p(missed / variance / TAIL_DEGREES)
    # Where the data cannot tell, lean towards more misfit.
    total = loss.sum(axis=2) - np.log(trials)[:, None] / 2
    trial, power = np.unravel_index(total.argmin(), total.shape)
    return float(trials[trial]), POWERS[power]


def _likeliest_priors(
    terms: Terms, solution: Floats, root: Floats, beliefs: Beliefs
) -> tuple[float, ...]:
    """MacKay's update: the terms' mean square, counting each as far as the data determine it."""
    determined = 1 - (root**2).sum(axis=0)
    priors = list(beliefs.priors)
    for group in (CROSS, CUBIC):
        own, weight = terms.group == group, PRIOR_WEIGHTS[group]
        squares = priors[group] * (solution[own] ** 2).sum() + weight * FIRST_PRIORS[group]
        priors[group] = float(np.clip(squares / (determined[own].sum() + weight), *PRIOR_RANGE))
    return tuple(priors)
