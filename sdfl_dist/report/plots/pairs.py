"""A calibration: the sets of parameters that fit, two variables at a time."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sdfl_dist.report.plots import axes
from sdfl_dist.report.plots.axes import BLUE, ORANGE, ROUND_STEPS
from sdfl_dist.results.result import Result

MOST_PAIRS = 6


def closest_pairs(result: Result) -> list[tuple[int, int]]:
    """Those whose values go together most, along a curve too. Choices are left out."""
    samples = np.asarray(result.x_samples)
    if len(samples) < 2:
        return []
    varied = [
        i
        for i, name in enumerate(result.names)
        if np.ptp(samples[:, i]) and name not in result.choices
    ]
    ranks = samples.argsort(axis=0).argsort(axis=0)
    closeness = np.abs(np.atleast_2d(np.corrcoef(ranks.T)))
    return sorted(combinations(varied, 2), key=lambda pair: -closeness[pair])[:MOST_PAIRS]


def draw_pair(ax: Axes, result: Result, pair: tuple[int, int]) -> None:
    samples, answer = np.asarray(result.x_samples)[:, pair], result.x[list(pair)]
    units = np.array([axes.unit_for(column) for column in samples.T])
    axes.dress(ax)
    ax.plot(*(samples / units).T, "o", color=BLUE, ms=2.5, mew=0, alpha=0.6)
    ax.plot(*(answer / units), "D", color=ORANGE, ms=5)
    axes.linear_axis(ax, units[1])
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=ROUND_STEPS))
    ax.xaxis.set_major_formatter(axes.Numbers(units[0]))
