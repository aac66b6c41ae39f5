"""Draws the manual's sweep, and its summary of the benchmarks: `python -m benchmarks.figures`.

The summary's figures are read from the manual's own tables, so that each stands once.
"""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sdfl_dist.report.plots.axes import BLUE, INK, MUTED, ORANGE, PALE_BLUE

DOCS = Path(__file__).parents[1] / "docs"
# A bar's label, and the page, the heading and the row whose figures it shows.
BARS = {
    "Real simulators": ("one-objective", "One objective", "Both real suites", (1, 3)),
    "Test problems, unseen": ("one-objective", "One objective", "`unseen`", (1, 3)),
    "Small budgets": ("one-objective", "One objective", "`small`", (1, 3)),
    "Constraints, not confirmed": ("other-goals", "Constraints", "Gap over the best", (0, 1)),
    "Calibration": ("other-goals", "Calibration", "Gap over the best", (0, 1)),
    "Basins and choices": ("other-goals", "Several basins", "Gap over the best", (0, 1)),
}


def published(page: str, heading: str, row: str, columns: tuple[int, ...]) -> list[float]:
    text = (DOCS / "benchmarks" / f"{page}.md").read_text()
    line = re.search(rf"(?ms)^#+ {heading}.*?^\| {row}[^|]*\|(.*?)$", text)
    assert line, f"{page} has no row {row} under {heading}"
    return [float(line[1].split("|")[k]) for k in columns]


def summary() -> Figure:
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    ax, ratios = figure.subplots(), np.array([published(*each) for each in BARS.values()])
    kinds = (("paired seeds", BLUE, -0.19), ("independent noise", PALE_BLUE, 0.19))
    for column, (label, colour, shift) in zip(ratios.T, kinds, strict=True):
        bars = ax.barh(np.arange(len(BARS)) + shift, column, 0.36, color=colour, label=label)
        ax.bar_label(bars, fmt="%.2f", padding=3, color=INK)
    ax.axvline(1.0, color=ORANGE)
    ax.set_yticks(range(len(BARS)), list(BARS))
    ax.set(xlim=(0, 1.15), ylim=(len(BARS) - 0.5, -0.5), xlabel="Our gap over the best peer's")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def sweep() -> Figure:
    """A sketch, on a tilted bowl."""
    figure, rng = Figure(figsize=(10, 3.5), layout="constrained"), np.random.default_rng(3)
    centre, moved, axes = np.array([-1.3, -0.7]), np.array([0.1, 0.1]), np.mgrid[-3:3:80j, -2:2:80j]
    probes = np.array([[0.8, 0], [-0.8, 0], [0, 0.6], [0, -0.6]])
    others = rng.normal([0.5, 0.3], 0.6, (9, 2))
    along, up = axes[0] - 0.2, axes[1] - 0.15
    titles = "1. Try points around the present one", "2. Fit the surrogate", "3. Move, and check it"
    for k, (ax, title) in enumerate(zip(figure.subplots(1, 3), titles, strict=True)):
        if k:
            ax.contour(*axes, np.sqrt(along**2 + 2 * up**2 - along * up), 9, colors=PALE_BLUE)
        here, size = (moved, 0.7) if k == 2 else (centre, 1)
        if k == 2:
            ax.plot(*(centre + np.vstack([probes, others])).T, ".", color=MUTED, alpha=0.4)
            ax.annotate("", moved, centre, arrowprops={"arrowstyle": "->", "color": ORANGE})
            ax.plot(*centre, "o", color=ORANGE, markerfacecolor="white")
        else:
            ax.plot(*(centre + others).T, ".", color=MUTED, label="other points" * (not k))
        ax.plot(*(here + size * probes).T, "s", color=BLUE, label="probes" * (not k))
        ax.plot(*here, "o", color=ORANGE, label="present point" * (not k))
        if k == 1:
            ax.plot(*moved, "*", color=INK, markersize=11, label="the surrogate's lowest point")
        ax.set(title=title, xlim=(-2.6, 1.6), ylim=(-1.9, 1.6), xticks=[], yticks=[])
        ax.set(xlabel="first variable", ylabel="second variable" * (not k))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


if __name__ == "__main__":
    for draw in (summary, sweep):
        draw().savefig(DOCS / "images" / f"{draw.__name__}.png", dpi=100)
