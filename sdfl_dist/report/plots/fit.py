"""A calibration: the data with the fitted curve, and the residuals."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sdfl_dist.report.curves import Curve
from sdfl_dist.report.plots import axes
from sdfl_dist.report.plots.axes import BLUE, INK, MUTED, PALE_BLUE, finite
from sdfl_dist.utils.arrays import Floats

MOST_DOTS, MOST_BARS = 1500, 150


def draw_fit(ax: Axes, curve: Curve) -> None:
    x, rows = _dress(ax, curve)
    unit = axes.unit_for(finite(curve.data, curve.fitted))
    data, sigma, fitted, reach = (each[rows] / unit for each in curve[3:7])
    if curve.is_line and not np.isnan(fitted).all():
        ax.fill_between(x, fitted - reach, fitted + reach, color=PALE_BLUE, linewidth=0)
        ax.plot(x, fitted, color=BLUE, linewidth=1.8, label="fitted, 95% band")
    elif not curve.is_line:
        ax.errorbar(
            x + 0.15, fitted, reach, fmt="D", color=BLUE, ms=5, label="fitted, 95% interval"
        )
    has_bars = curve.has_own_sigma and x.size <= MOST_BARS
    if has_bars:
        ax.vlines(x, data - sigma, data + sigma, color=MUTED, linewidth=0.9)
    label = "data ± sigma" if has_bars else "data"
    ax.plot(
        x, data, "o", color=INK, ms=_dot_size(x), mew=0, label=label, zorder=1.9 + (x.size < 300)
    )
    axes.linear_axis(ax, unit)
    axes.legend(ax)


def draw_residuals(ax: Axes, curve: Curve) -> None:
    x, rows = _dress(ax, curve)
    with np.errstate(all="ignore"):
        residuals = (
            (curve.data - curve.fitted) / np.hypot(curve.sigma, np.nan_to_num(curve.errors))
        )[rows].clip(-1e99, 1e99)
    if np.isnan(residuals).all():
        words = "No data" if np.isnan(curve.data).all() else "Not known until the run has ended"
        return axes.say_empty(ax, words)
    ax.axhspan(-2, 2, color=axes.RULE, alpha=0.6, linewidth=0)
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.plot(x, residuals, "o", color=INK, ms=_dot_size(x), mew=0)
    reach = 1.1 * max(3, np.abs(finite(residuals)).max())
    ax.set_ylim(-reach, reach)


def _dress(ax: Axes, curve: Curve) -> tuple[Floats, list[int]]:
    """Returns the places of the values that are shown, and their rows."""
    axes.dress(ax)
    if (x := curve.numbers) is None:
        x = np.arange(curve.data.size, dtype=float)
        texts = [str(k) for k in range(1, x.size + 1)] if curve.is_numbered else curve.labels
        ax.set_xlim(-0.5 - x.size / 50, x.size * 1.02 - 0.5)
        room = axes.inches_wide(ax) / (0.25 + 0.09 * len(texts[-1]))
        ax.xaxis.set_major_locator(MaxNLocator(max(int(room), 1), integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(
            FuncFormatter(lambda k, _: texts[int(k)] if 0 <= k < len(texts) and not k % 1 else "")
        )
    rows = np.argsort(x, kind="stable")[:: math.ceil(x.size / MOST_DOTS)].tolist()
    return x[rows], rows


def _dot_size(x: Floats) -> float:
    return 4.5 if x.size < 100 else 2.2
