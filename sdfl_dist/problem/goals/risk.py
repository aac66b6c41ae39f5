"""The quantile, CVaR and standard deviation of a sample, with intervals that hold for few calls.

docs/development/method.md has the rules, and docs/benchmarks/honesty.md their coverage.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, chdtri, gammaincinv, ndtri

from sdfl_dist.problem.goals.expressions import Statistic
from sdfl_dist.utils.arrays import Floats

FEWEST_FOR_STD = 8  # calls; fewer may be nearly equal by chance, whatever the noise
BODY = 2.5  # times the tail's calls: those of the highest that show how far the tail may reach
HEAVY = 1.6  # the calls behind the tail's size count so many times less, as under log-normal noise
# Few calls understate the kurtosis. It counts as larger by these shares of itself, over the root of
# the calls: the first in any case, and the second for each unit of skewness.
HIDDEN, HIDDEN_IF_SKEWED = 8.0, 12.0


class Term(NamedTuple):
    """One figure that was measured: a mean, or a statistic of the replications."""

    value: float
    low: float
    high: float
    effects: Floats  # of each call on it, with a mean of 0; NaN for a call without a value
    weight: float  # the calls that it mostly rests on


def fewest_calls(statistic: Statistic, tail: float) -> int:
    """With fewer, all of them may have missed the worst days, so one end is not known."""
    if statistic.function == "std":
        return FEWEST_FOR_STD
    return math.ceil(math.log(tail) / math.log1p(-statistic.share))


def value_and_effects(statistic: Statistic, values: Floats) -> tuple[float, Floats]:
    """The effects are its influence function."""
    if statistic.function == "std":
        squares = (values - values[0] - (values - values[0]).mean()) ** 2
        value = math.sqrt(squares.sum() / max(values.size - 1, 1))
        return value, (squares - squares.mean()) / (2 * value or 1)
    way, share = statistic.way, statistic.share
    values = way * values
    if statistic.function == "cvar":
        edge = np.quantile(values, 1 - share, method="inverted_cdf")
        excess = (values - edge).clip(0) / share
        return way * float(edge + excess.mean()), way * (excess - excess.mean())
    reach = max(math.sqrt(share / values.size), 1 / values.size) * 1.5
    levels = np.clip(1 - share + reach * np.array([-1, 0, 1]), 0, 1)
    below, edge, above = np.quantile(values, levels)
    excess = (values > edge) * (above - below) / (levels[2] - levels[0])
    return way * float(edge), way * (excess - excess.mean())


def measure(statistic: Statistic, calls: Floats, tail: float, event: float = 0.0) -> Term:
    """`tail` lies beyond each end. `event` is the size of one that equal values may have missed."""
    has_value = np.isfinite(calls)
    values, effects = calls[has_value], np.full(calls.size, np.nan)
    if not values.size:
        return Term(math.nan, -math.inf, math.inf, effects, 0)
    unit = float(np.abs(values).max()) or 1.0
    unit = math.ldexp(0.5, math.frexp(unit)[1])  # powers must not overflow
    value, own = value_and_effects(statistic, values / unit)
    effects[has_value], way = unit * own, statistic.way
    if statistic.function == "std":
        low, high = _of_std(values / unit, value, tail, event / unit)
    else:
        ends = _of_quantile if statistic.function == "quantile" else _of_cvar
        found = ends(np.sort(way * values / unit), statistic.share, tail)
        low, high = sorted(way * end for end in found)
    ends_in_units = unit * min(low, value), unit * max(high, value)
    return Term(unit * value, *ends_in_units, effects, statistic.share * values.size)


def _of_quantile(ranked: Floats, share: float, tail: float) -> tuple[float, float]:
    """Two of the values themselves, which holds for any noise. `share` lies above the quantile."""
    at_most = bdtr(np.arange(ranked.size), ranked.size, 1 - share)  # so many lie below it
    padded = np.concatenate([[-math.inf], ranked, [math.inf]])
    return padded[(at_most <= tail).sum()], padded[(1 - at_most > tail).sum() + 1]


def _of_cvar(ranked: Floats, share: float, tail: float) -> tuple[float, float]:
    """The quantile, plus the mean excess over it.

    Few calls show that excess, so the ends also allow for a tail like that of the highest values.
    """
    count, in_tail = ranked.size, share * ranked.size
    edge = np.quantile(ranked, 1 - share, method="inverted_cdf")
    excess = (ranked - edge).clip(0) / share
    value, (lowest, highest) = edge + excess.mean(), _of_quantile(ranked, share, tail)
    body = min(math.ceil(BODY * in_tail) + 1, count - 1)
    usual = np.mean(ranked[count - body :] - ranked[count - body - 1]) if body else 0.0
    size = max(excess.mean(), usual)
    error = max(excess.std(), usual * math.sqrt(1 / share - 1)) / math.sqrt(count)
    if not error:
        return (value if in_tail >= 1 else lowest), max(value, highest)
    shape = (size / error) ** 2 / HEAVY  # of a gamma distribution, as a sum of few excesses has
    down = size * (1 - shape / gammaincinv(shape, 1 - tail))
    up = size * math.expm1(-ndtri(tail) / math.sqrt(shape))
    low = value - max(down, -ndtri(tail) * error) if in_tail >= 1 else lowest
    return max(low, lowest), max(value + up, highest)


def _of_std(values: Floats, value: float, tail: float, event: float) -> tuple[float, float]:
    """The chi-square interval, with the degrees of freedom that the kurtosis leaves."""
    count = values.size
    if count < 2:
        return 0.0, math.inf
    unseen = event * math.sqrt(1 - tail ** (1 / count))
    if not value:
        return 0.0, unseen if count >= FEWEST_FOR_STD else math.inf
    standard = (values - np.median(values)) / value  # which an outlier has not pulled along
    kurtosis, skew = float(np.mean(standard**4)), abs(float(np.mean(standard**3)))
    hidden = kurtosis * (1 + (HIDDEN + HIDDEN_IF_SKEWED * skew) / math.sqrt(count))
    few, fewer = (2 * (count - 1) / (max(each, 3) - 1) for each in (kurtosis, hidden))
    low = value * math.sqrt(few / chdtri(few, tail))
    by_normal = math.sqrt((count - 1) / chdtri(count - 1, 1 - tail))
    high = value * max(by_normal, math.exp(-ndtri(tail) / math.sqrt(2 * fewer)))
    return low, math.hypot(high, unseen) if count >= FEWEST_FOR_STD else math.inf


def joint(function: Callable[[Floats], Floats], terms: Sequence[Term]) -> Term:
    """A function of several figures whose calls share their seeds, as far as each has them.

    Each end is found from the terms' own ends and their correlations: Zou and Donner's method of
    variance estimates recovery.
    """
    values = np.array([each.value for each in terms])
    size = max(e.effects.size for e in terms)
    effects = np.zeros((len(terms), size))
    for row, each in zip(effects, terms, strict=True):
        row[: each.effects.size] = np.nan_to_num(each.effects) / np.isfinite(each.effects).sum()
    with np.errstate(all="ignore"):
        value = float(function(values))
        own = np.eye(len(terms), dtype=bool)
        ends = np.array([(each.low, each.high) for each in terms]).T
        by_low, by_high = (function(np.where(own, end, values)) - value for end in ends)
        # Where the function has no value at one end, it may go anywhere on that side.
        by_low = np.where(np.isnan(by_low), -np.copysign(np.inf, by_high), by_low)
        by_high = np.where(np.isnan(by_high), -np.copysign(np.inf, by_low), by_high)
        effects *= _slopes(function, values, effects)[:, None]
        together = _correlations(effects, np.array([each.weight for each in terms]))
        down, up = (
            _combined(np.maximum(way * by_low, way * by_high).clip(0), together) for way in (-1, 1)
        )
    weight = min(each.weight for each in terms)
    return Term(value, value - down, value + up, size * effects.sum(axis=0), weight)


def _slopes(function: Callable[[Floats], Floats], values: Floats, effects: Floats) -> Floats:
    """Over a standard error, so that a kink near by counts."""
    errors = np.hypot.reduce(effects, axis=1)
    moves = np.diag(errors)
    slopes = (function(values + moves) - function(values - moves)) / (2 * errors)
    return np.where(np.isfinite(slopes), slopes, 0)


def _correlations(effects: Floats, weights: Floats) -> Floats:
    """Noise that seems to cancel on a few calls may not on the next."""
    directions = np.nan_to_num(effects / np.hypot.reduce(effects, axis=1)[:, None])
    found, fewest = directions @ directions.T, np.minimum.outer(weights, weights)
    found = np.where(found < 0, found * fewest / (fewest + 1), found)
    return np.where(np.eye(len(found)), 1, found)


def _combined(reaches: Floats, correlations: Floats) -> float:
    if not 0 < (unit := float(reaches.max())) < math.inf:
        return unit
    return unit * math.sqrt(max(float(reaches / unit @ correlations @ (reaches / unit)), 0))
