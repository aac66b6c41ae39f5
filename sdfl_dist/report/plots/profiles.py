"""The surrogate's objective along one variable through the answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sdfl_dist.problem.domain.choices import is_quantity
from sdfl_dist.report.data import Run
from sdfl_dist.report.plots import axes
from sdfl_dist.report.plots.axes import BLUE, MUTED, ORANGE, PALE_BLUE, PALE_GREEN, PALE_RED, finite
from sdfl_dist.report.plots.choice_axis import MOST_LABELS, draw_choice_axis, index_of, upwards
from sdfl_dist.results.sensitivity import Sensitivity
from sdfl_dist.utils.arrays import Flags, Floats

TALLEST = 5  # tolerances; far larger changes would flatten the range that is about as good
FEWEST_POINTS = 2  # on either side of the answer
DASHED: dict[str, Any] = {"color": MUTED, "linewidth": 0.9, "linestyle": (0, (4, 3))}
BREAKS: dict[str, Any] = {"facecolor": PALE_RED, "edgecolor": "white", "hatch": "///", "lw": 0}


def draw_profile(ax: Axes, run: Run, name: str) -> None:
    result, line = run.result, run.result.sensitivity[name]
    answer = float(result.x[result.names.index(name)])
    # Only a run folder says which way is worse.
    limit = line.tolerance * run.record.problem.sign if run.record else None
    axes.dress(ax)
    if name in result.choices:
        _draw_choices(ax, line, result.choices[name], round(answer), limit)
    else:
        _draw_curve(ax, line, answer, limit)


def _draw_curve(ax: Axes, line: Sensitivity, answer: float, limit: float | None) -> None:
    values, is_whole = np.array(line.values, float), isinstance(line.step, int)
    rows = _near(line, values, int(np.abs(values - answer).argmin()))
    x_unit = axes.unit_for(values)
    y_unit = axes.unit_for(finite(line.changes, line.tolerance))
    x, margin = values[rows] / x_unit, 0.5 * is_whole
    changes, errors = (np.array(each)[rows] / y_unit for each in (line.changes, line.errors))
    low, high = (end / x_unit for end in line.range)
    ax.axvspan(low - margin, high + margin, color=PALE_GREEN, linewidth=0, zorder=0.3)
    for left, right in _stretches(x, ~np.array(line.allowed)[rows], is_whole):
        ax.axvspan(left, right, zorder=0.2, **BREAKS)
    if limit:
        ax.axhline(limit / y_unit, **DASHED)
    ax.fill_between(x, changes - errors, changes + errors, color=BLUE, alpha=0.2, linewidth=0)
    ax.plot(x, changes, color=BLUE, linewidth=1.6, marker="o" if is_whole else "", ms=3.5)
    ax.plot(answer / x_unit, 0, "D", color=ORANGE, ms=6, mec="white")
    left, right = axes.padded(x[0] - margin, x[-1] + margin)
    ax.set_xlim(left, right)
    if line.bound:
        beyond = (left, x[0] - margin) if line.bound == "lower" else (x[-1] + margin, right)
        ax.axvspan(*beyond, color=MUTED, alpha=0.45, linewidth=0)
    ax.set_ylim(_span(changes, errors, (limit or line.tolerance) / y_unit))
    axes.linear_axis(ax, y_unit)
    _number_axis(ax, x_unit, is_whole)


def _near(line: Sensitivity, values: Floats, here: int) -> slice:
    """Out to the first point on either side that is far from as good."""
    places = np.arange(values.size)
    is_far = (np.abs(line.changes) > TALLEST * line.tolerance) & (line.tolerance > 0)
    is_far &= (values < line.range[0]) | (values > line.range[1])
    far = places[is_far & (np.abs(places - here) >= FEWEST_POINTS)]
    return slice(far[far < here].max(initial=0), far[far > here].min(initial=values.size) + 1)


def _stretches(x: Floats, flags: Flags, is_whole: bool) -> list[tuple[float, float]]:
    """Around each run of flags. A limit lies anywhere up to the next point that has none."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)
    margin = 0.5 * is_whole
    before, after = np.r_[x[0] - margin, x + margin], np.r_[x - margin, x[-1] + margin]
    return [(before[first], after[end]) for first, end in edges]


def _draw_choices(
    ax: Axes, line: Sensitivity, choices: Sequence[Any], answer: int, limit: float | None
) -> None:
    row_of = {index_of(value, choices): row for row, value in enumerate(line.values)}
    is_ordered, here = all(map(is_quantity, choices)), row_of[answer]
    distance = np.abs(np.arange(len(row_of)) - here if is_ordered else line.changes)
    nearest = sorted(row_of, key=lambda index: (index != answer, distance[row_of[index]]))
    shown = upwards(nearest[:MOST_LABELS], choices)
    rows = [row_of[k] for k in shown]
    unit = axes.unit_for(finite(line.changes, line.tolerance))
    changes, errors = (np.array(each)[rows] / unit for each in (line.changes, line.errors))
    as_good = {index_of(value, choices) for value in line.range}
    for height, (index, row) in enumerate(zip(shown, rows, strict=True)):
        is_between = is_ordered and line.range[0] <= choices[index] <= line.range[1]
        if index in as_good or is_between:
            ax.axhspan(height - 0.5, height + 0.5, color=PALE_GREEN, linewidth=0, zorder=0.3)
        elif not line.allowed[row]:
            ax.axhspan(height - 0.5, height + 0.5, zorder=0.2, **BREAKS)
    heights = np.arange(len(shown))
    if limit:
        ax.axvline(limit / unit, **DASHED)
    ax.hlines(heights, changes - errors, changes + errors, color=PALE_BLUE, linewidth=7)
    ax.plot(changes, heights, "o", color=BLUE, ms=5, mew=0)
    ax.plot(0, shown.index(answer), "D", color=ORANGE, ms=7, mec="white")
    ax.set_xlim(_span(changes, errors, (limit or line.tolerance) / unit))
    draw_choice_axis(ax, shown, choices)
    axes.label(ax, "change in the objective")
    _number_axis(ax, unit, whole=False, most=3)


def _span(changes: Floats, errors: Floats, limit: float) -> tuple[float, float]:
    """It holds the tolerance, so that a change too small to matter looks flat."""
    ends = finite(changes - errors, changes + errors, changes, limit, 0)
    return axes.padded(ends.min(), ends.max())


def _number_axis(ax: Axes, unit: float, whole: bool, most: int = 5) -> None:
    """Fewer labels where they are long."""
    numbers = axes.Numbers(unit)
    for count in range(most, 0, -1):
        locator = MaxNLocator(count, steps=axes.ROUND_STEPS, integer=whole, min_n_ticks=1)
        labels = numbers.format_ticks(list(locator.tick_values(*ax.get_xlim())))
        if count * (0.15 + 0.09 * max(map(len, labels))) < axes.inches_wide(ax):
            break
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(numbers)
