"""What the driver and a worker say to each other.

A chunk and its reply go as plain bytes, which Ray passes on far faster than arrays and classes.
"""

import pickle
from typing import NamedTuple

import numpy as np

from sdfl_dist.errors import SimulatorError
from sdfl_dist.simulators.calls import Call, Outcome
from sdfl_dist.utils.arrays import Floats

Printed = tuple[str, str]  # on standard output and standard error


class LacksFiles(NamedTuple):
    paths: list[str]


class LoadFailure(NamedTuple):
    host: str
    missing_module: str | None
    traceback: str


Fault = LacksFiles | LoadFailure | SimulatorError


class Status(NamedTuple):
    host: str
    node: str
    logs: list[str]  # the files that take what it prints
    fault: Fault | None  # None if it is ready for calls


def pack_calls(calls: list[Call]) -> bytes:
    return pickle.dumps([(call.point.tobytes(), call.seed) for call in calls])


def unpack_calls(data: bytes) -> list[tuple[Floats, int]]:
    return [(np.frombuffer(point), seed) for point, seed in pickle.loads(data)]


def pack_reply(outcomes: list[Outcome], printed: Printed) -> bytes:
    return pickle.dumps(([tuple(outcome) for outcome in outcomes], printed))


def unpack_reply(data: bytes) -> tuple[list[Outcome], Printed]:
    outcomes, printed = pickle.loads(data)
    return list(map(Outcome._make, outcomes)), printed
