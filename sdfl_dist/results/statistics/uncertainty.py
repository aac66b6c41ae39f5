"""Intervals that hold for the outputs that simulators really give: skewed, 0 or 1, mostly 0.

docs/development/method.md has the rules, and docs/benchmarks/honesty.md their coverage.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from sdfl_dist.problem.calls.confirmation import TAIL
from sdfl_dist.problem.goals.delta_method import gradient
from sdfl_dist.problem.goals.expressions import Statistic
from sdfl_dist.problem.goals.risk import Term, measure
from sdfl_dist.results.statistics.experience import Range
from sdfl_dist.results.statistics.intervals import ROUNDING, Summary, summarise
from sdfl_dist.utils.arrays import Floats

# For each unit of the mean's skewness, the long side grows and the short one shrinks. Few calls
# understate a skew, so the second figure is added, over the root of their number.
LONGER, LONGER_IF_FEW, SHORTER = 1.5, 10.0, 0.6
IMPLIED = 0.7  # the least skewness of values of one sign, over their coefficient of variation
FEW, WIDENING = 5, 0.1  # fewer calls may show no skew at all, which widens both sides
KNOWN_SIGN = 6  # calls
ALONG = np.linspace(0, 1, 33)[:, None]


class Rule(NamedTuple):
    tail: float = TAIL  # beyond each end
    is_of_format_2: bool = False  # a run that ended then keeps its intervals and ranges


def _limits(seen: Range) -> tuple[float, float]:
    """An output that has never had a certain sign, or never left 0 to 1, has no such mean."""
    if seen.calls < KNOWN_SIGN and not seen.is_binary:
        return -math.inf, math.inf
    if seen.lowest >= 0:
        return 0.0, 1.0 if seen.is_binary else math.inf
    return -math.inf, 0.0 if seen.highest <= 0 else math.inf


def _event_size(seen: Range) -> float:
    """Of an event that the values at hand may have missed, since they may be equal by chance."""
    if seen.is_binary:
        return 1.0
    is_mostly_zero = 2 * seen.zeros > seen.calls
    return seen.jump or (seen.highest - seen.lowest if is_mostly_zero else 0.0)


def of_output(values: Floats, output: Range, rule: Rule) -> Summary:
    values = values[~np.isnan(values)]
    if math.isnan((found := skewed(values, rule, has_one_sign=0 in _limits(output))).stderr):
        return found
    low, high = found.interval
    if output.is_binary and np.isin(values, (0, 1)).all():
        ones, zeros = values.sum(), (1 - values).sum()  # Clopper and Pearson's interval
        low = float(betaincinv(ones, zeros + 1, rule.tail)) if ones else 0.0
        high = float(betaincinv(ones + 1, zeros, 1 - rule.tail)) if zeros else 1.0
    else:
        unseen = _unseen(values, output, rule)
        low, high = min(low, found.mean - unseen), max(high, found.mean + unseen)
    return _within(found, *np.clip([low, high], *_limits(output)).tolist())


def of_risk(statistic: Statistic, values: Floats, output: Range, rule: Rule) -> Term:
    is_flat = values.size and _unseen(values, output, rule)
    found = measure(statistic, values, rule.tail, _event_size(output) if is_flat else 0.0)
    if statistic.function == "std":
        return found
    # Outputs may have kept their sign for want of the very days that it is about.
    lowest, highest = _limits(output)
    if statistic.way > 0:
        return found._replace(low=max(found.low, lowest))
    return found._replace(high=min(found.high, highest))


def of_function(
    function: Callable[[Floats], Floats],
    calls: Floats,
    outputs: Sequence[Range],
    rule: Rule,
) -> Summary:
    """Of the means of the columns of `calls`, with rows of means for an argument.

    The delta method finds the direction in which their errors matter. The interval is the
    function's range along it, so that a bend or a kink within reach counts.
    """
    if not len(calls := calls[~np.isnan(calls).any(axis=1)]):
        return Summary()
    means = np.array([summarise(column).mean for column in calls.T])
    if not math.isfinite(value := float(function(means))) or len(calls) == 1:
        return Summary(value)
    sizes = np.abs(calls).max(axis=0)
    with np.errstate(all="ignore"):
        slopes, deviations = gradient(function, means, sizes), calls - means
        effects = deviations @ slopes
        errors = skewed(effects, rule)
        paths, is_mixed = [np.zeros((1, means.size))], means.size > 1 or rule.is_of_format_2
        if errors.stderr > 0 and is_mixed:
            effects = effects / errors.stderr
            direction = effects @ deviations / (effects @ effects) / errors.stderr
            paths += [ALONG * end * direction for end in errors.interval]
        for k, (column, output) in enumerate(zip(calls.T, outputs, strict=True)):
            alone = of_output(column, output, rule).interval
            if slopes[k] and is_mixed:
                unseen = _unseen(column, output, rule)
                alone = means[k] - unseen, means[k] + unseen
            paths += [ALONG * (end - means[k]) * (np.arange(means.size) == k) for end in alone]
        lower, upper = np.reshape([_limits(output) for output in outputs], (-1, 2)).T
        along = function(np.clip(means + np.vstack(paths), lower, upper))
    along = np.append(along[~np.isnan(along)], value)
    # Noise that cancels exactly still leaves its rounding.
    rounding = 8 * np.finfo(float).eps * float(np.abs(slopes) @ (sizes * deviations.any(axis=0)))
    ends = min(along.min(), value - rounding), max(along.max(), value + rounding)
    return _within(Summary(value, errors.stderr), *map(float, ends))


def of_pairs(
    function: Callable[[Floats], Floats],
    calls: Floats,
    outputs: Sequence[Range],
    rule: Rule,
    all_noise_cancels: bool,
) -> Summary:
    """The same, where the outputs come twice: at two points, on the same seeds.

    An output may change alike in every pair, and otherwise on a rarer seed: one with few values,
    or a queue's while it has time to spare. Then the simulator's other outputs mostly give it away.
    """
    found = of_function(function, calls, [*outputs, *outputs], rule)
    if math.isnan(found.stderr):
        return found
    calls, ends = calls[~np.isnan(calls).any(axis=1)], list(found.interval)
    for k, (here, there) in enumerate(zip(*np.split(calls.T, 2), strict=True)):
        unseen = 0.0
        if 1 < (levels := np.unique(here)).size <= len(calls) / 2:
            step = Range(calls=1, jump=float(np.diff(levels).min()))
            unseen = _unseen(np.round((here - there) / step.jump, 6), step, rule)
        elif not (all_noise_cancels or rule.is_of_format_2) and cancels(here, there):
            noise_of_a_call = summarise(here).stderr * math.sqrt(here.size)
            unseen = noise_of_a_call * _chance_unseen(here.size, rule)
        if unseen:
            change = np.outer([-unseen, unseen], np.arange(calls.shape[1]) == k)
            ends += function(calls.mean(axis=0) + change).tolist()
    return _within(found, float(np.nanmin(ends)), float(np.nanmax(ends)))


def cancels(here: Floats, there: Floats) -> bool:
    """Whether each column changes by the same in every pair of calls, but for rounding."""
    with np.errstate(all="ignore"):  # of huge values
        changes, sizes = here - there, np.fmax.reduce(np.fmax(abs(here), abs(there)), initial=0)
        spreads = np.fmax.reduce(changes, initial=np.nan) - np.fmin.reduce(changes, initial=np.nan)
    return not (spreads > ROUNDING * sizes).any()


def skewed(values: Floats, rule: Rule, has_one_sign: bool = False) -> Summary:
    """Student's interval, leaning to the side of the longer tail.

    Values of one sign that vary much beside their mean have a long tail, whether it shows or not.
    """
    mean, stderr, (_, high) = found = summarise(values, rule.tail)
    if not 0 < stderr < math.inf:
        return found
    count, reach = values.size, high - mean
    standard = values / stderr - mean / stderr
    skew = float(np.mean(standard**3) / np.mean(standard**2) ** 1.5) / math.sqrt(count)
    implied = (
        (1 if rule.is_of_format_2 else IMPLIED) * stderr / mean if has_one_sign and mean else 0.0
    )
    leans = np.array([max(way * skew, way * implied, 0) for way in (-1, 1)])
    longer = LONGER + LONGER_IF_FEW / math.sqrt(count)
    factors = 1 + WIDENING * (count < FEW) + longer * leans - SHORTER * leans[::-1].clip(max=1)
    if rule.is_of_format_2:
        factors = 1 + min(0.1 * max(9 - count, 0), 0.3) + 3.5 * leans
    down, up = (reach * each for each in factors.tolist())
    return Summary(mean, stderr, (mean - down, mean + up))


def _unseen(values: Floats, output: Range, rule: Rule) -> float:
    """How far an event too rare to show might move the mean of values that are mostly equal."""
    most_equal = np.unique(values, return_counts=True)[1].max()
    if most_equal < max(0.75 * values.size, 2):
        return 0.0
    return _event_size(output) * _chance_unseen(values.size, rule)


def _chance_unseen(calls: int, rule: Rule) -> float:
    """The largest chance that an event may have, which none of these calls has met."""
    return float(1 - rule.tail ** (1 / calls))


def _within(found: Summary, low: float, high: float) -> Summary:
    stderr = found.stderr or max(high - found.mean, found.mean - low) / float(ndtri(1 - TAIL))
    return Summary(found.mean, stderr, (min(low, found.mean), max(high, found.mean)))
