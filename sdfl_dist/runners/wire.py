"""A chunk and its reply as plain bytes, which Ray passes on far faster than arrays and classes."""

import pickle

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.runners.protocol import Call
from sdfl_dist.simulators.outcome import Outcome

Printed = tuple[str, str]  # on standard output and standard error


def pack_calls(calls: list[Call]) -> bytes:
    return pickle.dumps([(call.point.tobytes(), call.seed) for call in calls])


def unpack_calls(data: bytes) -> list[tuple[Floats, int]]:
    return [(np.frombuffer(point), seed) for point, seed in pickle.loads(data)]


def pack_reply(outcomes: list[Outcome], printed: Printed) -> bytes:
    return pickle.dumps(([tuple(outcome) for outcome in outcomes], printed))


def unpack_reply(data: bytes) -> tuple[list[Outcome], Printed]:
    outcomes, printed = pickle.loads(data)
    return list(map(Outcome._make, outcomes)), printed
