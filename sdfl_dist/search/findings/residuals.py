"""Whether a fit's residuals look as the data's errors should: in size, and in pattern."""

import numpy as np
from scipy.special import chdtri

from sdfl_dist.problem.goals.target import ResidualCheck, Target
from sdfl_dist.search.findings.constants import (
    CORRELATED,
    FEWEST_PAIRS,
    FEWEST_RUNS,
    NULL_DRAWS,
    OUTLYING,
    SCATTER_CHANCE,
    SCATTER_MARGIN,
    SIZABLE,
    UNMATCHED,
)
from sdfl_dist.search.findings.linear_fit import LinearFit
from sdfl_dist.utils.arrays import Counts, Floats


def check_residuals(fit: LinearFit, target: Target) -> ResidualCheck:
    """As they would be after the step that the search has left."""
    residuals = _unexplained(fit, fit.residuals)
    correlation = _correlation(fit, residuals, target)
    if fit.is_noisy and not fit.sigma_is_given:
        return ResidualCheck(correlation, *_against_runs(fit, residuals, target))
    return ResidualCheck(correlation)


def may_be_misfit(fit: LinearFit, target: Target) -> bool:
    """Reason enough to look for a better optimum."""
    freedom = max(fit.residuals.size - fit.point.size, 1)
    is_large = fit.sigma_is_given and fit.residuals @ fit.residuals > chdtri(freedom, CORRELATED)
    return bool(is_large or check_residuals(fit, target).correlation)


def _unexplained(fit: LinearFit, rows: Floats) -> Floats:
    return np.asarray(rows - rows @ fit.explained @ fit.explained.T)


def _correlation(fit: LinearFit, residuals: Floats, target: Target) -> float:
    """Between neighbours, if the errors that the intervals allow for seldom give as much."""
    (first, second), size = _neighbours(target), float(residuals @ residuals)
    outputs = np.nan_to_num(target.observed / fit.sigma)
    least = SIZABLE * residuals.size if fit.has_unit else 1e-14 * float(outputs @ outputs)
    is_blind = fit.is_noisy and not fit.sigma_is_given and len(fit.runs) < FEWEST_RUNS
    if is_blind or first.size < FEWEST_PAIRS or size < max(least, 4 * fit.level_error):
        return 0.0

    def correlation(rows: Floats) -> Floats:
        products = (rows[..., first] * rows[..., second]).mean(axis=-1)
        return np.asarray(products / (rows**2).mean(axis=-1).clip(1e-300))

    found = float(correlation(residuals))
    by_chance = correlation(_unexplained(fit, _usual_errors(fit, residuals)))
    is_clear = found > np.quantile(by_chance, 1 - CORRELATED)
    return min(found - float(by_chance.mean()), 0.99) if is_clear else 0.0


def _usual_errors(fit: LinearFit, residuals: Floats) -> Floats:
    """Draws of the data's errors and the fit's, a row each."""
    rng, draws = np.random.default_rng(0), min(NULL_DRAWS, 10**7 // residuals.size)
    errors = rng.normal(size=(draws, residuals.size))
    if not fit.has_unit:  # errors of uneven size are no pattern
        errors *= np.sqrt((1 + residuals**2 / np.mean(residuals**2)) / 2)
    if not fit.is_noisy:
        return errors
    runs = rng.normal(size=(draws, len(fit.runs))) @ fit.runs
    if not fit.sigma_is_given:  # the data are one more run
        return np.asarray(runs)
    return np.asarray(errors + runs * np.sqrt(fit.level_error / (fit.runs**2).sum()))


def _neighbours(target: Target) -> tuple[Counts, Counts]:
    """Observations that follow each other along a part's longest axis."""
    places = np.where(target.is_observed, np.cumsum(target.is_observed) - 1, -1).astype(float)
    pairs = [np.empty((0, 2))]
    for part in (each for each in target.split(places).values() if each.size > 1):
        for line in np.moveaxis(part, int(np.argmax(part.shape)), -1).reshape(-1, max(part.shape)):
            seen = line[line >= 0]
            pairs.append(np.column_stack([seen[:-1], seen[1:]]))
    first, second = np.vstack(pairs).astype(np.int64).T
    return first, second


def _against_runs(fit: LinearFit, residuals: Floats, target: Target) -> tuple[float, int | None]:
    """By what factor they exceed a run's scatter, if beyond chance, and one that is far off."""
    if len(runs := fit.runs) < FEWEST_RUNS:
        return 0.0, None
    scatter, sigma = np.sqrt((runs**2).mean(axis=0)), np.nan_to_num(fit.sigma, posinf=0)
    is_count = (target.observed == np.rint(target.observed)).all()  # a rare 1 among 0s is no misfit
    is_rare = is_count & (scatter * sigma < 1)
    gaps, floor = np.abs(fit.residuals) * sigma, UNMATCHED * np.abs(target.observed)
    beyond = gaps / (
        OUTLYING * (scatter * sigma + is_rare) + floor + 1e-3 * np.median(sigma) + 1e-300
    )
    unmatched = int(beyond.argmax()) if beyond.max() > 1 else None

    if not (is_used := (scatter > 0) & ~is_rare).any():
        return 0.0, unmatched
    ours, theirs = (
        rows[..., is_used] / scatter[is_used] for rows in (residuals, _unexplained(fit, runs))
    )
    # Satterthwaite's degrees of freedom, for outputs that move together.
    products, count = theirs @ theirs.T, len(runs)
    usual = float(np.trace(products)) / count
    squares = float((products**2).sum() - (np.diag(products) ** 2).sum()) / (count * (count - 1))
    freedom = float(np.clip(usual**2 / (squares or 1), 1, is_used.sum()))
    limit = max(usual * chdtri(freedom, SCATTER_CHANCE) / freedom, np.diag(products).max())
    size = float((ours**2).clip(max=OUTLYING**2 / 4).sum())
    margin = SCATTER_MARGIN + fit.level_error * count / (runs**2).sum()
    return float(np.sqrt(ours @ ours / usual)) if size > margin * limit > 0 else 0.0, unmatched
