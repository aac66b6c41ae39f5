"""A result as lines of text."""

import math
import textwrap

from scipy.optimize import OptimizeResult

from sdfl_dist.results.statistics.intervals import Summary, mean_and_interval, with_interval
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.text import VALUE, counted, printable, short

WIDTH = 88
LABEL = 13
MOST_OUTPUTS = 12


def result_text(result: OptimizeResult) -> str:
    point = named_values(result)
    if all(name == f"x[{i}]" for i, name in enumerate(result.names)):
        point = f"[{', '.join(short_values(result))}]"
    return laid_out(result.message, [*answer_rows(result, "x", point), *figures(result, "fun")])


def answer_rows(result: OptimizeResult, label: str, point: str) -> list[tuple[str, str]]:
    """A calibration has a line for each variable, with its interval."""
    if "x_interval" not in result:
        return [(label, point)]
    rows = zip(result.names, variable_figures(result), strict=True)
    lines = [f"{printable(name)} = {x}" + f"  ({more})" * bool(more) for name, (x, more) in rows]
    return [(label * (not k), line) for k, line in enumerate(lines)]


def variable_figures(result: OptimizeResult) -> list[tuple[str, str]]:
    """Of a calibration: each variable, and what is known of its error."""
    found = []
    rows = zip(
        result.variables.items(), short_values(result), result.x_interval.tolist(), strict=True
    )
    for (name, x), text, (low, high) in rows:
        middle, ends = mean_and_interval(x, (low, high))
        if high - low > abs(x):  # two digits of its width would hide it
            middle, ends = f"{x:.3g}", f"{low:.3g} to {high:.3g}"
        text = text if isinstance(x, int) or not ends else middle
        found.append((text, "fixed" if name in result.fixed else ends and f"95% interval {ends}"))
    return found


def figures(result: OptimizeResult, value_label: str) -> list[tuple[str, str]]:
    value = with_interval(result.fun, result.interval)
    rows = [(value_label, value + "  (provisional)" * result.provisional)]
    if not math.isnan(result.improvement):
        rows.append(("improvement", with_interval(result.improvement, result.improvement_interval)))
    rows += labelled("constraint", list(map(verdict_text, result.constraints)))
    if list(result.outputs) not in ([], [VALUE]) and "fitted" not in result:
        means = [f"{name}={_mean_of(output)}" for name, output in result.outputs.items()]
        more = [f"and {len(means) - MOST_OUTPUTS:,} more"] * (len(means) > MOST_OUTPUTS)
        rows.append(("outputs", printable(", ".join(means[:MOST_OUTPUTS] + more))))
    failed = f" ({result.nfail:,} failed)" if result.nfail else ""
    rows.append(("calls", f"{result.nfev:,}{failed} in {counted(result.nit, 'sweep')}"))
    return rows + [("note", note) for note in result.notes]


def labelled(noun: str, lines: list[str]) -> list[tuple[str, str]]:
    """Rows under one label."""
    return [((noun + "s" * (len(lines) > 1)) * (not k), line) for k, line in enumerate(lines)]


def verdict_text(verdict: Verdict) -> str:
    slack, ends = mean_and_interval(verdict.slack, verdict.interval)
    words = f"{printable(verdict.text)}: {verdict.status}" + ", binding" * verdict.binding
    return words + f", slack {slack}" * bool(slack) + f" ({ends})" * bool(ends)


def _mean_of(output: Summary) -> str:
    return mean_and_interval(output.mean, output.interval)[0] or "nan"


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
        first = (label and f"{label}:").rjust(LABEL) + " "
        lines += textwrap.wrap(
            text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first)
        )
    return "\n".join(lines)
