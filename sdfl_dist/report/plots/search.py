"""What the search did: its variables, steps and sample sizes, and its use of the workers."""

import numpy as np
from matplotlib.axes import Axes

from sdfl_dist.report.data import Run
from sdfl_dist.report.formatting import time_unit
from sdfl_dist.report.plots import axes
from sdfl_dist.report.plots.axes import BLUE, INK, MUTED, ORANGE, PALE_BLUE, RULE
from sdfl_dist.report.plots.choice_axis import MOST_LABELS, draw_choice_axis, upwards
from sdfl_dist.report.utilisation import Utilisation
from sdfl_dist.utils.arrays import Flags, Floats

FAR_BOUND = 100  # times the room that the search took; such a bound would flatten the path


def searched(run: Run) -> Flags:
    """The variables that have a path to show."""
    history = run.result.history
    if not history:
        return np.zeros(len(run.result.names), dtype=bool)
    return run.record.problem.free if run.record else np.asarray(history[0]["step"] > 0)


def stepped(run: Run) -> Flags:
    """Those of them that have a step, which choices do not."""
    is_number: Flags = np.array([name not in run.result.choices for name in run.result.names])
    return searched(run) & is_number


def draw_variable(ax: Axes, run: Run, i: int) -> None:
    result, problem = run.result, run.record and run.record.problem
    path = [(row["nfev"], row["x"][i]) for row in axes.thinned(result.history)]
    start = [(0, problem.x0[i])] if problem else []
    calls, values = np.array([*start, *path, (result.nfev, result.x[i])]).T
    axes.dress(ax, result.nfev)
    values = (_on_choices if result.names[i] in result.choices else _on_numbers)(ax, run, i, values)
    ax.plot(calls, values, color=BLUE, linewidth=1.6, drawstyle="steps-post")
    if problem:
        ax.plot(0, values[0], "s", color=INK, ms=6, mec="white")
    ax.plot(calls[-1], values[-1], "D", color=ORANGE, ms=6, mec="white")


def _on_choices(ax: Axes, run: Run, i: int, path: Floats) -> Floats:
    """Sets up the vertical axis, and returns the path's heights on it."""
    choices, indices = run.result.choices[run.result.names[i]], [round(k) for k in path.tolist()]
    shown = upwards(
        [*range(len(choices))] if len(choices) <= MOST_LABELS else [*{*indices}], choices
    )
    draw_choice_axis(ax, shown, choices)
    return np.array([shown.index(index) for index in indices], float)


def _on_numbers(ax: Axes, run: Run, i: int, path: Floats) -> Floats:
    problem, unit = run.record and run.record.problem, axes.unit_for(path)
    values = path / unit
    bounds = []
    if problem:
        reach = FAR_BOUND * max(float(np.ptp(values)), float(problem.step[i]) / unit)
        sides = float(problem.lower[i]) / unit, float(problem.upper[i]) / unit
        bounds = [side for side in sides if abs(side - float(values[-1])) < reach]
    axes.linear_axis(ax, unit, whole=bool(problem and problem.integer[i]))
    low, high = axes.padded(min(*values, *bounds), max(*values, *bounds))
    ax.set_ylim(low, high)
    for bound in bounds:
        ax.axhspan(bound, low if bound == sides[0] else high, color=RULE, linewidth=0)
        ax.axhline(bound, color=MUTED, linewidth=0.9, linestyle=(0, (4, 3)))
    return values


def draw_steps(ax: Axes, run: Run) -> None:
    history, free = axes.thinned(run.result.history), stepped(run)
    calls = [row["nfev"] for row in history]
    steps = [row["step"] for row in history]
    if run.record:
        calls, steps = [0, *calls], [run.record.problem.step, *steps]
    shares = (np.array(steps)[:, free] / steps[0][free]).clip(1e-100, 1e100)
    axes.dress(ax, run.result.nfev)
    axes.log_axis(ax, shares.min() / 2, shares.max() * 2)
    middle = np.median(shares, axis=1)
    ax.plot(calls, middle, color=BLUE, linewidth=1.6, marker=_marker(calls), label="median")
    if free.sum() > 1:
        least, most = shares.min(axis=1), shares.max(axis=1)
        ax.fill_between(calls, least, most, color=PALE_BLUE, linewidth=0, label="all variables")
        axes.legend(ax)


def draw_sample_sizes(ax: Axes, run: Run) -> None:
    history = axes.thinned(run.result.history)
    sizes = [row["replications"] for row in history]
    calls = [0, *(row["nfev"] for row in history)]
    axes.dress(ax, run.result.nfev)
    if max(sizes) > 100 * min(sizes) > 0:
        axes.log_axis(ax, min(sizes) / 2, max(sizes) * 2)
    else:
        axes.linear_axis(ax, whole=True)
        ax.set_ylim(0, 1.1 * max(*sizes, 1))
    ax.stairs(sizes, calls, baseline=None, color=BLUE, linewidth=1.6)


def draw_workers(ax: Axes, utilisation: Utilisation) -> None:
    name, length = time_unit(utilisation.edges[-1])
    edges = utilisation.edges / length
    axes.dress(ax)
    axes.label(ax, f"running time ({name})")
    axes.linear_axis(ax, whole=True)
    ax.set_xlim(0, edges[-1])
    ax.set_ylim(0, 1.1 * utilisation.available.max())
    ax.stairs(utilisation.busy, edges, fill=True, color=BLUE, alpha=0.55, label="in a call")
    ax.stairs(utilisation.available, edges, baseline=None, color=INK, lw=1.2, label="available")
    axes.legend(ax)


def _marker(calls: list[int]) -> str:
    """A line through one point would not show."""
    return "o" if len(calls) == 1 else ""
