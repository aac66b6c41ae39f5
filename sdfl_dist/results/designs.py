"""What `estimate` and `select` both return: a row for each design, as a table and as text."""

import math
import textwrap
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

from sdfl_dist.problem.choices import is_plain
from sdfl_dist.problem.designs import DESIGN, Label
from sdfl_dist.results.findings_text import choice_text
from sdfl_dist.results.notebook import NO_MATHS
from sdfl_dist.results.statistics.intervals import Summary, mean_and_interval
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.results.text import WIDTH
from sdfl_dist.utils.text import VALUE, counted, distinct, printable, short

FIGURES = ("mean", "low", "high", "difference", "difference_low", "difference_high")
OWN_COLUMNS = {DESIGN, *FIGURES, "rank", "status", "calls", "failed"}
NOT_IN_JSON = {"rows", "calls", "points", "outputs", "constraints", "values"}
MOST_SHOWN, MOST_OUTPUTS, LONGEST_NAME = 10, 3, 32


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
        texts = [short(v) if type(v) is float else choice_text(v) for v in self.variables.values()]
        if all(name == f"x[{i}]" for i, name in enumerate(self.variables)):
            return ", ".join(texts)
        return printable(", ".join(map("{}={}".format, self.variables, texts)))

    @property
    def remarks(self) -> str:
        """The status, and what else counts against it."""
        words = [
            f"{printable(' and '.join(texts))}: {status}"
            for status in ("violated", "undecided", "met")
            if (texts := [each.text for each in self.constraints if each.status == status])
            and not (self.status and status == "met")
        ]
        if self.status:  # in a race, only the worst verdict is of interest
            words = [self.status] * (self.status != "infeasible" or not words) + words[:1]
        return "; ".join(words + [f"{self.failed:,} failed"] * bool(self.failed))


@dataclass(frozen=True, repr=False, eq=False)
class Compared:
    rows: list[Row]  # in the order given
    objective: str | None
    is_maximum: bool
    nfev: int
    nfail: int
    nreused: int
    status: int
    success: bool
    message: str
    verdict: str
    notes: list[str]
    rng: Any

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
            figures = [*_figures(row.value), *_figures(row.difference)]
            others: list[Any] = [each for name in names for each in _figures(row.outputs[name])]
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

    @property
    def plain_table(self) -> list[dict[str, Any]]:
        """For a file, in which any other object is its label."""
        return [
            {name: cell if is_plain(cell) else choice_text(cell) for name, cell in row.items()}
            for row in self.table
        ]

    def as_fields(self) -> dict[str, Any]:
        """For JSON. The table has what the arrays do."""
        kept = (name for name, value in vars(self).items() if name not in NOT_IN_JSON)
        return {name: getattr(self, name) for name in kept} | {"table": self.plain_table}

    def __getattr__(self, name: str) -> Any:
        if name == "calls":
            raise AttributeError("Only a run with run_dir=... keeps its calls.")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        texts = [textwrap.fill(text, WIDTH) for text in (self.message, *self._below())]
        return "\n".join([texts[0], "", *table, "", *texts[1:]])

    def _repr_html_(self) -> str:
        titles, *rows = self._cells()
        head = "".join(f"<th>{escape(title)}</th>" for title in titles)
        body = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
        return (
            f'<div class="{NO_MATHS}"><p>{escape(self.message)}</p><table><thead><tr>{head}</tr>'
            f"</thead><tbody>{''.join(f'<tr>{row}</tr>' for row in body)}</tbody></table>"
            f"{''.join(f'<p>{escape(text)}</p>' for text in self._below())}</div>"
        )

    def _cells(self) -> list[list[str]]:
        """Of the leading designs, below a row of titles."""
        rows = self.ranked[:MOST_SHOWN]
        columns = {DESIGN: [_cut(row.name) for row in rows]}
        if self.has_value:
            columns[f"{_cut(printable(self.objective or 'mean'))} "] = [
                figure(row.value) for row in rows
            ]
        if self.has_value and len(rows) > 1:
            columns["minus the first"] = [figure(r.difference) * (r.rank > 1) for r in rows]
        for name in () if self.has_value else self.other_outputs[:MOST_OUTPUTS]:
            columns[f"{_cut(printable(name))} "] = [figure(row.outputs[name]) for row in rows]
        if len({row.calls for row in self.rows}) > 1:
            columns["calls"] = [f"{row.calls:,}" for row in rows]
        columns[""] = [row.remarks for row in rows]
        return [
            [title.strip() for title in columns],
            *map(list, zip(*columns.values(), strict=True)),
        ]

    def _below(self) -> list[str]:
        more = len(self.rows) - MOST_SHOWN
        hidden = [counted(more, "more design")] * (more > 0)
        shown = {self.objective} if self.has_value else set(self.other_outputs[:MOST_OUTPUTS])
        if len(self.rows[0].outputs) > 1 and (outputs := len(set(self.other_outputs) - shown)):
            hidden.append(counted(outputs, "more output"))
        calls = counted(self.nfev, "call") + f" ({self.nfail:,} failed)" * bool(self.nfail)
        words = f"{calls}. {self.caption}" + f" The table has {' and '.join(hidden)}." * bool(
            hidden
        )
        return [words, *(f"note: {printable(note)}" for note in self.notes)]

    @property
    def caption(self) -> str:
        """How to read the order and the intervals."""
        raise NotImplementedError


def figure(summary: Summary) -> str:
    mean, ends = mean_and_interval(summary.mean, summary.interval)
    return f"{mean} ({ends})" if ends and ends != f"{mean} to {mean}" else mean or "none"


def _figures(summary: Summary) -> list[float]:
    return [float(each) for each in (summary.mean, *summary.interval)]


def _cut(text: str) -> str:
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 3] + "..."
