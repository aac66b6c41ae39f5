"""What came of one call."""

import math
import reprlib
import socket
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.arrays import Floats

HOST = socket.gethostname()

# Reasons that only a runner can see.
CRASHED = "crashed its worker"
OUT_OF_MEMORY = "ran out of memory"
TIMED_OUT = "timed out"


class Failure(NamedTuple):
    reason: str  # short, so that failures can be counted by it: "raised KeyError"
    detail: str = ""  # the traceback, or what came back
    is_bug: bool = False  # no other seed will do better


class Outcome(NamedTuple):
    value: float  # NaN if the call failed
    failure: Failure | None = None
    seconds: float = 0.0
    host: str = ""
    began: float = 0.0  # Unix time
    reruns: int = 0  # after its worker died


def failed(reason: str, detail: str = "", is_bug: bool = False) -> Outcome:
    return Outcome(math.nan, Failure(reason, detail, is_bug))


def timed_out(timeout: float) -> Failure:
    return Failure(TIMED_OUT, f"It ran for longer than timeout={timeout:g} seconds.")


def timed(call: Callable[[Floats, int], Outcome], point: Floats, seed: int) -> Outcome:
    began, counter = time.time(), time.perf_counter()
    outcome = call(point, seed)
    return Outcome(outcome.value, outcome.failure, time.perf_counter() - counter, HOST, began)


def read_return(returned: Any) -> Outcome:
    """Accept one finite number in any wrapping."""
    if returned is None:
        return failed("returned None", "Is a return statement missing?")
    value = returned if isinstance(returned, float) else _one_number(returned)
    if value is None:
        shape = f" of shape {returned.shape}" if hasattr(returned, "shape") else ""
        detail = (
            f"It returned {type(returned).__name__}{shape}: {reprlib.repr(returned)}\n"
            "Return one number for one replication, such as a total cost or a mean waiting time."
        )
        return failed("did not return one number", detail, is_bug=True)
    return Outcome(float(value)) if math.isfinite(value) else failed(f"returned {value}")


def _one_number(returned: Any) -> float | None:
    if np.ma.is_masked(returned) and returned.size == 1:
        return math.nan
    try:
        array = np.asarray(returned)
        return float(array.item()) if array.dtype.kind in "biufO" else None
    except Exception:  # the object's own conversions may raise anything
        return None
