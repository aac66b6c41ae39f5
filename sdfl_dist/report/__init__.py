"""Shows a run to a person: as a page, as a figure, or as a table in a notebook."""

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from sdfl_dist.errors import SdflError
from sdfl_dist.utils.atomic import exporting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdfl_dist.results.printing.tabular import Tabular
    from sdfl_dist.results.result import Result


def write_report(run_dir: Path, output: Path, reload: int | None = None) -> None:
    """Write one self-contained HTML page about the run in `run_dir`, finished or not.

    A browser loads it again every `reload` seconds.
    """
    _require_extra()
    from sdfl_dist.report.data import read_run
    from sdfl_dist.report.page import render

    page = render(read_run(run_dir), reload)
    with exporting(Path(output)) as file:
        file.write(page)


def plot(run: "Result | Tabular | str | os.PathLike[str]") -> "Figure":
    """The report's plots as one Matplotlib figure, for a result or the path of a run folder.

    A result without a run folder has no intervals along the way, bounds or workers to show.
    """
    _require_extra()
    from sdfl_dist.report.data import read_run
    from sdfl_dist.report.plots.figure import overview

    return overview(read_run(run))


def _require_extra() -> None:
    try:
        import_module("jinja2")
        import_module("matplotlib")
    except ImportError as error:
        raise SdflError(
            f"Plots need Matplotlib and Jinja2 ({error}). Install them with "
            'pip install ".[report]" in a checkout of sdfl-dist, or with '
            "pip install matplotlib jinja2"
        ) from None
