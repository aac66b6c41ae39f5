"""The runner for a forked child of a process that has used Ray.

Ray's threads do not survive a fork, so the child's copy of it would hang. The pool of workers
lives in a fresh process instead, and this one passes the driver's requests on.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from sdfl_dist.errors import ClusterError, SdflError, collecting_notes, note
from sdfl_dist.runners.background import collecting
from sdfl_dist.runners.pickling import Pickled, pack, unpack
from sdfl_dist.runners.protocol import Placement, Usage
from sdfl_dist.runners.ray.pool import Pool
from sdfl_dist.simulators.calls import Call, Finished

START = (
    "import pickle, sys; sys.path, sys.argv, end = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve(end)"
)
CLOSING_WAIT = 10  # seconds


class PoolInFreshProcess:
    def __init__(self, pickled: Pickled, placement: Placement, tell: Callable[[str], None]) -> None:
        self.workers = self.capacity = self.demand = 1
        self.usage, self.waiting_for = Usage(), ""
        self._overlaps = bool(placement.overlap)
        self._pipe, theirs = Pipe()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", START],
            stdin=subprocess.PIPE,
            pass_fds=[theirs.fileno()],
            start_new_session=True,  # Ctrl-C is for the driver
        )
        assert self._process.stdin
        pickle.dump((sys.path, sys.argv, theirs.fileno()), self._process.stdin)
        self._process.stdin.flush()
        theirs.close()
        self._is_waiting = False
        try:
            tell(self._ask("open", pickled.data, placement))
        except BaseException:
            self.close()
            raise

    def submit(self, calls: Iterable[Call]) -> None:
        self._ask("submit", list(calls))

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        pass

    def preempt(self, ids: Collection[int]) -> list[int]:
        return []

    def collect(self, patience: float) -> Finished:
        return list(self._ask("collect", patience))

    def meanwhile(self, deliver: Callable[[Finished], None]) -> AbstractContextManager[None]:
        return collecting(self.collect, deliver) if self._overlaps else nullcontext()

    def salvage(self) -> Iterable[Finished]:
        return []

    def withdraw(self) -> int:
        return int(self._ask("withdraw"))

    def close(self) -> None:
        self._pipe.close()
        if self._is_waiting:
            self._process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(CLOSING_WAIT)
        self._process.kill()
        self._process.communicate()

    def _ask(self, *request: Any) -> Any:
        try:
            if self._is_waiting:  # for the answer to a request that Ctrl-C cut short
                self._pipe.recv()
            self._is_waiting = True
            self._pipe.send(request)
            answer, notes, figures = self._pipe.recv()
            self._is_waiting = False
        except (EOFError, OSError):
            raise ClusterError("The process that ran Ray for this forked one has died.") from None
        for message in notes:
            note(message)
        if isinstance(answer, SdflError):
            raise answer
        self.workers, self.capacity, self.demand, self.usage, self.waiting_for = figures
        return answer


def serve(end: int) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_end_with_driver, daemon=True).start()
    pipe, told = Connection(end), list[str]()
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt), collecting_notes() as notes:
        try:
            _, data, placement = pipe.recv()
            simulator = unpack(data)
            with closing(Pool(simulator, pack(simulator), placement, told.append)) as pool:
                answer = told[0]
                while True:
                    figures = pool.workers, pool.capacity, pool.demand, pool.usage, pool.waiting_for
                    pipe.send((answer, notes, figures))
                    notes.clear()
                    name, *args = pipe.recv()
                    answer = getattr(pool, name)(*args)
        except SdflError as error:
            while True:  # the driver still withdraws its calls
                pipe.send((error, notes, None))
                pipe.recv()


def _end_with_driver() -> None:
    os.read(0, 1)
    os._exit(1)
