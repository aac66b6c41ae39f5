"""Which plots a run has, each with its title and caption. The page and the figure share them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sdfl_dist.report import fit_plots, search_plots
from sdfl_dist.report.data import Run
from sdfl_dist.report.formatting import duration, percent
from sdfl_dist.report.objective_plot import ObjectivePlot
from sdfl_dist.report.utilisation import Utilisation
from sdfl_dist.utils.text import VALUE

OBJECTIVE = (
    "After each sweep over the variables, the search runs its current point again on fresh seeds. "
    "A dot is the mean of those calls, so no lucky draw that led the search there flatters it. The "
    "line and its 95% band average neighbouring sweeps. The bars at the start and at the final "
    "estimate are 95% intervals too."
)
MISFIT = "The sum of squares after each sweep over the variables, as the search's model had it."
MOST_CURVES = 12
SURVIVORS = " Failed calls are left out, which may flatter the values."
STEPS = "How far the search probes, relative to each variable's first step, on a log scale."
SAMPLE_SIZES = "Calls at each point that a sweep compares. More of them resolve smaller gains."


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]
    caption: str = ""


def objective_panels(run: Run) -> list[Panel]:
    plot = ObjectivePlot(run)
    title = "Objective against calls" + " (log\N{NO-BREAK SPACE}scale)" * plot.is_log
    caption = MISFIT if "fitted" in run.result else OBJECTIVE + SURVIVORS * bool(run.result.nfail)
    panels = [Panel(title, plot.draw, caption)]
    if since := plot.close_up_from:
        caption = "The same without the first large gains."
        panels.append(
            Panel(f"Close-up from call {since:,}", partial(plot.draw, since=since), caption)
        )
    return panels


def fit_panels(run: Run) -> tuple[list[Panel], list[Panel]]:
    """Of a calibration's curves, and of their residuals."""
    curves = run.record.curves[:MOST_CURVES] if run.record else []
    fits, residuals = [], []
    for curve in curves:
        name = "Data and fit" if curve.name in ("", VALUE) else f"{curve.name}: data and fit"
        key = ", ".join(f"{k}: {label}" for k, label in enumerate(curve.labels[:60], 1))
        fits.append(Panel(name, partial(fit_plots.draw_fit, curve=curve), key * curve.is_numbered))
        title = name.replace("Data and fit", "Residuals").replace("data and fit", "residuals")
        residuals.append(Panel(title, partial(fit_plots.draw_residuals, curve=curve)))
    return fits, residuals


def variable_panels(run: Run) -> dict[int, Panel]:
    return {
        i: Panel(run.result.names[i], partial(search_plots.draw_variable, run=run, i=i))
        for i in np.flatnonzero(search_plots.searched(run)).tolist()
    }


def effort_panels(run: Run) -> list[Panel]:
    panels = []
    if search_plots.searched(run).any():
        panels += [
            Panel("Steps", partial(search_plots.draw_steps, run=run), STEPS),
            Panel("Sample sizes", partial(search_plots.draw_sample_sizes, run=run), SAMPLE_SIZES),
        ]
    if run.record and (utilisation := run.record.utilisation):
        draw = partial(search_plots.draw_workers, utilisation=utilisation)
        panels.append(Panel("Workers", draw, _workers_caption(utilisation)))
    return panels


def _workers_caption(utilisation: Utilisation) -> str:
    caption = f"Calls filled {percent(utilisation.share)} of the workers' time."
    if utilisation.paused:
        caption += f" That leaves out {duration(utilisation.paused)} between stops and resumes."
    return caption
