"""The runner for `workers=0`."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext

from sdfl_dist.runners.protocol import Usage
from sdfl_dist.simulators.calls import Call, Finished
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.process_state import generators_preserved

CHUNK = 0.002  # seconds of calls; handing each over singly would take as long as the shortest do


class InProcess:
    workers = capacity = demand = 1
    usage, waiting_for = Usage(), ""

    def __init__(self, simulator: Simulator, one_by_one: bool = True) -> None:
        self._simulator, self._longest = simulator, 0 if one_by_one else CHUNK
        simulator.open(locate=str)
        self._queue: deque[Call] = deque()
        self._finished: Finished = []  # of a chunk, which an interrupt may cut short
        # Every call reseeds the global generators, which here are the caller's own.
        self._undo = ExitStack()
        self._undo.enter_context(generators_preserved())

    def submit(self, calls: Iterable[Call]) -> None:
        self._queue.extend(calls)

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        pass

    def preempt(self, ids: Collection[int]) -> list[int]:
        return []

    def collect(self, patience: float) -> Finished:
        seconds, longest = 0.0, min(self._longest, patience)
        while self._queue:
            call = self._queue.popleft()
            outcome = self._simulator(call.point, call.seed)
            self._finished.append((call, outcome))
            if (seconds := seconds + outcome.seconds) >= longest or outcome.failure:
                break
        finished, self._finished = self._finished, []
        return finished

    def meanwhile(self, deliver: Callable[[Finished], None]) -> AbstractContextManager[None]:
        return nullcontext()

    def salvage(self) -> Iterable[Finished]:
        return [self._finished]

    def withdraw(self) -> int:
        count = len(self._queue)
        self._queue.clear()
        return count

    def close(self) -> None:
        self._simulator.close()
        self._undo.close()
