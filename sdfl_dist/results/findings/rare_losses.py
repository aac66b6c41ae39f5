"""Rare losses that the search met count in the intervals, though the fresh seeds may miss them."""

import math

from sdfl_dist.problem.calls.confirmation import TAIL
from sdfl_dist.problem.profiles import RareLosses
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.utils.text import counted

# They get a note if they widen an interval so much, and may cost this share of the improvement.
WIDER, OF_GAIN = 1.2, 0.05


def allowing_for(
    losses: RareLosses, calls: int, sign: int, value: Summary, gain: Summary
) -> tuple[Summary, Summary, list[str]]:
    """The value at the answer and the gain, from so many calls. Also a note, if they matter."""
    # Many calls are sure to meet some of them, and then speak for themselves.
    share = min((1 - TAIL ** (1 / calls)) / losses.chance, 1) if losses.chance else 1
    worse = sign * share * losses.most
    wide_value = _widened(value, -worse, worse)
    wide_gain = _widened(gain, share * losses.most_over_start, -share * losses.least_over_start)
    note = (
        f"The search met rare losses on {counted(losses.seeds, 'seed')}: values far worse than the "
        "others at the same point. The answer and the intervals allow for them, but the final "
        f"estimate's {calls:,} calls may have met none, so the value may flatter the answer."
    )
    pairs = (wide_value, value), (wide_gain, gain)
    matters = any(_width(wide) > WIDER * _width(plain) for wide, plain in pairs)
    matters &= losses.most > OF_GAIN * abs(gain.mean)
    return wide_value, wide_gain, [note] if matters else []


def _width(found: Summary) -> float:
    return found.interval[1] - found.interval[0]


def _widened(found: Summary, down: float, up: float) -> Summary:
    mean, (low, high) = found.mean, found.interval
    low = mean - math.hypot(mean - low, down) if down > 0 else low
    high = mean + math.hypot(high - mean, up) if up > 0 else high
    return found._replace(interval=(low, high))
