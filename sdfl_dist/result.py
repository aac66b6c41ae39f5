"""What a run returns."""

import math
import textwrap
from enum import IntEnum
from typing import Any

from scipy.optimize import OptimizeResult

from sdfl_dist.summary import with_interval

WIDTH = 88
LABEL = 13


class Status(IntEnum):
    CONVERGED = 0
    BUDGET = 1
    TIME = 2
    UNBOUNDED = 3
    UNFINISHED = 4  # interrupted, or loaded in mid-run
    NO_ESTIMATE = 5
    CALLBACK = 99  # as in SciPy

    @property
    def success(self) -> bool:
        return self <= Status.TIME


class Result(OptimizeResult):  # type: ignore[misc]
    """A SciPy `OptimizeResult` that prints as a few readable lines.

    Attributes
    ----------
    x : ndarray
        The best parameters found.
    fun, stderr, interval
        The mean output at `x`, its standard error and its 95% interval, from seeds that the
        search never saw.
    improvement, improvement_interval
        The gain over `x0` on those same seeds. Positive is better, also for `maximize`.
    provisional : bool
        There was no final estimate: `fun` is the search's own value and the intervals are NaN.
    nfev, nfail, nit : int
        Simulator calls, the failed ones among them, and finished sweeps.
    nrerun : int
        Calls that ran again because their worker died. They are outside the budget.
    success, status, message
        How the run ended. Spending the budget or the time is a success.
    notes : list of str
        What a reader of these figures should know.
    history : list of dict
        A row for each sweep: `nit`, `nfev`, `x`, `fun`, `step` and `replications`.
    names : tuple of str
        The variables' names.
    rng
        Pass it as `rng` to repeat the run.
    calls
        With a `run_dir`, a row for each finished call: `pandas.DataFrame(result.calls)`, or
        `result.calls.to_csv(path)`.
    """

    def __getattr__(self, name: str) -> Any:
        if name == "calls":  # no key of the result, since it reads the folder when it is used
            raise AttributeError("Only a run with run_dir=... keeps its calls.")
        return super().__getattr__(name)

    def __repr__(self) -> str:
        value = with_interval(self.fun, self.interval)
        rows = [("x", self._point()), ("fun", value + "  (provisional)" * self.provisional)]
        if not math.isnan(self.improvement):
            rows.append(("improvement", with_interval(self.improvement, self.improvement_interval)))
        failed = f" ({self.nfail:,} failed)" if self.nfail else ""
        sweeps = f"{self.nit:,} sweep" + "s" * (self.nit != 1)
        rows.append(("calls", f"{self.nfev:,}{failed} in {sweeps}"))
        rows += [("note", note) for note in self.notes]
        lines = [textwrap.fill(self.message, WIDTH)]
        for label, text in rows:
            first = f"{label}:".rjust(LABEL) + " "
            lines += textwrap.wrap(
                text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first)
            )
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would otherwise show the plain dict

    def _repr_html_(self) -> str:
        from sdfl_dist.report.notebook import result_table

        return result_table(self)

    def _point(self) -> str:
        values = [f"{v:.0f}" if v.is_integer() and abs(v) < 1e15 else f"{v:.6g}" for v in self.x]
        if all(name == f"x[{i}]" for i, name in enumerate(self.names)):
            return f"[{', '.join(values)}]"
        return ", ".join(f"{n}={v}" for n, v in zip(self.names, values, strict=True))
