"""A result as the commands print it, in the words of a study file."""

from sdfl_dist.results.printing.tabular import Tabular
from sdfl_dist.results.printing.text import answer_rows, figures, laid_out, named_values
from sdfl_dist.results.result import Result


def as_text(result: Result | Tabular) -> str:
    if isinstance(result, Tabular):
        return repr(result)
    rows = answer_rows(result, "answer", named_values(result))
    rows += figures(result, "misfit" if "fitted" in result else "value")
    rows = [(label, text.replace("confirm=False", "confirm = false")) for label, text in rows]
    return laid_out(result.message, rows)
