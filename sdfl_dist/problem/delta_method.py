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
