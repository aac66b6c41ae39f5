"""`calibrate`: the parameters at which a simulator's mean outputs match the data."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from sdfl_dist.api.arguments import read_arguments
from sdfl_dist.driver.run import run
from sdfl_dist.results.result import Result
from sdfl_dist.search.methods import Adaptive
from sdfl_dist.simulators.external.command import Command


def calibrate(
    fun: Callable[..., Any] | Command,
    x0: ArrayLike | Sequence[Any] | Mapping[str, Any],
    target: Any,
    *,
    sigma: Any = None,
    constraints: Any = None,
    confirm: bool = True,
    args: Any = (),
    bounds: Any = None,
    integrality: ArrayLike | Mapping[str, bool] | None = None,
    names: Sequence[str] | None = None,
    choices: Mapping[str, Iterable[Any]] | None = None,
    starts: int | None = 1,
    budget: float | None = None,
    max_time: float | None = None,
    batch: int | None = None,
    overlap: int | Literal["free"] | None = None,
    step: ArrayLike | Mapping[str, float] | None = None,
    method: Adaptive | None = None,
    rng: Any = None,
    max_seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    timeout: float | None = None,
    lookahead: bool = False,
    run_dir: str | os.PathLike[str] | None = None,
    reuse: Any = None,
    callback: Callable[..., Any] | None = None,
    progress: bool | None = None,
) -> Result:
    """Fit a noisy simulator to data, by minimising the sum of ((mean output - target) / sigma)².

    The other arguments are those of `minimize`.

    Parameters
    ----------
    fun : callable or Command
        One replication, which returns an array, or named outputs, shaped like `target`.
    target : array_like, Series, DataFrame or mapping
        The data. NaN means not observed.
    sigma : float, or shaped like target
        The data's standard error. Without it, the data count as one more run of the simulator,
        whose own scatter gives the weights and the errors.

    Returns
    -------
    Result
        The parameters `x`, with a 95% interval for each in `x_interval`, and `x_covariance`.
        `fitted` has the mean outputs there, and `residuals` the target less those.
    """
    return cast(Result, run(*read_arguments(1, locals())))
