"""`scipy_method`, for `scipy.optimize.minimize(method=...)`."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from sdfl_dist.api.arguments import read_method
from sdfl_dist.api.optimize import minimize
from sdfl_dist.errors import collecting_notes, warn
from sdfl_dist.results.result import Result

SCIPY_SPELLINGS = {"maxfev": "budget", "disp": "progress"}


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    tol: float | None = None,
    **options: Any,
) -> Result:
    """Run `sdfl_dist.minimize` through SciPy; its arguments go in `options`.

    Give `bounds`, `constraints`, `args` and `callback` to SciPy itself. Its constraints hold at
    every call. `maxfev` and `disp` stand for `budget` and `progress`, and `tol` goes to the method.
    `jac` and other unknown arguments get a warning. SciPy makes `x0` an array, so it has a choice's
    index.

    >>> scipy.optimize.minimize(f, x0, method=scipy_method, options={"budget": 2000, "rng": 1})
    """
    for theirs, ours in SCIPY_SPELLINGS.items():
        if theirs in options:
            options.setdefault(ours, options.pop(theirs))
    if tol is not None:
        options["method"] = dataclasses.replace(read_method(options.get("method")), tol=tol)
    known = inspect.signature(minimize).parameters
    # SciPy passes jac, hess and any future keyword as None unless the user set it.
    ignored = [name for name, value in options.items() if name not in known and value is not None]
    with collecting_notes() as notes:
        if ignored:
            words = (
                f"sdfl-dist ignores {', '.join(ignored)}. Its options are those of its minimize."
            )
            warn(words, bears_on_answer=ignored != ["jac"])
    result = minimize(
        _uncached(fun), x0, **{name: options[name] for name in options if name in known}
    )
    result.notes += notes
    return result


def _uncached(fun: Any) -> Any:
    """With jac=True SciPy caches the value for a point, so replications would be copies of one."""
    if type(fun).__name__ != "MemoizeJac":
        return fun
    with_gradient = fun.fun

    @functools.wraps(with_gradient, updated=())  # so that `seed` and `rng` show
    def value(*args: Any, **keywords: Any) -> Any:
        return with_gradient(*args, **keywords)[0]

    return value
