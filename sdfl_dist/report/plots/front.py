"""The curve of a trade-off, with its intervals and the start."""

from functools import partial
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sdfl_dist.report.formatting import one_line
from sdfl_dist.report.plots import axes
from sdfl_dist.report.plots.axes import BLUE, INK, MUTED, ORANGE, PALE_BLUE, ROUND_STEPS, RULE, TEXT
from sdfl_dist.report.plots.panels import Panel
from sdfl_dist.results.tradeoff import Point, Tradeoff
from sdfl_dist.utils.arrays import Floats

LONGEST_NAME = 28
FAR = 2.0  # times the curve's extent: a start beyond it would squeeze the curve into a corner
MEASURED = (
    "Each dot is a point on fresh seeds, and its bars are 95% intervals. A bar that runs "
    "off the plot has no end on that side."
)
LINE = " The dotted line only guides the eye: nothing between two points was measured."
OF_THREE = " A point that looks beaten here may be better in the third objective."
HOLLOW = " A hollow dot is not shown to meet the constraints."


def front_panels(result: Tradeoff) -> list[Panel]:
    """One for each pair of objectives."""
    caption = result.caption if result.provisional else MEASURED
    caption += LINE * (len(result.front) > 1) if len(result.directions) == 2 else OF_THREE
    if not result.provisional and not all(map(_is_met, result.front)):
        caption += HOLLOW
    return [
        Panel(f"{up} against {along}", partial(_draw, result=result, names=(along, up)), caption)
        for along, up in combinations(result.directions, 2)
    ]


def _draw(ax: Axes, result: Tradeoff, names: tuple[str, str]) -> None:
    axes.dress(ax)
    ax.grid(True, axis="x", color=RULE)
    if not result.front:
        return axes.say_empty(ax, "no points yet")
    points = np.array([_figures(p, names) for p in result.front])
    start = _figures(result.start, names)
    limits = np.array([_limits(points[:, k], start[k]) for k in (0, 1)])
    if len(result.directions) == 2:
        ax.plot(*points[:, :, 0].T, ":", color=MUTED, linewidth=1)
    for number, (point, own) in enumerate(zip(result.front, points, strict=True), 1):
        _bars(ax, own, limits, BLUE)
        face = BLUE if _is_met(point) else PALE_BLUE if result.provisional else "white"
        ax.plot(*own[:, 0], "o", color=BLUE, markerfacecolor=face, markersize=6)
        _name(ax, str(number), own[:, 0], limits, INK)
    if np.isfinite(start[:, 0]).all():
        _start(ax, start, limits)
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.xaxis.set_major_locator(MaxNLocator(6 if axes.inches_wide(ax) > 4 else 3, steps=ROUND_STEPS))
    for name, axis in zip(names, (ax.xaxis, ax.yaxis), strict=True):
        better = "lower" if result.directions[name] == "min" else "higher"
        text = f"{one_line(name, LONGEST_NAME)} ({better} is better)"
        axis.set_label_text(text, color=MUTED, fontsize=TEXT, parse_math=False, usetex=False)


def _start(ax: Axes, start: Floats, limits: Floats) -> None:
    room = 0.02 * np.ptp(limits, axis=1)
    place = start[:, 0].clip(limits[:, 0] + room, limits[:, 1] - room)
    if is_inside := np.array_equal(place, start[:, 0]):
        _bars(ax, start, limits, ORANGE)
    ax.plot(*place, "s", color=ORANGE, markerfacecolor=ORANGE if is_inside else "white")
    _name(ax, "start" if is_inside else "start, further out", place, limits, ORANGE)


def _figures(point: Point, names: tuple[str, str]) -> Floats:
    """For each objective, its mean and its interval. An open end stays infinite."""
    table = np.array(
        [[own.mean, *own.interval] for own in map(point.objectives.__getitem__, names)]
    )
    return np.where(np.isinf(table), table, table.clip(-axes.EXTREME, axes.EXTREME))


def _limits(points: Floats, start: Floats) -> tuple[float, float]:
    if not (shown := axes.finite(points)).size:
        return 0.0, 1.0
    reach = FAR * np.ptp(shown) if len(points) > 1 and np.ptp(shown) else np.inf
    shown = axes.finite(shown, axes.finite(start).clip(shown.min() - reach, shown.max() + reach))
    low, high = shown.min(), shown.max()
    is_cut = (start[0] < low, start[0] > high)
    padded = axes.padded(low, high)
    return low if is_cut[0] else padded[0], high if is_cut[1] else padded[1]


def _bars(ax: Axes, own: Floats, limits: Floats, colour: str) -> None:
    (x, *along), (y, *up) = own.clip(limits[:, :1], limits[:, 1:])
    ax.plot(along, [y, y], [x, x], up, color=colour, linewidth=1.2, alpha=0.6)


def _name(ax: Axes, text: str, place: Floats, limits: Floats, colour: str) -> None:
    """On the side where there is room."""
    is_right, is_high = (place - limits[:, 0]) / np.ptp(limits, axis=1) > (0.75, 0.92)
    is_left = is_right and len(text) > 2
    offset, side = (-6 if is_left else 6, -13 if is_high else 5), "right" if is_left else "left"
    ax.annotate(
        text, tuple(place), offset, textcoords="offset points", ha=side, color=colour, size=TEXT
    )


def _is_met(point: Point) -> bool:
    return all(each.status == "met" for each in point.constraints)
