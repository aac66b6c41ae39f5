"""What an executor is given, and what its worker does with it."""

import copy
import pickle
import secrets
import threading
import traceback
from typing import Any

from sdfl_dist.errors import SimulatorError
from sdfl_dist.runners.executor import dask_quirks, threads
from sdfl_dist.runners.pickling import pack, warn_of_copied_generator
from sdfl_dist.simulators.calls import HOST, Call, Outcome
from sdfl_dist.simulators.function import Function
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.process_state import generators_preserved

_loaded = threading.local()  # each worker keeps the simulator of the last run that it served


class Task:
    """It is pickled only if the executor sends it away, so threads can take any function."""

    def __init__(self, simulator: Simulator, has_threads: bool) -> None:
        self._run, self._has_threads = secrets.token_hex(8), has_threads
        self._simulator: Simulator | None = simulator
        self._data = b""
        self._opened: list[Simulator] = []
        self.cannot_travel: SimulatorError | None = None  # which an executor would wrap in its own

    def pack(self) -> None:
        if self._simulator and not self._data:
            try:
                pickled = pack(self._simulator)
            except SimulatorError as error:
                self.cannot_travel = error
                raise
            self._data = pickled.data
            warn_of_copied_generator(self._simulator, pickled)

    def __getstate__(self) -> dict[str, Any]:
        self.pack()
        return vars(self) | {"_simulator": None, "_opened": []}

    def close(self) -> None:
        """Ends the programs that this process's threads are running."""
        while self._opened:
            self._opened.pop().close()

    def make(self, call: Call) -> Outcome:
        simulator = self._ready_simulator()
        if not isinstance(simulator, Function):
            return simulator(call.point, call.seed)
        if threading.current_thread() is not threading.main_thread():
            return threads.make(simulator, call, self._run, self._has_threads)
        with generators_preserved():
            return simulator(call.point, call.seed)

    def _ready_simulator(self) -> Simulator:
        if getattr(_loaded, "run", None) != self._run:
            if earlier := vars(_loaded).pop("simulator", None):
                earlier.close()
            dask_quirks.keep_off_global_generator()
            _loaded.run, simulator = None, self._load()
            if not simulator.is_python or threading.current_thread() is threading.main_thread():
                simulator.open(locate=str)
                self._opened.append(simulator)
            _loaded.run, _loaded.simulator = self._run, simulator
        return _loaded.simulator  # type: ignore[no-any-return]

    def _load(self) -> Simulator:
        if self._simulator:
            return copy.copy(self._simulator)
        try:  # not `unpack`: the worker's `__main__` is the user's, and other tasks may need it
            return pickle.loads(self._data)  # type: ignore[no-any-return]
        except (Exception, SystemExit):
            raise SimulatorError(
                f"The simulator cannot be loaded by the executor's worker on {HOST}. Each worker "
                "needs this Python version, and the modules that the simulator imports.\n\n"
                + traceback.format_exc().rstrip()
            ) from None


def sdfl_dist_call(task: Task, call: Call) -> Outcome:
    """Dashboards show its name."""
    return task.make(call)
