"""The HTML report. All text is set by the browser, that in the plots too."""

import io
import math
import re
import warnings
from datetime import datetime
from typing import Any, cast

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib import style
from matplotlib.figure import Figure

from sdfl_dist.report import findings, formatting
from sdfl_dist.report.data import Run, TableRun
from sdfl_dist.report.plots import designs as design_plot
from sdfl_dist.report.plots import front as front_plot
from sdfl_dist.report.plots import panels
from sdfl_dist.report.plots import search as search_plots
from sdfl_dist.results.designs.compared import Compared
from sdfl_dist.results.designs.selection import Selection
from sdfl_dist.results.printing.findings_text import BINDS, OUTLOOKS, cannot_tell, price_text
from sdfl_dist.results.printing.text import variable_figures
from sdfl_dist.results.result import Status
from sdfl_dist.results.statistics.intervals import mean_and_interval
from sdfl_dist.results.tradeoff import Tradeoff
from sdfl_dist.utils.text import counted, listed, printable, short

# In inches. The page shows each plot at about this size, so that its text keeps its own.
SIZES = {
    "wide": (10.4, 3.5),
    "medium": (6.2, 3.2),
    "narrow": (3.4, 3.0),
    "small": (3.3, 1.9),
    "half": (5.0, 3.2),
}
MOST_DESIGNS, MOST_OUTPUTS = 200, 4  # in the table
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "sdfl-dist"}
NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
NO_GLYPH = "Glyph .* missing|Matplotlib currently does not support"  # the browser has its fonts
# Matplotlib numbers its groups from 1 in every file, and a page must not repeat an id.
GROUP_ID = re.compile(r'(?<=<g) id="[^"]*"')


def render(run: Run | TableRun, reload: int | None = None) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        svg=_svg,
        counted=counted,
        duration=formatting.duration,
        choice=formatting.choice_name,
        listed=listed,
        number=short,
        percent=formatting.percent,
        rough=formatting.rough,
        thousands="{:,}".format,
    )
    environment.tests["finite"] = math.isfinite
    environment.globals.update(
        against_zero=formatting.against_zero,
        binds=BINDS,
        cannot_tell=cannot_tell,
        command_to_go_on=findings.command_to_go_on,
        figures=mean_and_interval,
        outlooks=OUTLOOKS,
        price_text=price_text,
        value_text=formatting.value_text,
    )
    assert run.record
    result = run.result
    with style.context(["default", STYLE]):
        template, own = _for_kind(run)
        return environment.get_template(template).render(
            result=result,
            record=run.record,
            is_unfinished=result.status == Status.UNFINISHED,
            reload=reload,
            status=run.status,
            written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
            **own,
        )


def _for_kind(run: Run | TableRun) -> tuple[str, dict[str, Any]]:
    """The template, and what it alone needs."""
    if isinstance(run, Run):
        return "report.html", _of_search(run)
    effort = {"effort": panels.worker_panels(run.record)}
    if isinstance(run.result, Tradeoff):
        return "tradeoff.html", effort | {"curves": front_plot.front_panels(run.result)}
    return "designs.html", effort | _of_designs(cast(Compared, run.result))


def _of_designs(result: Compared) -> dict[str, Any]:
    return dict(
        is_race=isinstance(result, Selection),
        ranked=result.ranked,
        intervals=design_plot.design_panels(result),
        height=design_plot.height_of(result),
        plotted=design_plot.MOST_DESIGNS,
        most_designs=MOST_DESIGNS,
        most_outputs=MOST_OUTPUTS,
    )


def _of_search(run: Run) -> dict[str, Any]:
    assert run.record
    result, problem, target = run.result, run.record.problem, run.record.problem.goal.target
    return dict(
        value=mean_and_interval(result.fun, (run.status or result).interval),
        gain=mean_and_interval(result.improvement, result.improvement_interval),
        matched=set(target.names if target else ()),
        pairs=panels.pair_panels(run),
        fits=panels.fit_panels(run),
        errors="fitted" in result and variable_figures(result),
        correlations="fitted" in result and formatting.correlations(result.x_covariance, problem),
        ranking=findings.ranking(result, problem),
        profiles=list(panels.profile_panels(run).values()),
        optima=findings.other_optima(result, problem),
        objective=panels.objective_panels(run),
        paths=panels.path_panels(run),
        searched=int(search_plots.searched(run).sum()),
        effort=panels.effort_panels(run),
    )


def _printable(value: Any) -> Any:
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return printable(value) if is_text else value


def _svg(panel: panels.Panel, size: str, height: float | None = None) -> Markup:
    inches = SIZES[size][0], height or SIZES[size][1]
    figure, file = Figure(figsize=inches, layout="constrained"), io.StringIO()
    panel.draw(figure.add_subplot())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", NO_GLYPH)
        figure.savefig(file, format="svg", metadata=NO_METADATA, transparent=True)
    drawing = file.getvalue()
    return Markup(GROUP_ID.sub("", drawing[drawing.index("<svg") :]))
