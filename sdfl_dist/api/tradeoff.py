"""`tradeoff`: arguments in, curve out."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from sdfl_dist.api.arguments import read_arguments
from sdfl_dist.driver.run import run
from sdfl_dist.problem.goals.objectives import DEFAULT_POINTS
from sdfl_dist.results.tradeoff import Tradeoff
from sdfl_dist.simulators.external.command import Command


def tradeoff(
    fun: Callable[..., Any] | Command,
    x0: ArrayLike | Sequence[Any] | Mapping[str, Any],
    objectives: Mapping[str, str],
    *,
    points: int = DEFAULT_POINTS,
    constraints: Any = None,
    confirm: bool = True,
    args: Any = (),
    bounds: Any = None,
    integrality: ArrayLike | Mapping[str, bool] | None = None,
    names: Sequence[str] | None = None,
    choices: Mapping[str, Iterable[Any]] | None = None,
    budget: float | None = None,
    max_time: float | None = None,
    batch: int | None = None,
    overlap: int | Literal["free"] | None = None,
    step: ArrayLike | Mapping[str, float] | None = None,
    rng: Any = None,
    max_seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    timeout: float | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    reuse: Any = None,
    callback: Callable[..., Any] | None = None,
    progress: bool | None = None,
) -> Tradeoff:
    """Find what each gain in one objective costs in the others.

    The other arguments are those of `minimize`.

    Parameters
    ----------
    fun : callable or Command
        One replication, as for `minimize`. It gives named outputs.
    x0 : array_like or mapping
        Today's settings, which the result shows beside the curve.
    objectives : mapping
        Two or three expressions, each with "min" or "max": `{"cost": "min", "yield": "max"}`.
    points : int
        The most points on the curve. They are spread evenly, and include its ends.
    confirm : bool
        With noisy constraints, keep a margin from them, so that fresh seeds can show each point
        to meet them.
    bounds : sequence of (min, max), or scipy.optimize.Bounds
        The search looks all over this box, so give bounds in which the simulator makes sense.

    Returns
    -------
    Tradeoff
        The points in `front`, each with its objectives and their 95% intervals.
    """
    return cast(Tradeoff, run(*read_arguments(1, locals() | {"method": None, "lookahead": False})))
