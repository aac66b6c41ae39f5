"""`minimize` and `maximize`: arguments in, result out."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from sdfl_dist.api.arguments import read_arguments
from sdfl_dist.driver.run import run
from sdfl_dist.results.result import Result
from sdfl_dist.search.methods import Adaptive, Paper
from sdfl_dist.simulators.external.command import Command


def minimize(
    fun: Callable[..., Any] | Command,
    x0: ArrayLike | Sequence[Any] | Mapping[str, Any],
    *,
    objective: str | None = None,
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
    method: Adaptive | Paper | None = None,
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
    """Find the parameters that give a noisy simulator its lowest expected output.

    Parameters
    ----------
    fun : callable or Command
        One replication, `fun(x, *args)`, which returns one number, or named outputs such as a
        dict. A parameter named `seed` gets an int in 1..2³¹-1, and one named `rng` a NumPy
        `Generator`. Python's and NumPy's global generators are seeded before every call. A
        `Command` runs an external program.
    x0 : array_like or mapping
        Where to start. The simulator must work there. A mapping or a Series gives the names too.
        A `fun` whose parameters are those names then gets keywords, and `bounds`, `integrality`
        and `step` may be mappings, with entries left out.
    objective : str
        An expression in the variables and the outputs, such as `"wages + 5 * wait"`. An output's
        name stands for its mean. For the bad days there are `quantile(wait, 0.95)`,
        `cvar(loss, 0.95)`, `std(cost)` and `prob(wait > 10)`. By default, the only output.
    constraints : list
        Such expressions with `<=`, `>=` or, for variables alone, `==`; or SciPy's constraints. One
        on the variables holds at every call, and one on outputs must hold at the answer.
    confirm : bool
        With noisy constraints, aim for an answer that fresh seeds show to meet them. That takes a
        margin, and a part of the budget. False aims for the best answer that probably meets them.
    args : tuple
        Further arguments for `fun`.
    bounds : sequence of (min, max), or scipy.optimize.Bounds
        No call leaves this box. One pair may stand for all the variables. `None` is no limit, and
        equal bounds fix a variable.
    integrality : bool or sequence of bool
        Which variables take whole numbers only. In the array `x` they are whole floats.
    names : sequence of str
        The variables' names, for messages, the printed result and a `Command`'s placeholders.
        By default `x[0]`, `x[1]` and so on.
    choices : mapping
        The values that a variable may take, by its name: `{"policy": ["fifo", "lifo"]}`. Keywords,
        placeholders, `result.variables` and a mapping `x0` have the choice itself; the array `x`
        and a list `x0` have its index. A list of numbers is ordered: expressions see the number,
        and `step` counts places in the sorted list. Such a variable needs no bounds.
    starts : int
        How many searches share the budget, for a landscape with several valleys. The first starts
        at `x0`. More than one needs finite bounds on every variable, and 10 calls for each.
    budget : int
        The most simulator calls, with the failed ones and the final estimate. With no `max_time`
        either, it is 500 * (free variables + 1).
    max_time : float
        The most seconds, start-up and the final estimate included. Without a budget, the search
        plans by the measured rate of calls. With `workers=0`, a call that has begun runs to its
        end.
    batch : int
        The calls that a round of `Adaptive` aims for. By default it follows from the budget and
        the number of variables, and never from the workers. A larger one keeps more workers
        busy, for a somewhat worse answer per call.
    overlap : int or "free"
        How many rounds may start before an earlier one ends, so that no worker waits for a slow
        call. The default is 0. With a number, the same `rng` gives the same result. "free" keeps
        every worker busy, and its result depends on timing.
    step : float or sequence of float
        How far the first probes go, at most 1e130. By default 30% of the start, or a quarter of
        the range if that is less. For a start at 0 it is a quarter of the range, or else 0.3.
    method : Adaptive or Paper
        The search; `Adaptive()` by default.
    rng : None, int, SeedSequence or Generator
        The same `rng` gives the same result on any number of workers. By default a new one is
        drawn, and kept in `result.rng`.
    max_seed : int
        The largest seed that the simulator takes, if that is less than 2³¹-1; at least 20. The
        search and the final estimate each have half of the seeds, and the search uses its own
        again if they run out.
    workers : int
        The most calls at once; by default all that Ray has. 0 runs in this process, without Ray.
    executor : concurrent.futures.Executor
        It makes the calls instead of Ray, with the same result, and is left running.
    address : str
        The Ray cluster to join, or "auto" for the one on this host. By default the caller's own
        Ray session, else `RAY_ADDRESS`, else a private Ray on this machine.
    resources : dict
        What one call needs, such as `{"CPU": 4, "GPU": 1}`. By default, one CPU.
    timeout : float
        The most seconds for one call, which then counts as failed. With `workers=0`, only for a
        `Command`.
    lookahead : bool
        Let idle workers make the calls that `Paper` will probably ask for. The result is the
        same, but sooner. Those that it does not ask for are outside the budget. `Adaptive` makes
        no such guesses: give it a larger `batch`.
    run_dir : path
        A folder in which every finished call is recorded. Running it again resumes the run,
        and a larger `budget` extends it.
    reuse : list
        Run folders, or tables with the columns of `result.calls`, from the same simulator. Their
        calls inform the search and are outside the budget. The goal and the bounds may differ.
    callback : callable
        `callback(intermediate_result)` or `callback(x)`, after each sweep. The first gets a row of
        the history. Raising `StopIteration` ends the search, and the final estimate follows.
    progress : bool
        Whether to show a bar. By default: a bar on a terminal or in a notebook, else a plain
        line on standard error every 30 seconds.

    Returns
    -------
    Result
        The parameters `x`, with `fun` and the `improvement` over `x0` and their 95% intervals.
    """
    return cast(Result, run(*read_arguments(1, locals())))


def maximize(
    fun: Callable[..., Any] | Command,
    x0: ArrayLike | Sequence[Any] | Mapping[str, Any],
    *,
    objective: str | None = None,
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
    method: Adaptive | Paper | None = None,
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
    """Find the parameters that give a noisy simulator its highest expected output.

    The arguments and the result are those of `minimize`. Values keep the simulator's own sign, and
    a positive `improvement` is a rise.
    """
    return cast(Result, run(*read_arguments(-1, locals())))
