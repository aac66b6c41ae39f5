"""The arguments that say how to run: checked once, then frozen."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.optimize import OptimizeResult

from sdfl_dist.checks import between, is_number, refusal, whole
from sdfl_dist.errors import InputError, warn
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.search.methods import Adaptive, Paper
from sdfl_dist.seeds import Seeds

DEFAULT_CALLS_PER_VARIABLE = 500


@dataclass(frozen=True)
class Settings:
    sign: int  # the search minimises sign * fun
    method: Adaptive | Paper
    seeds: Seeds
    callback: Callable[[OptimizeResult], object] | None
    lookahead: bool = False
    batch: int | None = None


def default_budget(variables: int) -> int:
    return DEFAULT_CALLS_PER_VARIABLE * (variables + 1)


def read_limits(budget: Any, max_time: Any) -> tuple[int | None, float | None]:
    return (
        None if budget is None else whole("budget", budget, 1, 2000),
        None if max_time is None else between("max_time", max_time, 0),
    )


def read_method(method: Any) -> Adaptive | Paper:
    if method is None:
        return Adaptive()
    if not isinstance(method, Adaptive | Paper):
        raise refusal("method", method, "sdfl_dist.Adaptive() or sdfl_dist.Paper()")
    return method


def read_batch(batch: Any, method: Adaptive | Paper) -> int | None:
    if batch is None:
        return None
    calls = whole("batch", batch, 1, 64)
    if method.has_wide_rounds:
        return calls
    warn(
        "batch has no effect on the paper's method, whose sample size sets its rounds. Leave it "
        "out; lookahead=True gives that method's idle workers something to do."
    )
    return None


def read_callback(callback: Any) -> Callable[[OptimizeResult], object] | None:
    """Bring SciPy's two forms into one."""
    if callback is None:
        return None
    wanted = "a function of one argument: callback(intermediate_result) or callback(x)"
    if not callable(callback):
        raise refusal("callback", callback, wanted)
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-ins have none
        return lambda state: callback(state.x)
    if list(signature.parameters) == ["intermediate_result"]:
        return lambda state: callback(intermediate_result=state)
    try:
        signature.bind(None)
    except TypeError:
        raise refusal("callback", callback, wanted) from None
    return lambda state: callback(state.x)


def read_folder(run_dir: Any) -> Path:
    if not isinstance(run_dir, str | os.PathLike) or not os.fspath(run_dir):
        raise refusal("run_dir", run_dir, 'the path of a folder, such as "runs/first"')
    return Path(run_dir).expanduser().absolute()  # the simulator may change directory


def read_progress(progress: Any) -> bool | None:
    if progress not in (None, True, False):
        raise refusal("progress", progress, "True, False or None")
    return None if progress is None else bool(progress)


def read_lookahead(lookahead: Any) -> bool:
    if lookahead not in (None, True, False):
        raise refusal("lookahead", lookahead, "True or False")
    return bool(lookahead)


def read_placement(workers: Any, address: Any, resources: Any, timeout: float | None) -> Placement:
    count = None if workers is None else whole("workers", workers, 0, 4)
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise refusal("address", address, '"auto" or the cluster\'s "host:port"')
    if address is not None and count == 0:
        raise InputError("workers=0 runs in this process and uses no address. Leave one out.")
    if timeout and count == 0:
        raise InputError(
            "timeout cannot be enforced with workers=0, since a hung call would hang this process. "
            "Use workers=1 for one call at a time, or leave timeout out."
        )
    needs = {} if resources is None else resources
    if not isinstance(needs, Mapping) or not all(isinstance(name, str) for name in needs):
        raise refusal("resources", resources, 'a dict such as {"CPU": 4, "GPU": 1}')
    for name, amount in needs.items():
        if not is_number(amount) or amount < 0 or (amount > 1 and amount != int(amount)):
            raise refusal(f"resources[{name!r}]", amount, "a whole number, or a fraction of one")
        if name.upper() in ("CPU", "GPU") and not name.isupper():
            raise InputError(f"resources has {name!r}, which Ray spells {name.upper()!r}.")
    needs = {name: float(amount) for name, amount in {"CPU": 1, **needs}.items() if amount}
    return Placement(count, address and address.strip(), needs, timeout)
