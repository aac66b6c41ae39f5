"""The actor: it loads the simulator once, then makes calls."""

import importlib
import os
import signal
import time
import traceback
from typing import Any

import ray
from threadpoolctl import threadpool_limits

from sdfl_dist.errors import SimulatorError
from sdfl_dist.runners.pickling import unpack
from sdfl_dist.runners.ray import messages
from sdfl_dist.runners.ray.messages import Fault, LacksFiles, LoadFailure, Status
from sdfl_dist.runners.ray.output_capture import OutputCapture
from sdfl_dist.runners.ray.shipping.environment import Environment
from sdfl_dist.runners.ray.shipping.files import Manifest, NodeFiles
from sdfl_dist.simulators.calls import HOST
from sdfl_dist.simulators.child_processes import Reaper
from sdfl_dist.simulators.protocol import Simulator

LONGEST_DELAY = 0.5  # seconds; a slower chunk's finished calls go back without the rest
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class Worker:
    def __init__(self, environment: Environment, threads: int, mark: str) -> None:
        # Under Ray's subreaper option it is ignored, and every child would seem to exit with 0.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        environment.adopt()
        Reaper(mark)
        os.environ[mark] = "1"
        # Ray's handler raises SystemExit, which would count as the simulator's own failure.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._threads = threads
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
        self._capture, self._files = OutputCapture(mark), NodeFiles()
        self._simulator: Simulator | None = None

    def load(self, pickled: bytes, manifest: Manifest | None, parts: list[Any] | None) -> Status:
        """`parts` refer to the files' contents, which are sent only after `LacksFiles`."""
        return self.status(self._load(pickled, manifest, parts))

    def status(self, fault: Fault | None = None) -> Status:
        return Status(HOST, ray.get_runtime_context().get_node_id(), self._capture.paths, fault)

    def _load(
        self, pickled: bytes, manifest: Manifest | None, parts: list[Any] | None
    ) -> Fault | None:
        self.unload()
        try:
            if manifest and (lacking := self._files.open(manifest, parts and map(ray.get, parts))):
                return LacksFiles(lacking)
        except OSError as error:
            return SimulatorError(
                f"The simulator's files cannot be stored on {HOST}: {error}. Make room there, or "
                "set TMPDIR for Ray on that node."
            )
        importlib.invalidate_caches()
        try:
            simulator = unpack(pickled)
            simulator.open(self._files.locate)
        except SimulatorError as error:
            return error
        except (Exception, SystemExit) as error:
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            return LoadFailure(HOST, missing, traceback.format_exc().rstrip())
        self._simulator = simulator
        threadpool_limits(self._threads)  # for libraries loaded before the variables were set
        return None

    def run(self, calls: bytes) -> bytes:
        assert self._simulator
        began = time.perf_counter()
        outcomes = []
        for point, seed in messages.unpack_calls(calls):
            outcomes.append(self._simulator(point, seed))
            if time.perf_counter() - began > LONGEST_DELAY:
                break
        return messages.pack_reply(outcomes, self._capture.drain())

    def unload(self) -> None:
        if self._simulator:
            self._simulator.close()
        self._simulator = None

    def clear_node(self) -> None:
        self._files.clear()
