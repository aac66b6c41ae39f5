"""The runner for `workers=0`."""

import random
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from sdfl_dist.runners.protocol import Usage
from sdfl_dist.simulators.calls import Call, Finished
from sdfl_dist.simulators.protocol import Simulator


class InProcess:
    workers = capacity = demand = 1
    usage, waiting_for = Usage(), ""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        simulator.open(locate=str)
        self._queue: deque[Call] = deque()
        # Every call reseeds the global generators, which here are the caller's own.
        self._python_state, self._numpy_state = random.getstate(), np.random.get_state()

    def submit(self, calls: Iterable[Call]) -> None:
        self._queue.extend(calls)

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        pass

    def preempt(self, ids: Collection[int]) -> list[int]:
        return []

    def collect(self, patience: float) -> Finished:
        call = self._queue.popleft()
        return [(call, self._simulator(call.point, call.seed))]

    def meanwhile(self, deliver: Callable[[Finished], None]) -> AbstractContextManager[None]:
        return nullcontext()

    def withdraw(self) -> int:
        count = len(self._queue)
        self._queue.clear()
        return count

    def close(self) -> None:
        self._simulator.close()
        random.setstate(self._python_state)
        np.random.set_state(self._numpy_state)
