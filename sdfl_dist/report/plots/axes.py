"""The look that all plots share, set on each one so that Matplotlib's defaults stay untouched."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from sdfl_dist.utils.arrays import Floats

T = TypeVar("T")

INK, MUTED, RULE = "#1f2933", "#5a6775", "#e3e8ee"
BLUE, PALE_BLUE, ORANGE = "#2563a8", "#d3e2f3", "#c2570c"
PALE_GREEN, PALE_RED = "#dcf2e4", "#f8dcd9"
TEXT = 10  # points
MOST_POINTS = 400  # on a line; a plot has no room for more
EXTREME = 1e100  # Matplotlib's own arithmetic overflows or underflows not far beyond
ROUND_STEPS = (1, 2, 5, 10)


class Numbers(Formatter):
    """Whole tick labels, with no offset or factor in a corner to be overlooked."""

    def __init__(self, unit: float = 1.0, evenly_spaced: bool = True) -> None:
        self._unit, self._evenly_spaced = Decimal(f"{unit:g}"), evenly_spaced

    def __call__(self, x: float, pos: int | None = None) -> str:
        value = (Decimal(f"{x + 0.0:.14g}") * self._unit).normalize()
        is_short = not value or -4 <= value.adjusted() < 7
        return f"{value:,f}" if is_short else f"{value:e}".replace("e+", "e")

    def format_ticks(self, values: list[float]) -> list[str]:
        if self._evenly_spaced and len(values) > 1 and (spacing := abs(values[1] - values[0])):
            decimals = 2 - math.floor(math.log10(spacing))
            values = [round(float(value), decimals) for value in values]
        return [self(value) for value in values]


def dress(ax: Axes, calls: int | None = None) -> None:
    """With `calls`, the horizontal axis counts that many."""
    ax.set_facecolor("white")
    ax.set_axisbelow(True)
    ax.grid(False)
    ax.grid(axis="y", color=RULE, linewidth=0.8)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(MUTED)
    ax.tick_params(colors=MUTED, labelsize=TEXT)
    ax.tick_params(axis="y", length=0)
    label_inches = 0.15 + 0.07 * len(f"{calls or 100:,}")
    room = max(3, min(8, int(inches_wide(ax) / label_inches)))
    ax.xaxis.set_major_locator(MaxNLocator(room, steps=ROUND_STEPS, integer=calls is not None))
    ax.xaxis.set_major_formatter(Numbers())
    linear_axis(ax)
    if calls is not None:
        label(ax, "simulator calls")
        ax.set_xlim(-0.025 * max(calls, 1), 1.025 * max(calls, 1))


def inches_wide(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi


def label(ax: Axes, text: str) -> None:
    ax.set_xlabel(text, color=MUTED, fontsize=TEXT)


def linear_axis(ax: Axes, unit: float = 1.0, whole: bool = False) -> None:
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=ROUND_STEPS, integer=whole))
    ax.yaxis.set_major_formatter(Numbers(unit))


def log_axis(ax: Axes, low: float, high: float, unit: float = 1.0) -> None:
    ax.set_yscale("log")
    ax.set_ylim(low, high)
    within_decade = (1,) if high > 100 * low else (1, 2, 5)
    ax.yaxis.set_major_locator(LogLocator(subs=within_decade, numticks=7))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(Numbers(unit, evenly_spaced=False))


def legend(ax: Axes, columns: int = 2) -> None:
    """Above the plot, where it covers nothing."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=TEXT,
        labelcolor=INK,
        borderaxespad=0.2,
        borderpad=0,
        handlelength=1.2,
        handletextpad=0.5,
        columnspacing=1.2,
    )


def say_empty(ax: Axes, text: str) -> None:
    ax.set_yticks([])
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=MUTED, fontsize=TEXT)


def finite(*parts: ArrayLike) -> Floats:
    values: Floats = np.concatenate([np.ravel(part) for part in parts]).astype(float)
    return np.extract(np.isfinite(values), values)


def unit_for(values: Floats) -> float:
    """What to divide by before plotting: 1, or a power of ten for extreme sizes."""
    size = float(np.abs(values).max(initial=0))
    if not size or 1 / EXTREME < size < EXTREME:
        return 1.0
    return 10.0 ** max(math.floor(math.log10(size)), -307)


def padded(low: float, high: float) -> tuple[float, float]:
    size = max(abs(low), abs(high))
    margin = 0.07 * (high - low) if high - low > 1e-11 * size else 0.1 * size or 1.0
    return low - margin, high + margin


def thinned(rows: Sequence[T]) -> list[T]:
    """Evenly spread, with the first and the last."""
    kept = np.linspace(0, len(rows) - 1, min(len(rows), MOST_POINTS))
    return [rows[k] for k in kept.round().astype(int)]
