"""A result as lines of text."""

import math
import textwrap

from scipy.optimize import OptimizeResult

from sdfl_dist.results.intervals import with_interval
from sdfl_dist.utils.text import counted, short

WIDTH = 88
LABEL = 13


def result_text(result: OptimizeResult) -> str:
    point = named_values(result)
    if all(name == f"x[{i}]" for i, name in enumerate(result.names)):
        point = f"[{', '.join(short_values(result))}]"
    return laid_out(result.message, [("x", point), *figures(result, "fun")])


def figures(result: OptimizeResult, value_label: str) -> list[tuple[str, str]]:
    value = with_interval(result.fun, result.interval)
    rows = [(value_label, value + "  (provisional)" * result.provisional)]
    if not math.isnan(result.improvement):
        rows.append(("improvement", with_interval(result.improvement, result.improvement_interval)))
    failed = f" ({result.nfail:,} failed)" if result.nfail else ""
    rows.append(("calls", f"{result.nfev:,}{failed} in {counted(result.nit, 'sweep')}"))
    return rows + [("note", note) for note in result.notes]


def short_values(result: OptimizeResult) -> list[str]:
    steps = result.history[0]["step"].tolist() if result.history else [0.0] * len(result.x)
    return list(map(short, result.x.tolist(), steps))


def named_values(result: OptimizeResult) -> str:
    pairs = zip(result.names, short_values(result), strict=True)
    return ", ".join(
        f"{name}={value}{' (fixed)' * (name in result.fixed)}" for name, value in pairs
    )


def laid_out(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = [textwrap.fill(heading, WIDTH)]
    for label, text in rows:
        first = f"{label}:".rjust(LABEL) + " "
        lines += textwrap.wrap(
            text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first)
        )
    return "\n".join(lines)
