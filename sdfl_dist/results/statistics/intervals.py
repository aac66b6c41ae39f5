"""The mean of a sample with its error bar, and how to print one."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sdfl_dist.problem.calls.confirmation import TAIL
from sdfl_dist.utils.arrays import Floats

ROUNDING = 1e-10  # relative; a smaller error is that of floating point, where all noise cancels


class Summary(NamedTuple):
    mean: float = math.nan
    stderr: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)


def summarise(values: Floats, tail: float = TAIL) -> Summary:
    """Student's interval over the calls that gave a value. `tail` lies beyond each end."""
    values = values[~np.isnan(values)]
    if values.size == 0:
        return Summary()
    if values.size == 1:
        return Summary(float(values[0]))
    if (values == values[0]).all():  # summing them could round
        return Summary(float(values[0]), 0.0, (float(values[0]), float(values[0])))
    unit = math.ldexp(0.5, math.frexp(np.abs(values).max())[1])  # squares must not overflow
    mean = float(np.mean(values / unit)) * unit
    stderr = float(np.std(values / unit, ddof=1)) / math.sqrt(values.size) * unit
    reach = float(stdtrit(values.size - 1, 1 - tail)) * stderr
    return Summary(mean, stderr, (mean - reach, mean + reach))


def to_precision(value: float, error: float) -> str:
    """`value` with as many digits as show two of `error`."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value + 0.0:.6g}"
    decimals = 1 - math.floor(math.log10(error))
    size = max(abs(value), error)
    if 1e-4 <= size < 1e9 and decimals <= 12:
        return f"{value:z.{max(decimals, 0)}f}"
    return f"{value:.{min(decimals + math.floor(math.log10(size)), 15)}e}"


def mean_and_interval(mean: float, interval: tuple[float, float]) -> tuple[str, str]:
    """Each is empty where there is none."""
    error = (interval[1] - interval[0]) / 2
    if error == math.inf and math.isfinite(mean):
        return _with_open_end(mean, *interval)
    if error <= ROUNDING * abs(mean):  # there is no noise, or it cancels
        return f"{mean + 0.0:.{6 if abs(mean) < 1e6 else 10}g}", ""
    if 0 < (nearer := min(mean - interval[0], interval[1] - mean)) < error / 10:
        error = max(nearer, error / 100)  # else a lopsided interval would hide its near end
    middle, low, high = (to_precision(value, error) for value in (mean, *interval))
    return "" if math.isnan(mean) else middle, "" if math.isnan(error) else f"{low} to {high}"


def _with_open_end(mean: float, low: float, high: float) -> tuple[str, str]:
    error = min(mean - low, high - mean) or math.inf
    middle, lowest, highest = (to_precision(value, error) for value in (mean, low, high))
    if math.isinf(low) and math.isinf(high):
        return middle, "open at both ends"
    return middle, f"{lowest} or more" if math.isinf(high) else f"{highest} or less"


def with_interval(mean: float, interval: tuple[float, float]) -> str:
    middle, ends = mean_and_interval(mean, interval)
    return f"{middle}  (95% interval {ends})" if ends else middle or "nan"
