"""One call of a simulator, and what came of it."""

import math
import socket
import time
from collections.abc import Callable
from typing import NamedTuple

from sdfl_dist.utils.arrays import Floats

HOST = socket.gethostname()

# Reasons that only a runner can see.
CRASHED = "crashed its worker"
OUT_OF_MEMORY = "ran out of memory"
TIMED_OUT = "timed out"


class Call(NamedTuple):
    id: int  # counts a run's calls in the order asked for; negative for one made ahead of that
    point: Floats
    seed: int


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


Finished = list[tuple[Call, Outcome]]


def failed(reason: str, detail: str = "", is_bug: bool = False) -> Outcome:
    return Outcome(math.nan, Failure(reason, detail, is_bug))


def timed_out(timeout: float) -> Failure:
    return Failure(TIMED_OUT, f"It ran for longer than timeout={timeout:g} seconds.")


def timed(call: Callable[[Floats, int], Outcome], point: Floats, seed: int) -> Outcome:
    began, counter = time.time(), time.perf_counter()
    outcome = call(point, seed)
    return Outcome(outcome.value, outcome.failure, time.perf_counter() - counter, HOST, began)
