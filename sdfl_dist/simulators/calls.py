"""One call of a simulator, and what came of it."""

import math
import socket
import time
from collections.abc import Callable
from typing import NamedTuple

from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import VALUE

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


class Outputs(NamedTuple):
    names: tuple[str, ...]
    values: Floats


class Outcome(NamedTuple):
    value: float  # NaN if the call failed, or gave named outputs in its place
    failure: Failure | None = None
    seconds: float = 0.0
    host: str = ""
    began: float = 0.0  # Unix time
    reruns: int = 0  # after its worker died
    units: dict[str, str] | None = None  # that a program wrote after each output
    caution: str = ""  # for the result's notes
    outputs: Outputs | None = None

    def by_name(self) -> dict[str, float]:
        if self.outputs is None:
            return {VALUE: self.value}
        named = dict(zip(self.outputs.names, self.outputs.values.tolist(), strict=True))
        return named if math.isnan(self.value) else {VALUE: self.value} | named


Finished = list[tuple[Call, Outcome]]


def failed(reason: str, detail: str = "", is_bug: bool = False, cause: str = "") -> Outcome:
    return Outcome(math.nan, Failure(reason, detail, is_bug, cause))


def timed_out(timeout: float) -> Failure:
    return Failure(TIMED_OUT, f"It ran for longer than timeout={timeout:g} seconds.")


def timed(call: Callable[[Floats, int], Outcome], point: Floats, seed: int) -> Outcome:
    began, counter = time.time(), time.perf_counter()
    value, failure, *_, units, caution, outputs = call(point, seed)
    seconds = time.perf_counter() - counter
    return Outcome(value, failure, seconds, HOST, began, 0, units, caution, outputs)
