"""A function of means, as a mean: so a ratio of means gets an error bar like any other."""

from collections.abc import Callable

import numpy as np

from sdfl_dist.utils.arrays import Floats

NUDGE = 1e-6  # of an output's size


def gradient(function: Callable[[Floats], Floats], means: Floats, sizes: Floats) -> Floats:
    """`function` takes rows of means. It may be undefined on one side of them."""
    nudges = NUDGE * np.where(means, np.abs(means), np.where(sizes, sizes, 1))
    nudges = np.maximum(nudges, NUDGE**1.5 * sizes)
    with np.errstate(all="ignore"):
        sides = [(function(means + np.diag(h)) - function(means)) / h for h in (nudges, -nudges)]
        is_finite = np.isfinite(sides)
        return np.asarray(np.where(is_finite, sides, 0).sum(axis=0) / is_finite.sum(axis=0).clip(1))


def sums_of_squares(residuals: Floats) -> Floats:
    """The jackknife's value for each call, a row each, of the sum of the squared mean residuals.

    Their mean is unbiased, which the square of a noisy mean is not.
    """
    count, mean = len(residuals), residuals[0] + (residuals - residuals[0]).mean(axis=0)
    deviations = residuals - mean
    squares = (deviations**2).sum(axis=1)
    noise = squares.sum() / max(count * (count - 1), 1)
    own = 2 * (squares - squares.mean()) / max(count - 2, 1)
    return np.asarray(mean @ mean - noise + 2 * deviations @ mean - own)


def linearised(function: Callable[[Floats], Floats], calls: Floats) -> Floats:
    """A value for each row of outputs, such that their mean is the function of the rows' means."""
    worked = calls[~np.isnan(calls).any(axis=1)]
    if not len(worked):
        return np.full(len(calls), np.nan)
    means = worked[0] + (worked - worked[0]).mean(axis=0)  # exact without noise
    slopes = gradient(function, means, np.abs(worked).max(axis=0))
    with np.errstate(all="ignore"):
        values = function(means) + (calls - means) @ slopes
    return np.where(np.isfinite(values), values, np.nan)
