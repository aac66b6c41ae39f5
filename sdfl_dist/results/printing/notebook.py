"""A result as a table in a notebook."""

from html import escape

from scipy.optimize import OptimizeResult

from sdfl_dist.results.printing.findings_text import BINDS, price_text
from sdfl_dist.results.printing.text import findings_rows, short_values, variable_figures
from sdfl_dist.results.statistics.intervals import mean_and_interval
from sdfl_dist.utils.text import VALUE, counted, printable

# Jupyter and Colab would otherwise typeset whatever stands between two dollar signs.
NO_MATHS = "tex2jax_ignore mathjax_ignore"


def result_table(result: OptimizeResult) -> str:
    pairs = zip(result.names, short_values(result), strict=True)
    rows = [(name, x, "fixed" if name in result.fixed else "") for name, x in pairs]
    if "fitted" in result:
        figures = zip(result.names, variable_figures(result), strict=True)
        rows = [(name, x, more.removeprefix("95% interval ")) for name, (x, more) in figures]
    value, interval = mean_and_interval(result.fun, result.interval)
    rows.append(("fun", value or "none", "provisional" if result.provisional else interval))
    gain, interval = mean_and_interval(result.improvement, result.improvement_interval)
    if gain:
        rows.append(("improvement", gain, interval))
    for verdict in result.constraints:
        slack, interval = mean_and_interval(verdict.slack, verdict.interval)
        binds = BINDS[verdict.effect] if verdict.effect else ""
        status = f"{verdict.status}, slack {slack}" if slack else verdict.status
        words = [status, binds, price_text(verdict)]
        rows.append((verdict.text, "; ".join(filter(None, words)), interval))
    if list(result.outputs) != [VALUE] and "fitted" not in result:
        rows += [(n, *mean_and_interval(o.mean, o.interval)) for n, o in result.outputs.items()]
    failed = f" ({result.nfail:,} failed)" if result.nfail else ""
    calls = f"{counted(result.nfev, 'call')}{failed} in {counted(result.nit, 'sweep')}."
    body = "".join(
        f"<tr><th>{_text(label)}</th><td>{_text(value)}</td><td>{interval}</td></tr>"
        for label, value, interval in rows
    )
    remarks = [*findings_rows(result, "fun"), *(("note", note) for note in result.notes)]
    notes = "".join(
        f"<p><b>{label.capitalize()}{':' if label else ''}</b> {_text(words)}</p>"
        for label, words in remarks
    )
    return (
        f'<div class="{NO_MATHS}"><p>{_text(result.message)}</p><table>'
        "<thead><tr><th></th><th>value</th><th>95% interval</th></tr></thead>"
        f"<tbody>{body}</tbody></table><p>{calls}</p>{notes}</div>"
    )


def _text(text: str) -> str:
    return escape(printable(text))
