"""The actor: it loads the simulator once, then makes calls."""

import importlib
import os
import pickle
import socket
import time
import traceback
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from sdfl_dist.runners.capture import Capture
from sdfl_dist.runners.protocol import Call
from sdfl_dist.runners.surroundings import Surroundings
from sdfl_dist.simulators.function import Function
from sdfl_dist.simulators.outcome import Outcome

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class LoadFailure(NamedTuple):
    host: str
    missing_module: str | None
    traceback: str


class Reply(NamedTuple):
    outcomes: list[Outcome]
    seconds: float
    printed: tuple[str, str]


class Worker:
    _simulator: Function

    def __init__(self, surroundings: Surroundings, threads: int) -> None:
        surroundings.adopt()
        self._threads = threads
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
        self._capture = Capture()

    def load(self, parcel: bytes) -> LoadFailure | None:
        importlib.invalidate_caches()
        try:
            self._simulator = pickle.loads(parcel)
        except (Exception, SystemExit) as error:
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            return LoadFailure(socket.gethostname(), missing, traceback.format_exc().rstrip())
        threadpool_limits(self._threads)  # for libraries loaded before the variables were set
        return None

    def run(self, calls: list[Call]) -> Reply:
        began = time.perf_counter()
        outcomes = [self._simulator(call.point, call.seed) for call in calls]
        return Reply(outcomes, time.perf_counter() - began, self._capture.drain())
