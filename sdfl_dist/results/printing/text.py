"""A result as lines of text."""

import math
import textwrap

from scipy.optimize import OptimizeResult

from sdfl_dist.results.optima import Optimum
from sdfl_dist.results.printing.findings_text import (
    BINDS,
    choice_text,
    outlook_text,
    price_text,
    safety_text,
    sensitivity_text,
)
from sdfl_dist.results.statistics.intervals import (
    Summary,
    mean_and_interval,
    to_precision,
    with_interval,
)
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.text import VALUE, counted, plural, printable, short

WIDTH = 88
LABEL = 13
GO_ON = "to go on"  # the label of a command, which must stay on one line
MOST_OUTPUTS, MOST_OPTIMA = 12, 2


def result_text(result: OptimizeResult) -> str:
    point = named_values(result)
    return laid_out(result.message, [*answer_rows(result, "x", point), *figures(result, "fun")])


def answer_rows(result: OptimizeResult, label: str, point: str) -> list[tuple[str, str]]:
    """A calibration has a line for each variable, with its interval."""
    if "x_interval" not in result:
        return [(label, point)]
    rows = zip(result.names, variable_figures(result), strict=True)
    return under(
        label, [_with_remark(f"{printable(name)} = {x}", more) for name, (x, more) in rows]
    )


def variable_figures(result: OptimizeResult) -> list[tuple[str, str]]:
    """Of a calibration: each variable, and what is known of its error."""
    found = []
    rows = zip(
        result.variables.items(), short_values(result), result.x_interval.tolist(), strict=True
    )
    for (name, x), text, (low, high) in rows:
        if name in result.choices:  # the interval is of its index
            found.append((text, "fixed" if name in result.fixed else ""))
            continue
        middle, ends = mean_and_interval(x, (low, high))
        is_hidden_by_width = high - low > abs(x) or 0 < abs(low) < (high - low) / 10
        if is_hidden_by_width:
            middle, ends = f"{x:.3g}", f"{low:.3g} to {high:.3g}"
        text = text if isinstance(x, int) or not ends else middle
        found.append((text, "fixed" if name in result.fixed else ends and f"95% interval {ends}"))
    return found


def figures(result: OptimizeResult, value_label: str) -> list[tuple[str, str]]:
    value = with_interval(result.fun, result.interval)
    rows = [(value_label, _with_remark(value, "provisional") if result.provisional else value)]
    if not math.isnan(result.improvement):
        rows.append(("improvement", with_interval(result.improvement, result.improvement_interval)))
    rows += labelled("constraint", list(map(verdict_text, result.constraints)))
    if list(result.outputs) not in ([], [VALUE]) and "fitted" not in result:
        means = [f"{name}={_mean_of(output)}" for name, output in result.outputs.items()]
        if len(means) > MOST_OUTPUTS:
            means[MOST_OUTPUTS:] = [f"and {len(means) - MOST_OUTPUTS:,} more"]
        rows.append(("outputs", printable(", ".join(means))))
    rows += findings_rows(result, value_label)
    failed = f" ({result.nfail:,} failed)" if result.nfail else ""
    rows.append(("calls", f"{result.nfev:,}{failed} in {counted(result.nit, 'sweep')}"))
    return rows + [("note", note) for note in result.notes]


def findings_rows(result: OptimizeResult, value_label: str) -> list[tuple[str, str]]:
    error = result.stderr if result.stderr > 0 else math.nan
    optima = [
        f"{named_values(result, each)}: {value_label} about {to_precision(each.fun, error)}"
        for each in result.optima[:MOST_OPTIMA]
    ]
    if len(result.optima) > MOST_OPTIMA:
        optima[-1] += f"; and {len(result.optima) - MOST_OPTIMA} more"
    if optima:
        optima[-1] += " (surrogate's estimate)"
    rows = [] if math.isnan(result.safety_cost) else [("safety", safety_text(result))]
    rows += under("other optima", optima)
    if "fitted" not in result and (words := sensitivity_text(result)):  # which has its intervals
        rows.append(("sensitivity", words))
    if result.sensitivity:
        rows.append(("outlook", outlook_text(result)))
    if result.advice:
        rows.append((GO_ON, result.advice))
    return rows


def labelled(noun: str, lines: list[str]) -> list[tuple[str, str]]:
    return under(plural(noun, len(lines)), lines)


def under(label: str, lines: list[str]) -> list[tuple[str, str]]:
    """Rows of which only the first has the label."""
    return [("" if k else label, line) for k, line in enumerate(lines)]


def _with_remark(text: str, remark: str) -> str:
    return f"{text}  ({remark})" if remark else text


def verdict_text(verdict: Verdict) -> str:
    slack, ends = mean_and_interval(verdict.slack, verdict.interval)
    words = f"{printable(verdict.text)}: {verdict.status}"
    words += f", {BINDS[verdict.effect]}" if verdict.effect else ""
    words += f", slack {slack}" if slack else ""
    words += f" ({ends})" if ends else ""
    return "; ".join(filter(None, [words, price_text(verdict)]))


def _mean_of(output: Summary) -> str:
    return mean_and_interval(output.mean, output.interval)[0] or "nan"


def short_values(result: OptimizeResult, point: Optimum | None = None) -> list[str]:
    """Of the answer, or of another point of the run."""
    steps = result.history[0]["step"].tolist() if result.history else [0.0] * len(result.x)
    values = (point or result).variables.values()
    return [
        short(value, step) if type(value) is float else choice_text(value)
        for value, step in zip(values, steps, strict=True)
    ]


def named_values(result: OptimizeResult, point: Optimum | None = None) -> str:
    texts = short_values(result, point)
    if all(name == f"x[{i}]" for i, name in enumerate(result.names)):
        return f"[{', '.join(texts)}]"
    pairs = zip(result.names, texts, strict=True)
    return ", ".join(
        f"{name}={value}{' (fixed)' if name in result.fixed else ''}" for name, value in pairs
    )


def laid_out(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = [textwrap.fill(heading, WIDTH)]
    for label, text in rows:
        first = (label and f"{label}:").rjust(LABEL) + " "
        lines += textwrap.wrap(
            text,
            len(first + text) if label == GO_ON else WIDTH,
            initial_indent=first,
            subsequent_indent=" " * len(first),
        )
    return "\n".join(lines)
