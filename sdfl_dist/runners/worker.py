"""The actor: it loads the simulator once, then makes calls."""

import importlib
import os
import pickle
import signal
import time
import traceback
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from sdfl_dist.runners import descendants
from sdfl_dist.runners.capture import Capture
from sdfl_dist.runners.protocol import Call
from sdfl_dist.runners.surroundings import Surroundings
from sdfl_dist.simulators.function import Function
from sdfl_dist.simulators.outcome import HOST, Outcome

LONGEST_HOLD = 0.5  # seconds; a slower chunk's finished calls go back without the rest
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
    outcomes: list[Outcome]  # of the chunk's first calls
    seconds: float
    printed: tuple[str, str]


class Worker:
    _simulator: Function

    def __init__(self, surroundings: Surroundings, threads: int, mark: str) -> None:
        surroundings.adopt()
        descendants.guard(mark)
        # Ray's handler raises SystemExit, which would count as the simulator's own failure.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._threads = threads
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
        self._capture = Capture()

    def load(self, parcel: bytes) -> LoadFailure | str:
        """The name of this host, if all goes well."""
        importlib.invalidate_caches()
        try:
            self._simulator = pickle.loads(parcel)
        except (Exception, SystemExit) as error:
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            return LoadFailure(HOST, missing, traceback.format_exc().rstrip())
        threadpool_limits(self._threads)  # for libraries loaded before the variables were set
        return HOST

    def host(self) -> str:
        return HOST

    def run(self, calls: list[Call]) -> Reply:
        began = time.perf_counter()
        outcomes = []
        for call in calls:
            outcomes.append(self._simulator(call.point, call.seed))
            if time.perf_counter() - began > LONGEST_HOLD:
                break
        return Reply(outcomes, time.perf_counter() - began, self._capture.drain())
