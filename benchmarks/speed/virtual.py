"""A runner whose workers are simulated. The search, the driver and the schedule are the real ones.

Its clock advances by the calls' given lengths, by Ray's overheads, and by the processor time that
the driver really takes.
"""

import heapq
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import sdfl_dist
from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.runners.protocol import Placement, Usage
from sdfl_dist.runners.ray.worker import LONGEST_DELAY
from sdfl_dist.runners.schedule import RESTART, Schedule
from sdfl_dist.simulators.calls import Call, Finished
from sdfl_dist.simulators.protocol import Simulator

WORKERS_PER_NODE = 8

Length = Callable[[np.ndarray, int], float]  # of a call, in seconds, from its point and seed


class Overheads(NamedTuple):
    """In seconds, for one chunk. `python -m benchmarks.speed.calibration` measures them."""

    handling: float = 0.0  # of the driver's time, half to send it and half to read the reply
    travel: float = 0.0  # the rest of a round trip
    driver_counts: bool = True  # False makes a run repeat exactly

    def __str__(self) -> str:
        return f"{self.handling * 1e3:.2f} ms, {self.travel * 1e3:.2f} ms"


class Run(NamedTuple):
    result: sdfl_dist.Result
    seconds: float
    batches: list[list[Call]]  # without the calls that were made ahead


@dataclass(eq=False)
class Worker:
    node: int
    slowdown: float


class VirtualRunner:
    waiting_for = ""

    def __init__(
        self,
        simulator: Simulator,
        slowdowns: list[float],
        length: Length,
        overheads: Overheads,
        overlap: Overlap,
    ) -> None:
        self._simulator, self._length, self._overheads = simulator, length, overheads
        self._overlap = overlap
        self._schedule: Schedule[Worker] = Schedule(overlap=overlap)
        for number, slowdown in enumerate(slowdowns):
            self._schedule.add(Worker(number // WORKERS_PER_NODE, slowdown), 0.0)
        self.workers = self.capacity = len(slowdowns)
        self.now, self._processor = 0.0, time.thread_time()
        self._events: list[tuple[float, int, Worker, list[Any] | None]] = []
        self._count = 0
        self.batches: list[list[Call]] = []

    @property
    def demand(self) -> int:
        return self._schedule.demand

    @property
    def usage(self) -> Usage:
        return self._schedule.usage

    def submit(self, calls: Iterable[Call]) -> None:
        self.batches.append(list(calls))
        self._schedule.submit(self.batches[-1])

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        self._schedule.offer(guesses, certain)

    def preempt(self, ids: Collection[int]) -> list[int]:
        dropped = []
        for worker in self._schedule.in_the_way(ids, self.now):
            dropped.append(self._schedule.remove(worker, self.now).chunk[0].id)
            self._plan(self.now + RESTART, Worker(worker.node, worker.slowdown), None)
        return dropped

    @contextmanager
    def meanwhile(self, deliver: Callable[[Finished], None]) -> Iterator[None]:
        """What would have happened during the driver's time is played after it."""
        self._dispatch(only_queued=True)
        yield
        if self._overheads.driver_counts and self._overlap:
            self._schedule.count_pause(pause := time.thread_time() - self._processor)
            self._processor, until = time.thread_time(), self.now + pause
            while self._events and self._events[0][0] < until:
                deliver(self.collect(until - self.now))
                until += self._overheads.handling  # which the two threads cannot share
            self.now = max(self.now, until)

    def collect(self, patience: float) -> Finished:
        self._dispatch(only_queued=False)
        if self._schedule.wake_at < self._events[0][0]:
            self.now = max(self.now, self._schedule.wake_at)
            return []
        arrival, _, worker, outcomes = heapq.heappop(self._events)
        self.now = max(self.now, arrival) + self._overheads.handling / 2
        if outcomes is None:
            self._schedule.add(worker, self.now)
        if outcomes is None or worker not in self._schedule.running:
            return []
        calls = self._schedule.finish(worker, [each.seconds for each in outcomes], self.now)
        self._dispatch(only_queued=True)
        return list(zip(calls, outcomes, strict=True))

    def withdraw(self) -> int:
        return self._schedule.withdraw()

    def _dispatch(self, only_queued: bool) -> None:
        if self._overheads.driver_counts:
            self.now += time.thread_time() - self._processor
        for worker, chunk in self._schedule.assign(self.now, only_queued):
            self.now += self._overheads.handling / 2
            outcomes, spent = [], 0.0
            for call in chunk:
                seconds = self._length(call.point, call.seed) * worker.slowdown
                outcomes.append(self._simulator(call.point, call.seed)._replace(seconds=seconds))
                if (spent := spent + seconds) > LONGEST_DELAY:
                    break
            self._plan(self.now + self._overheads.travel + spent, worker, outcomes)
        self._processor = time.thread_time()

    def _plan(self, when: float, worker: Worker, outcomes: list[Any] | None) -> None:
        self._count += 1
        heapq.heappush(self._events, (when, self._count, worker, outcomes))


@contextmanager
def virtual_workers(
    workers: int | list[float], length: float | Length, overheads: Overheads
) -> Iterator[list[VirtualRunner]]:
    """Runs within it use them. A list of `workers` has each one's slowdown."""
    slowdowns = workers if isinstance(workers, list) else [1.0] * workers
    of_call, runners = length if callable(length) else lambda point, seed: length, []

    def open_runner(simulator: Simulator, placement: Placement, *_: object) -> nullcontext:
        runners.append(VirtualRunner(simulator, slowdowns, of_call, overheads, placement.overlap))
        return nullcontext(runners[-1])

    with patch("sdfl_dist.driver.run.open_runner", open_runner):
        yield runners


def simulate_run(
    fun: Callable[..., float],
    x0: Any,
    workers: int | list[float],
    length: float | Length,
    overheads: Overheads,
    **options: Any,
) -> Run:
    with virtual_workers(workers, length, overheads) as runners:
        result = sdfl_dist.minimize(fun, x0, progress=False, **options)
    return Run(result, runners[0].now, runners[0].batches)
