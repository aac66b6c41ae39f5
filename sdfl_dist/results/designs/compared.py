"""What `estimate` and `select` both return: a row for each design, as a table and as text."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from sdfl_dist.problem.designs import DESIGN, Label
from sdfl_dist.results.printing.tabular import (
    Tabular,
    by_status,
    cut,
    figure,
    figures_of,
    settings_text,
)
from sdfl_dist.results.statistics.intervals import ROUNDING, Summary
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.text import VALUE, counted, distinct, printable

FIGURES = ("mean", "low", "high", "difference", "difference_low", "difference_high")
OWN_COLUMNS = {DESIGN, *FIGURES, "rank", "status", "calls", "failed"}
MOST_SHOWN, MOST_OUTPUTS = 10, 3


class Row(NamedTuple):
    label: Label
    variables: dict[str, Any]
    rank: int  # from 1
    calls: int
    failed: int
    value: Summary
    difference: Summary  # paired, from the design of rank 1
    outputs: dict[str, Summary]
    constraints: list[Verdict]
    status: str = ""  # in a race

    @property
    def name(self) -> str:
        """For a person. A mere number says little, so it has the variables beside it."""
        if isinstance(self.label, str):
            return " ".join(printable(self.label).split())
        return f"{self.label} ({self.settings})"

    @property
    def settings(self) -> str:
        return settings_text(self.variables)

    @property
    def difference_text(self) -> str:
        if self.rank == 1:
            return ""
        rounding = ROUNDING * abs(self.value.mean)
        is_tie = all(abs(end) <= rounding for end in self.difference.interval)
        return "0" if is_tie else figure(self.difference)

    @property
    def remarks(self) -> str:
        """The status, and what else counts against it."""
        found = by_status(self.constraints).items()
        words = [text for status, text in found if not (self.status and status == "met")]
        if self.status:  # in a race, only the worst verdict is of interest
            words = words[:1]
            if self.status != "infeasible" or not words:
                words.insert(0, self.status)
        if self.failed:
            words.append(f"{self.failed:,} failed")
        return "; ".join(words)


@dataclass(frozen=True, repr=False, eq=False)
class Compared(Tabular):
    NOT_IN_JSON = {"rows", "calls", "points", "outputs", "constraints", "values"}

    rows: list[Row]  # in the order given
    objective: str | None
    is_maximum: bool

    @property
    def labels(self) -> list[Label]:
        return [row.label for row in self.rows]

    @property
    def ranked(self) -> list[Row]:
        return sorted(self.rows, key=lambda row: row.rank)

    @property
    def has_value(self) -> bool:
        """It has none with several outputs and no objective."""
        return not self.rows[0].outputs or not all(math.isnan(r.value.mean) for r in self.rows)

    @property
    def other_outputs(self) -> list[str]:
        """Those that are not the value itself."""
        names = list(self.rows[0].outputs)
        if self.objective is None and names == [VALUE]:
            return []
        return [name for name in names if (name, self.objective) != (VALUE, VALUE)]

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row for each design, in the order given: `pandas.DataFrame(result.table)`."""
        first, names = self.rows[0], self.other_outputs
        variables = distinct(list(first.variables), "x.", OWN_COLUMNS)
        outputs = [name + end for name in names for end in ("", "_low", "_high")]
        outputs += [each.text for each in first.constraints]
        outputs = distinct(outputs, "output.", OWN_COLUMNS | set(variables))
        table = []
        for row in self.rows:
            figures = [*figures_of(row.value), *figures_of(row.difference)]
            others: list[Any] = [each for name in names for each in figures_of(row.outputs[name])]
            others += [each.status for each in row.constraints]
            table.append(
                {DESIGN: row.label}
                | dict(zip(variables, row.variables.values(), strict=True))
                | dict(zip(FIGURES, figures, strict=True))
                | {"rank": row.rank}
                | ({"status": row.status} if row.status else {})
                | {"calls": row.calls, "failed": row.failed}
                | dict(zip(outputs, others, strict=True))
            )
        return table

    def _grids(self) -> list[list[list[str]]]:
        """Of the leading designs."""
        rows = self.ranked[:MOST_SHOWN]
        columns = {DESIGN: [cut(row.name) for row in rows]}
        if self.has_value:
            columns[f"{cut(printable(self.objective or 'mean'))} "] = [
                figure(row.value) for row in rows
            ]
        if self.has_value and not all(math.isnan(row.difference.mean) for row in rows[1:]):
            columns["minus the first"] = [row.difference_text for row in rows]
        for name in () if self.has_value else self.other_outputs[:MOST_OUTPUTS]:
            columns[f"{cut(printable(name))} "] = [figure(row.outputs[name]) for row in rows]
        if len({row.calls for row in self.rows}) > 1:
            columns["calls"] = [f"{row.calls:,}" for row in rows]
        columns[""] = [row.remarks for row in rows]
        titles = [title.strip() for title in columns]
        return [[titles, *map(list, zip(*columns.values(), strict=True))]]

    def _left_out(self) -> str:
        more = len(self.rows) - MOST_SHOWN
        hidden = [counted(more, "more design")] if more > 0 else []
        shown = {self.objective} if self.has_value else set(self.other_outputs[:MOST_OUTPUTS])
        if len(self.rows[0].outputs) > 1 and (outputs := len(set(self.other_outputs) - shown)):
            hidden.append(counted(outputs, "more output"))
        return f" Not shown here: {' and '.join(hidden)}." if hidden else ""
