"""All plots of a run in one Matplotlib figure."""

import math
from itertools import chain
from typing import Any

from matplotlib import font_manager, get_backend, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from sdfl_dist.report import panels
from sdfl_dist.report.axes import INK, TEXT
from sdfl_dist.report.data import Run
from sdfl_dist.report.panels import Panel
from sdfl_dist.utils.text import printable

COLUMNS = 3
WIDTH, OBJECTIVE_HEIGHT, ROW_HEIGHT = 11.0, 3.4, 2.3  # inches
LONGEST_TITLE = 28  # characters
PLACEHOLDER_FONT = "lastresort"  # has every character, as a box


class ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """A notebook shows a cell's value, and then every figure that is still open."""
        if "inline" in get_backend():
            pyplot.close(self)
        return {}


def overview(run: Run) -> Figure:
    variables, effort = panels.variable_panels(run), panels.effort_panels(run)
    fits = list(chain(*panels.fit_panels(run)))
    objective = fits + panels.objective_panels(run)
    variable_rows = math.ceil(len(variables) / COLUMNS)
    heights = [OBJECTIVE_HEIGHT] * len(objective) + [ROW_HEIGHT] * (variable_rows + bool(effort))
    figure = pyplot.figure(
        FigureClass=ShownOnce,
        figsize=(WIDTH, sum(heights)),
        facecolor="white",
        layout="constrained",
    )
    grid = figure.add_gridspec(len(heights), COLUMNS, height_ratios=heights)
    for row, panel in enumerate(objective):
        _draw(figure.add_subplot(grid[row, :]), panel, "Outputs" * (row < len(fits)))
    for place, (i, panel) in enumerate(variables.items(), len(objective) * COLUMNS):
        _draw(figure.add_subplot(grid[place]), panel, f"variable {i + 1}")
    for column, panel in enumerate(effort):
        _draw(figure.add_subplot(grid[-1, column]), panel)
    return figure


def _draw(ax: Axes, panel: Panel, stand_in: str = "") -> None:
    """`stand_in` takes the place of a user's title that no installed font can write."""
    panel.draw(ax)
    title = " ".join(printable(panel.title).split())
    if stand_in and len(title) > LONGEST_TITLE:  # long names tend to differ at either end
        title = f"{title[: LONGEST_TITLE // 2]}…{title[1 - LONGEST_TITLE // 2 :]}"
    font = _font_for(title)
    ax.set_title(
        title if font else stand_in,
        fontproperties=font,
        fontsize=TEXT + 2,
        color=INK,
        loc="left",
        pad=22 if ax.get_legend() else 6,
        parse_math=False,
        usetex=False,
    )


def _font_for(text: str) -> font_manager.FontProperties | None:
    usual = font_manager.FontProperties()
    if _can_write(font_manager.findfont(usual), text):
        return usual
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda font: (font.style != "normal", font.weight != 400)):
        is_real = PLACEHOLDER_FONT not in font.name.lower().replace(" ", "")
        if is_real and _can_write(font.fname, text):
            return font_manager.FontProperties(fname=font.fname)
    return None


def _can_write(file: str, text: str) -> bool:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts may be out of date
        return False
    return all(font.get_char_index(ord(character)) for character in text)
