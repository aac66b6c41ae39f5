"""Each design's interval, and its paired difference from the best."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sdfl_dist.report.plots import axes
from sdfl_dist.report.plots.axes import BLUE, INK, MUTED, ORANGE, ROUND_STEPS, RULE, TEXT
from sdfl_dist.report.plots.choice_axis import choice_labels
from sdfl_dist.report.plots.panels import Panel
from sdfl_dist.results.designs.compared import Compared, Row
from sdfl_dist.results.statistics.intervals import Summary

MOST_DESIGNS, MOST_OUTPUTS, LONGEST_LABEL = 30, 4, 20
FAR = 3.0  # times the usual width: a wider interval runs off the plot, and spares the others
PAIRED = (
    "Each design minus the first, on the seeds both have had. Luck that they share cancels, so "
    "this tells designs apart even where their own intervals overlap."
)


def shown_rows(result: Compared) -> list[Row]:
    return result.ranked[:MOST_DESIGNS]


def height_of(result: Compared) -> float:
    """In inches."""
    return 0.8 + 0.24 * max(len(shown_rows(result)), 3)


def design_panels(result: Compared) -> list[Panel]:
    rows = shown_rows(result)
    labels = choice_labels([row.name for row in rows], LONGEST_LABEL)

    def panel(
        title: str, figures: list[Summary], caption: str = "", has_zero: bool = False
    ) -> Panel:
        draw = partial(_draw, rows=rows, labels=labels, figures=figures, has_zero=has_zero)
        return Panel(title, draw, caption, labels)

    if not result.has_value:
        names = result.other_outputs[:MOST_OUTPUTS]
        return [panel(name, [row.outputs[name] for row in rows]) for name in names]
    panels = [panel(result.objective or "Mean", [row.value for row in rows], result.caption)]
    if len(rows) > 1:
        panels.append(panel("Minus the first", [row.difference for row in rows], PAIRED, True))
    return panels


def _draw(
    ax: Axes, rows: list[Row], labels: Sequence[str], figures: list[Summary], has_zero: bool
) -> None:
    axes.dress(ax)
    ax.grid(False, axis="y")
    ax.grid(True, axis="x", color=RULE)
    ends = np.array([[each.mean, *each.interval] for each in figures])
    table = np.where(np.isinf(ends), ends[:, :1], ends).clip(-1e100, 1e100)
    for place, (row, (mean, low, high)) in enumerate(zip(rows, table, strict=True)):
        colour = ORANGE if row.rank == 1 else BLUE if row.status in ("", "contender") else MUTED
        ax.plot([low, high], [place, place], color=colour, linewidth=2, solid_capstyle="butt")
        face = "white" if math.isnan(low) else colour  # too few calls for an interval
        ax.plot([mean], [place], "o", color=colour, markerfacecolor=face, markersize=5)
    if has_zero:
        ax.axvline(0, color=ORANGE, linewidth=1, zorder=1)
    _leave_out_far_ends(ax, table)
    limits = ax.get_xlim()
    for place, side in zip(*np.nonzero(np.isinf(ends[:, 1:])), strict=True):  # an open end
        ax.plot([table[place, 0], limits[side]], [place, place], ":", color=MUTED, zorder=1)
    ax.set_xlim(limits)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_yticks(range(len(rows)), labels, color=INK, size=TEXT, parse_math=False, usetex=False)
    ticks = 5 if axes.inches_wide(ax) > 4 else 3
    ax.xaxis.set_major_locator(MaxNLocator(ticks, steps=ROUND_STEPS))
    ax.xaxis.set_major_formatter(axes.Numbers())


def _leave_out_far_ends(ax: Axes, table: np.ndarray) -> None:
    means, widths = axes.finite(table[:, 0]), axes.finite(table[:, 2] - table[:, 1])
    if widths.any():
        reach, (low, high) = FAR * np.median(widths[widths > 0]) / 2, ax.get_xlim()
        ax.set_xlim(max(low, means.min() - reach), min(high, means.max() + reach))
