"""What a run returns."""

from enum import IntEnum
from typing import Any

from scipy.optimize import OptimizeResult

from sdfl_dist.results.printing.notebook import result_table
from sdfl_dist.results.printing.text import result_text


class Status(IntEnum):
    CONVERGED = 0
    BUDGET = 1
    TIME = 2
    UNBOUNDED = 3
    UNFINISHED = 4  # interrupted, or loaded in mid-run
    NO_ESTIMATE = 5
    VIOLATED = 6
    CALLBACK = 99  # as in SciPy

    @property
    def success(self) -> bool:
        return self <= Status.TIME


class Result(OptimizeResult):  # type: ignore[misc]
    """A SciPy `OptimizeResult` that prints as a few readable lines.

    Attributes
    ----------
    x : ndarray
        The best parameters found. It has a choice's index.
    variables : dict
        The same by name, with integers as `int`, and the choices themselves.
    outputs : dict
        For each output's name, its `mean`, `stderr` and `interval` at `x`.
    constraints : list
        For each, its `text`, its `slack` with an `interval`, and its `status`: "met", "undecided"
        or "violated". Its `effect` on the answer is "shown", which is `binding`, "negligible" or
        "unknown". A binding one may have a `price`: the surrogate's estimate of the gain from
        loosening it by 1.
    safety_cost : float
        The surrogate's estimate of what `confirm=False` would gain. NaN if no margin was kept.
    x_interval, x_covariance, fitted, residuals
        Of a calibration: a 95% interval for each variable, their covariance, the mean outputs at
        `x`, and the target less those.
    x_samples : ndarray
        Of a calibration: about 200 rows like `x` that fit the data. `estimate` takes them.
    fun, stderr, interval
        The objective at `x`, its standard error and its 95% interval, from seeds that the
        search never saw.
    improvement, improvement_interval
        The gain over `x0` on those same seeds. Positive is better, also for `maximize`.
    outlook, advice : str
        Whether more calls would help, by the surrogate's estimate: "settled", "improving" or
        "unclear". Unless it is settled, the advice says how to go on.
    sensitivity : dict
        The surrogate's estimate for each free variable, the others held: the objective's change
        `down` and `up` by one `step`, the `range` that is about as good, the `bound` that holds
        it, and the choices or whole numbers that are `ties` with the answer. Its `effect` is
        "shown", "negligible" or "unknown".
    optima : list
        The other optima that `starts` or `choices` led to, each with `x`, `variables` and the
        surrogate's estimate `fun`.
    provisional : bool
        There was no final estimate: `fun` is the search's own value and the intervals are NaN.
    nfev, nfail, nit : int
        Simulator calls, the failed ones among them, and finished sweeps.
    nrerun : int
        Calls that ran again because their worker died. They are outside the budget.
    nunused : int
        Calls that `lookahead` made and the search never asked for, also outside the budget.
    nreused : int
        Earlier calls that `reuse` brought in, also outside the budget.
    success, status, message
        How the run ended. Spending the budget or the time is a success.
    verdict : str
        The part of the message that says whether the answer can be relied on.
    notes : list of str
        What a reader of these figures should know.
    history : list of dict
        A row for each sweep: `nit`, `nfev`, `x`, `fun`, `step` and `replications`, and the means
        of any named `outputs`.
    names, fixed : tuple of str
        The names of the variables, and of those that equal bounds hold fixed.
    choices : dict
        The list of each variable that has one.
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
        return result_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would otherwise show the plain dict

    def _repr_html_(self) -> str:
        return result_table(self)
