"""What `tradeoff` returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sdfl_dist.problem.domain.choices import is_plain
from sdfl_dist.results.printing.findings_text import choice_text
from sdfl_dist.results.printing.tabular import (
    Tabular,
    by_status,
    cut,
    figure,
    figures_of,
    settings_text,
)
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import counted, distinct, printable

ENDS = "", "_low", "_high"


class Point(NamedTuple):
    """One point of a trade-off. Each figure has a `mean`, a `stderr` and a 95% `interval`."""

    x: Floats
    variables: dict[str, Any]
    objectives: dict[str, Summary]
    constraints: list[Verdict]
    outputs: dict[str, Summary]
    step: dict[str, Summary]  # each objective less that of the point before, on shared seeds
    calls: int

    @property
    def settings(self) -> str:
        return settings_text(self.variables)

    @property
    def remarks(self) -> str:
        return "; ".join(by_status(self.constraints).values())

    def as_fields(self) -> dict[str, Any]:
        plain = {k: v if is_plain(v) else choice_text(v) for k, v in self.variables.items()}
        return self._replace(variables=plain)._asdict()


@dataclass(frozen=True, repr=False, eq=False)
class Tradeoff(Tabular):
    """Points of which none is better than another in every objective. It prints as a table.

    Attributes
    ----------
    front : list of Point
        In rising order of the first objective. Each has `x`, `variables`, its `objectives` and
        `outputs` by name, verdicts on the `constraints`, and the `step` from the point before.
        All were measured on seeds that the search never saw.
    start : Point
        The same for `x0`.
    directions : dict
        "min" or "max" for each objective.
    table : list of dict
        A row for each point: `pandas.DataFrame(result.table)`.
    provisional : bool
        There was no final estimate: the figures are the surrogate's, and have no intervals.
    nfev, nfail, nreused, nit, success, status, message, verdict, notes, rng, calls
        As in a `Result`.
    """

    front: list[Point]
    start: Point
    directions: dict[str, str]
    provisional: bool
    nit: int

    @property
    def table(self) -> list[dict[str, Any]]:
        own = ["point", "calls"]
        figures = [name + end for name in self.directions for end in ENDS]
        figures += [f"{name}_step{end}" for name in self.directions for end in ENDS]
        figures = distinct(figures, "objective.", set(own))
        variables = distinct(list(self.start.variables), "x.", {*own, *figures})
        texts = [each.text for each in self.start.constraints]
        table = []
        for number, point in enumerate(self.front, 1):
            steps = (point.step.get(name, Summary()) for name in self.directions)
            cells = [
                cell for each in (*point.objectives.values(), *steps) for cell in figures_of(each)
            ]
            table.append(
                {"point": number}
                | dict(zip(variables, point.variables.values(), strict=True))
                | dict(zip(figures, cells, strict=True))
                | dict(zip(texts, (each.status for each in point.constraints), strict=True))
                | {"calls": point.calls}
            )
        return table

    def as_fields(self) -> dict[str, Any]:
        front = [each.as_fields() for each in self.front]
        return super().as_fields() | {"front": front, "start": self.start.as_fields()}

    @property
    def numbered(self) -> list[tuple[str, Point]]:
        """The start too, once it has been measured."""
        rows = [(str(number), point) for number, point in enumerate(self.front, 1)]
        return [*rows, ("start", self.start)] if self.start.calls else rows

    @property
    def caption(self) -> str:
        if self.provisional:
            return "The points and their figures are the surrogate's estimates so far."
        calls = counted(min(point.calls for point in self.front), "call")
        return f"Each point was measured by {calls} on fresh seeds. The intervals are at 95%."

    def _grids(self) -> list[list[list[str]]]:
        if not (rows := self.numbered):
            return []
        titles = [cut(printable(name)) for name in self.directions]
        points = [
            [label, *map(figure, own.objectives.values()), own.settings] for label, own in rows
        ]
        grids = [[["point", *titles, "variables"], *points]]
        statuses = {each.status for _, own in rows for each in own.constraints}
        if statuses - {"met"} and not self.provisional:
            grids.append([["point", "constraints"], *([k, own.remarks] for k, own in rows)])
        if steps := [(k, own.step) for k, own in enumerate(self.front) if own.step]:
            changes = [[f"{k} to {k + 1}", *map(change, step.values())] for k, step in steps]
            grids.append([["step", *titles], *changes])
        return grids


def change(summary: Summary) -> str:
    return f"+{figure(summary)}" if summary.mean > 0 else figure(summary)
