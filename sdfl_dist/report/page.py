"""The HTML report. Users' text is set by the browser, and never goes through Matplotlib."""

import io
import math
import re
import uuid
from datetime import datetime
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib import style
from matplotlib.figure import Figure

from sdfl_dist.report import formatting, panels
from sdfl_dist.report.data import Run
from sdfl_dist.results.result import Status
from sdfl_dist.results.rewording import for_readers
from sdfl_dist.results.statistics.intervals import mean_and_interval
from sdfl_dist.results.text import variable_figures
from sdfl_dist.utils.atomic import replace
from sdfl_dist.utils.text import counted, printable, short

# In inches. The page shows each plot at about this size, so that its text keeps its own.
SIZES = {"wide": (10.4, 3.5), "medium": (6.2, 3.2), "narrow": (3.4, 3.0), "small": (3.3, 1.9)}
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "sdfl-dist"}
NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
# Matplotlib numbers its groups from 1 in every file, and a page must not repeat an id.
GROUP_ID = re.compile(r'(?<=<g) id="[^"]*"')


def render(run: Run) -> str:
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
        number=short,
        percent=formatting.percent,
        plain=for_readers,
        thousands="{:,}".format,
    )
    environment.tests["finite"] = math.isfinite
    environment.globals.update(figures=mean_and_interval, against_zero=formatting.against_zero)
    result, target = run.result, run.record and run.record.problem.goal.target
    with style.context(["default", STYLE]):
        return environment.get_template("report.html").render(
            result=result,
            record=run.record,
            is_unfinished=result.status == Status.UNFINISHED,
            value=mean_and_interval(result.fun, result.interval),
            gain=mean_and_interval(result.improvement, result.improvement_interval),
            matched=set(target.names if target else ()),
            fits=panels.fit_panels(run),
            errors="fitted" in result and variable_figures(result),
            correlations="fitted" in result and formatting.correlations(result.x_covariance),
            objective=panels.objective_panels(run),
            paths=panels.variable_panels(run),
            effort=panels.effort_panels(run),
            written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        )


def save(page: str, output: Path) -> None:
    """All or nothing, since a browser or a second report may be at the same file."""
    if output.exists() and not output.is_file():  # a pipe or a device must not be replaced
        output.write_text(page, encoding="utf-8")
        return
    output = output.resolve()
    replace(output, page.encode(), output.with_name(f".report-{uuid.uuid4().hex}.draft"))


def _printable(value: Any) -> Any:
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return printable(value) if is_text else value


def _svg(panel: panels.Panel, size: str) -> Markup:
    figure, file = Figure(figsize=SIZES[size], layout="constrained"), io.StringIO()
    panel.draw(figure.add_subplot())
    figure.savefig(file, format="svg", metadata=NO_METADATA, transparent=True)
    drawing = file.getvalue()
    return Markup(GROUP_ID.sub("", drawing[drawing.index("<svg") :]))
