"""A quantile, a CVaR or a standard deviation, as three responses: level + spread × tail.

One point has far too few calls to show its own tail. But the level and the spread show in every
call, and the calls' distances from the level, in spreads, are alike from point to point. So all of
them together give the tail, and its own process learns where they are not alike.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from sdfl_dist.problem.goals.expressions import Statistic
from sdfl_dist.problem.goals.risk import value_and_effects
from sdfl_dist.search.surrogate.constants import (
    LEAST_SPREAD,
    MOST_ABSORBED,
    NEAR_POINTS,
    TAIL_NOISE,
)
from sdfl_dist.search.surrogate.gaussian_process.process import Model
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats

Fit = Callable[[Samples], Model]


class Tail(Model):
    @property
    def probe_noise(self) -> float:
        return TAIL_NOISE * self.noise_of_probe


def spread_and_tail(
    statistic: Statistic, samples: Samples, calls: Floats, level: Model, fits: tuple[Fit, Fit]
) -> list[tuple[Samples, Model]]:
    """`calls` has a row for each sample, and NaN where there is no call."""
    residuals = _residuals(samples, calls, level)
    of_spread = _of_calls(samples, np.abs(residuals))
    spread = fits[0](of_spread)
    least = LEAST_SPREAD * of_spread.means[:NEAR_POINTS].mean()
    spreads = np.maximum(_estimates(spread, samples), least)
    standard = residuals / np.where(spreads > 0, spreads, 1)[:, None]
    is_call = ~np.isnan(standard)
    value, effects = value_and_effects(statistic, standard[is_call])
    standard[is_call] = value + effects
    of_tail = _of_calls(samples, standard)
    return [(of_spread, spread), (of_tail, fits[1](of_tail))]


def _residuals(samples: Samples, calls: Floats, level: Model) -> Floats:
    """The level has absorbed some of the noise, and has missed some of the shape."""
    own, estimates = np.nanmean(calls, axis=1), _estimates(level, samples)
    noise = level.call_noise**2 / samples.successes
    is_noise = noise / (noise + level.misfit(samples.points) + np.finfo(float).tiny)
    absorbed = (level.variance(samples.points) / (noise + np.finfo(float).tiny)).clip(
        max=MOST_ABSORBED
    )
    of_means = (own - estimates) * np.sqrt(is_noise / (1 - absorbed))
    return np.asarray(calls - own[:, None] + of_means[:, None])


def _estimates(model: Model, samples: Samples) -> Floats:
    return model.raw(model.mean(samples.points))[0]


def _of_calls(samples: Samples, values: Floats) -> Samples:
    """The same samples, had their calls given these values."""
    means, contrasts = np.empty(len(samples)), np.empty_like(samples.contrasts)
    widths = values.shape[1] - (~np.isnan(values[:, ::-1])).argmax(axis=1)
    for width in np.unique(widths):
        rows = widths == width
        own = Samples.of_round(0, samples.points[rows], values[rows, :width, None]).response(0)
        means[rows], contrasts[rows] = own.means, own.contrasts
    return dataclasses.replace(samples, means=means, contrasts=contrasts)
