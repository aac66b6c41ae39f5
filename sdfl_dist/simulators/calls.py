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
    cause: str = ""  # one line of the detail, for the result's note


class Outcome(NamedTuple):
    value: float  # NaN if the call failed
    failure: Failure | None = None
    seconds: float = 0.0
    host: str = ""
    began: float = 0.0  # Unix time
    reruns: int = 0  # after its worker died
    unit: str | None = None  # that a program wrote after the value
    caution: str = ""  # for the result's notes


Finished = list[tuple[Call, Outcome]]


def failed(reason: str, detail: str = "", is_bug: bool = False, cause: str = "") -> Outcome:
    return Outcome(math.nan, Failure(reason, detail, is_bug, cause))


def timed_out(timeout: float) -> Failure:
    return Failure(TIMED_OUT, f"It ran for longer than timeout={timeout:g} seconds.")


def timed(call: Callable[[Floats, int], Outcome], point: Floats, seed: int) -> Outcome:
    began, counter = time.time(), time.perf_counter()
    value, failure, *_, unit, caution = call(point, seed)
    return Outcome(value, failure, time.perf_counter() - counter, HOST, began, 0, unit, caution)
