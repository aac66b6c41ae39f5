"""All plots of a run in one Matplotlib figure."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple, cast

from matplotlib import get_backend, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdfl_dist.report.data import Run, TableRun
from sdfl_dist.report.formatting import one_line
from sdfl_dist.report.plots import designs as design_plot
from sdfl_dist.report.plots import front as front_plot
from sdfl_dist.report.plots import panels
from sdfl_dist.report.plots.axes import INK, MUTED, TEXT
from sdfl_dist.report.plots.fonts import font_for
from sdfl_dist.report.plots.panels import Panel
from sdfl_dist.results.designs.compared import Compared
from sdfl_dist.results.tradeoff import Tradeoff

COLUMNS = 3
WIDTH, WIDE_HEIGHT, ROW_HEIGHT = 11.0, 3.4, 2.3  # inches
LONGEST_TITLE = 28  # characters
ESTIMATE = "the surrogate's estimate"


class Cell(NamedTuple):
    panel: Panel
    stand_in: str = ""  # for a user's title that no installed font can write
    subtitle: str = ""


class Row(NamedTuple):
    columns: int
    cells: Sequence[Cell]


class ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """A notebook shows a cell's value, and then every figure that is still open."""
        if "inline" in get_backend():
            pyplot.close(self)
        return {}


def overview(run: Run | TableRun) -> Figure:
    if isinstance(run.result, Tradeoff):
        return _of_tradeoff(run.result)
    if isinstance(run, TableRun):
        return _of_designs(cast(Compared, run.result))
    fits = [Cell(panel, "Outputs") for panel in chain(*panels.fit_panels(run))]
    rows = [
        *_rows(fits, 1),
        *_rows([Cell(panel, "Parameters that fit") for panel in panels.pair_panels(run)], COLUMNS),
        *_rows([Cell(panel) for panel in panels.objective_panels(run)], 1),
        *_rows(_profiles(run), COLUMNS),
        *_rows(_paths(run), COLUMNS),
        *_rows([Cell(panel) for panel in panels.effort_panels(run)], COLUMNS),
    ]
    heights = [WIDE_HEIGHT if row.columns == 1 else ROW_HEIGHT for row in rows]
    figure = _figure(sum(heights))
    grid = figure.add_gridspec(len(rows), COLUMNS, height_ratios=heights)
    for k, row in enumerate(rows):
        for column, cell in enumerate(row.cells):
            _draw(figure.add_subplot(grid[k, :] if row.columns == 1 else grid[k, column]), *cell)
    return figure


def _of_designs(result: Compared) -> Figure:
    own = design_plot.design_panels(result)
    rows = -(-len(own) // 2)
    figure = _figure(rows * (design_plot.height_of(result) + 0.3))
    for k, panel in enumerate(own, 1):
        _draw(figure.add_subplot(rows, min(len(own), 2), k), panel, "Mean", "")
    return figure


def _of_tradeoff(result: Tradeoff) -> Figure:
    own = front_plot.front_panels(result)
    figure = _figure(WIDE_HEIGHT * (1.5 if len(own) == 1 else 1))
    for k, panel in enumerate(own, 1):
        ax = figure.add_subplot(1, len(own), k)
        _draw(ax, panel._replace(title=""), "", "")
        for label, stand_in in ((ax.xaxis.label, "one objective"), (ax.yaxis.label, "another")):
            font = font_for(label.get_text())
            label.set(**{"fontproperties": font, "fontsize": TEXT} if font else {"text": stand_in})
    return figure


def _figure(height: float) -> Figure:
    size = WIDTH, height
    return pyplot.figure(
        FigureClass=ShownOnce, figsize=size, facecolor="white", layout="constrained"
    )


def _rows(cells: Sequence[Cell], columns: int) -> list[Row]:
    return [Row(columns, cells[k : k + columns]) for k in range(0, len(cells), columns)]


def _profiles(run: Run) -> list[Cell]:
    return [
        Cell(panel._replace(title=f"Moving {panel.title}"), f"Moving variable {i + 1}", ESTIMATE)
        for i, panel in panels.profile_panels(run).items()
    ]


def _paths(run: Run) -> list[Cell]:
    return [Cell(panel, f"variable {i + 1}") for i, panel in panels.path_panels(run).items()]


def _draw(ax: Axes, panel: Panel, stand_in: str, subtitle: str) -> None:
    panel.draw(ax)
    title = one_line(panel.title, LONGEST_TITLE) if stand_in else panel.title
    font = font_for(title)
    ax.set_title(
        title if font else stand_in,
        fontproperties=font,
        fontsize=TEXT + 2,
        color=INK,
        loc="left",
        pad=22 if ax.get_legend() or subtitle else 6,
        parse_math=False,
        usetex=False,
    )
    if subtitle:
        offset: dict[str, Any] = {"xytext": (0, 6), "textcoords": "offset points"}
        ax.annotate(subtitle, (0, 1), xycoords="axes fraction", color=MUTED, size=TEXT, **offset)
    if panel.choices:
        _make_writable(ax, panel.choices)


def _make_writable(ax: Axes, choices: Sequence[str]) -> None:
    """Gives each choice on the axis a font that has its letters, or else its number."""
    texts = []
    for label in ax.get_yticklabels():
        if font := font_for(text := label.get_text()):
            label.set(fontproperties=font, fontsize=TEXT)
        texts.append(text if font else f"choice {choices.index(text) + 1}")
    ax.set_yticklabels(texts)
