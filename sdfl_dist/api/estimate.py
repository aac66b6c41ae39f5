"""`estimate` and `select`: the user's own designs, side by side."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from sdfl_dist.api.design_arguments import read_comparison
from sdfl_dist.driver.run import run
from sdfl_dist.results.designs.estimates import Estimates
from sdfl_dist.results.designs.selection import Selection
from sdfl_dist.simulators.external.command import Command


def estimate(
    fun: Callable[..., Any] | Command,
    points: ArrayLike | Mapping[Any, Any] | Sequence[Any],
    replications: int = 30,
    *,
    goal: str = "minimize",
    objective: str | None = None,
    constraints: Any = None,
    args: Any = (),
    integrality: ArrayLike | Mapping[str, bool] | None = None,
    names: Sequence[str] | None = None,
    choices: Mapping[str, Iterable[Any]] | None = None,
    max_time: float | None = None,
    rng: Any = None,
    max_seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    timeout: float | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    reuse: Any = None,
    progress: bool | None = None,
) -> Estimates:
    """Run each design on the same seeds, for a table of means and paired differences.

    The other arguments are those of `minimize`, but a constraint is only judged, and not enforced.

    Parameters
    ----------
    points : mapping, DataFrame or list
        The designs, as in `select`. A flat list, or a mapping of variables, is one design.
    replications : int
        The calls of each design. With a `run_dir`, more of them or more designs extend the run.
    goal : "minimize" or "maximize"
        Whether the lowest mean or the highest ranks first.
    """
    return cast(Estimates, run(*read_comparison(locals() | {"designs": points})))


def select(
    fun: Callable[..., Any] | Command,
    designs: ArrayLike | Mapping[Any, Any] | Sequence[Any],
    budget: float | None = None,
    *,
    goal: str = "minimize",
    tolerance: float = 0,
    confidence: float = 0.95,
    objective: str | None = None,
    constraints: Any = None,
    args: Any = (),
    integrality: ArrayLike | Mapping[str, bool] | None = None,
    names: Sequence[str] | None = None,
    choices: Mapping[str, Iterable[Any]] | None = None,
    max_time: float | None = None,
    batch: int | None = None,
    overlap: int | Literal["free"] | None = None,
    rng: Any = None,
    max_seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    timeout: float | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    reuse: Any = None,
    progress: bool | None = None,
) -> Selection:
    """Find the best of a list of designs. They race on shared seeds, and the poor ones drop out.

    The other arguments are those of `minimize`. The best design must meet the constraints.

    Parameters
    ----------
    designs : mapping, DataFrame or list
        Such as `{"small": {"beds": 4}, "large": {"beds": 8}}`. A DataFrame has a row for each,
        and its labels in the index or in a column `design`. In a list, of mappings or of rows, a
        design's label is its place. Text needs no `choices`.
    budget : int
        The most simulator calls. With no `max_time` either, it is 100 for each design. It must
        allow one for each. With a `run_dir`, a larger budget or more designs extend the run.
    goal : "minimize" or "maximize"
        Whether the lowest objective is the best, or the highest.
    tolerance : float
        A difference in the objective that does not matter. The race stops once its best is
        within that of the true best, which saves many calls where designs are close.
    confidence : float
        The chance that the result's statement is true.
    batch, overlap
        As in `minimize`, but the default overlap is 1.
    """
    return cast(Selection, run(*read_comparison(locals())))
