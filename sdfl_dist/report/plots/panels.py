"""Which plots a run has, each with its title and caption. The page and the figure share them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sdfl_dist.report.data import FolderData, Run
from sdfl_dist.report.findings import ranked, steps_text
from sdfl_dist.report.formatting import duration, percent
from sdfl_dist.report.plots import fit as fit_plots
from sdfl_dist.report.plots import search as search_plots
from sdfl_dist.report.plots.choice_axis import choice_labels
from sdfl_dist.report.plots.objective import ObjectivePlot
from sdfl_dist.report.plots.pairs import closest_pairs, draw_pair
from sdfl_dist.report.plots.profiles import draw_profile
from sdfl_dist.report.utilisation import Utilisation
from sdfl_dist.utils.text import VALUE

OBJECTIVE = (
    "After each sweep over the variables, the search runs its current point again on fresh seeds. "
    "A dot is the mean of those calls, so no lucky draw that led the search there flatters it. The "
    "line and its 95% band average neighbouring sweeps. The bars at the start and at the final "
    "estimate are 95% intervals too."
)
MISFIT = "The sum of squares after each sweep over the variables, as the search's surrogate had it."
BY_SURROGATE = (
    "The objective after each sweep over the variables, as the search's surrogate had it. The bar "
    "at the end is the final estimate, which alone was measured on fresh seeds."
)
EXPLORES = (
    " This search also explores other basins or choices. The plot follows only the point that led "
    "at the time, which can jump, so the line may average points that lie far apart."
)
# Each plot takes about a tenth of a second to draw, and 10 kB.
MOST_CURVES, MOST_PROFILES, MOST_PATHS, MOST_PLOTS_OF_VARIABLES = 12, 30, 30, 42
SURVIVORS = " Failed calls are left out, which may flatter the values."
STEPS = "How far the search probes, relative to each variable's first step, on a log scale."
SAMPLE_SIZES = "Calls at each point that a sweep compares. More of them resolve smaller gains."


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]
    caption: str = ""
    choices: Sequence[str] = ()  # the labels that its vertical axis may have


def objective_panels(run: Run) -> list[Panel]:
    plot = ObjectivePlot(run)
    title = "Objective against calls"
    if plot.is_log:
        title += " (log\N{NO-BREAK SPACE}scale)"
    caption = OBJECTIVE + SURVIVORS if run.result.nfail else OBJECTIVE
    if "fitted" in run.result:
        caption = MISFIT
    if run.record and not (run.record.trajectory or "fitted" in run.result):
        caption = BY_SURROGATE
    explores = bool(run.result.choices or run.record and run.record.problem.starts > 1)
    panels = [Panel(title, plot.draw, caption + EXPLORES * explores)]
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


def pair_panels(run: Run) -> list[Panel]:
    """Of a calibration's samples."""
    result = run.result
    return [
        Panel(
            f"{result.names[j]} against {result.names[i]}",
            partial(draw_pair, result=result, pair=(i, j)),
        )
        for i, j in (closest_pairs(result) if "x_samples" in result else ())
    ]


def profile_panels(run: Run) -> dict[int, Panel]:
    """By the variable's place in x. Those that matter most come first."""
    result, panels = run.result, {}
    for name in ranked(result)[:MOST_PROFILES]:
        draw = partial(draw_profile, run=run, name=name)
        caption = steps_text(result.sensitivity[name], name in result.choices)
        panels[result.names.index(name)] = Panel(name, draw, caption, _labels(run, name))
    return panels


def path_panels(run: Run) -> dict[int, Panel]:
    """By the variable's place in x. Of many variables, those that matter most."""
    names, ranks = run.result.names, {name: k for k, name in enumerate(ranked(run.result))}
    places = np.flatnonzero(search_plots.searched(run)).tolist()
    places.sort(key=lambda i: ranks.get(names[i], 0))
    room = min(MOST_PATHS, MOST_PLOTS_OF_VARIABLES - min(len(ranks), MOST_PROFILES))
    draw = partial(search_plots.draw_variable, run=run)
    return {
        i: Panel(names[i], partial(draw, i=i), choices=_labels(run, names[i]))
        for i in sorted(places[:room])
    }


def _labels(run: Run, name: str) -> list[str]:
    return choice_labels(run.result.choices.get(name, ()))


def effort_panels(run: Run) -> list[Panel]:
    panels = []
    if search_plots.stepped(run).any():
        caption = f"{STEPS} Choices are left out." if run.result.choices else STEPS
        panels.append(Panel("Steps", partial(search_plots.draw_steps, run=run), caption))
    if search_plots.searched(run).any():
        draw = partial(search_plots.draw_sample_sizes, run=run)
        panels.append(Panel("Sample sizes", draw, SAMPLE_SIZES))
    return panels + worker_panels(run.record)


def worker_panels(record: FolderData | None) -> list[Panel]:
    if not (record and (utilisation := record.utilisation)):
        return []
    draw = partial(search_plots.draw_workers, utilisation=utilisation)
    return [Panel("Workers", draw, _workers_caption(utilisation))]


def _workers_caption(utilisation: Utilisation) -> str:
    caption = f"Calls filled {percent(utilisation.share)} of the workers' time."
    if utilisation.paused:
        caption += f" That leaves out {duration(utilisation.paused)} between stops and resumes."
    return caption
