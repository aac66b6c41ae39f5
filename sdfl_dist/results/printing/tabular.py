"""What the results that are a table have alike: those of designs, and a trade-off."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import Any, ClassVar

from sdfl_dist.problem.domain.choices import is_plain
from sdfl_dist.results.printing.findings_text import choice_text
from sdfl_dist.results.printing.notebook import NO_MATHS
from sdfl_dist.results.printing.text import WIDTH
from sdfl_dist.results.statistics.intervals import Summary, mean_and_interval
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.text import counted, printable, short

LONGEST_NAME = 32


@dataclass(frozen=True, repr=False, eq=False)
class Tabular:
    NOT_IN_JSON: ClassVar[set[str]] = {"calls"}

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
    def table(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    @property
    def plain_table(self) -> list[dict[str, Any]]:
        """For a file, in which any other object is its label."""
        return [
            {name: cell if is_plain(cell) else choice_text(cell) for name, cell in row.items()}
            for row in self.table
        ]

    def as_fields(self) -> dict[str, Any]:
        """For JSON. The table has what the arrays do."""
        kept = (name for name in vars(self) if name not in self.NOT_IN_JSON)
        return {name: getattr(self, name) for name in kept} | {"table": self.plain_table}

    def __getattr__(self, name: str) -> Any:
        if name == "calls":
            raise AttributeError("Only a run with run_dir=... keeps its calls.")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __repr__(self) -> str:
        lines = [textwrap.fill(self.message, WIDTH), ""]
        for cells in self._grids():
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines += [*("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells), ""]
        return "\n".join([*lines, *(textwrap.fill(text, WIDTH) for text in self._below())])

    def _repr_html_(self) -> str:
        return (
            f'<div class="{NO_MATHS}"><p>{escape(self.message)}</p>'
            f"{''.join(map(_as_html, self._grids()))}"
            f"{''.join(f'<p>{escape(text)}</p>' for text in self._below())}</div>"
        )

    def _grids(self) -> list[list[list[str]]]:
        """The cells of each table that is printed, below a row of titles."""
        raise NotImplementedError

    def _below(self) -> list[str]:
        calls = counted(self.nfev, "call") + (f" ({self.nfail:,} failed)" if self.nfail else "")
        words = f"{calls}. {self.caption}{self._left_out()}"
        return [words, *(f"note: {printable(note)}" for note in self.notes)]

    def _left_out(self) -> str:
        return ""

    @property
    def caption(self) -> str:
        """How to read the order and the intervals."""
        raise NotImplementedError


def _as_html(cells: list[list[str]]) -> str:
    head = "".join(f"<th>{escape(title)}</th>" for title in cells[0])
    body = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in cells[1:])
    rows = "".join(f"<tr>{row}</tr>" for row in body)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"


def settings_text(variables: dict[str, Any]) -> str:
    texts = [short(v) if type(v) is float else choice_text(v) for v in variables.values()]
    if all(name == f"x[{i}]" for i, name in enumerate(variables)):
        return ", ".join(texts)
    return printable(", ".join(map("{}={}".format, variables, texts)))


def by_status(verdicts: list[Verdict]) -> dict[str, str]:
    """The constraints that have each status, the worst first."""
    return {
        status: f"{printable(' and '.join(texts))}: {status}"
        for status in ("violated", "undecided", "met")
        if (texts := [each.text for each in verdicts if each.status == status])
    }


def figure(summary: Summary) -> str:
    mean, ends = mean_and_interval(summary.mean, summary.interval)
    return f"{mean} ({ends})" if ends else mean or "none"


def figures_of(summary: Summary) -> list[float]:
    return [float(each) for each in (summary.mean, *summary.interval)]


def cut(text: str) -> str:
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 3] + "..."
