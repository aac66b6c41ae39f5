"""Keeps an executor supplied with calls. The executor is the user's, and is never shut down."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext, suppress
from queue import Empty, SimpleQueue
from statistics import fmean

from sdfl_dist.errors import ClusterError, InputError, SimulatorError
from sdfl_dist.runners.background import collecting
from sdfl_dist.runners.call_times import RECENT
from sdfl_dist.runners.executor import dask_quirks
from sdfl_dist.runners.executor.size import size_of
from sdfl_dist.runners.executor.task import Task, sdfl_dist_call
from sdfl_dist.runners.protocol import Placement, Usage
from sdfl_dist.runners.schedule import demand_of
from sdfl_dist.simulators.calls import Call, Finished, Outcome
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.durations import spoken
from sdfl_dist.utils.text import counted

SHORT = 1.0  # seconds; for shorter calls the next must be waiting when a worker is free
GRACE = 5.0  # seconds that a run which ends early gives its running calls, at least


class ExecutorRunner:
    waiting_for = ""

    def __init__(
        self,
        simulator: Simulator,
        executor: Executor,
        placement: Placement,
        tell: Callable[[str], None],
    ) -> None:
        self._executor, self._most, self._overlap = executor, placement.workers, placement.overlap
        try:
            self._size = size_of(executor)
            if client := dask_quirks.client_of(executor):
                dask_quirks.require_package(client)
        except ClusterError:
            raise
        except Exception as error:  # a cluster that is closed or out of reach
            raise _stopped(error) from error
        known = [count for count in (self._size.workers, self._most) if count]
        if self._overlap == "free" and not known:
            raise InputError(
                'overlap="free" must know how many calls the executor makes at once. Give that '
                "as workers."
            )
        self.workers = self.capacity = min(known, default=1)
        self._task = Task(simulator, self._size.has_threads and self._most != 1)
        if isinstance(executor, ProcessPoolExecutor):
            self._task.pack()
        self._queue: deque[Call] = deque()
        self._out: dict[Future[Outcome], Call] = {}
        self._ended: SimpleQueue[Future[Outcome]] = SimpleQueue()
        self._recent: deque[Outcome] = deque(maxlen=RECENT)
        self._began, self._unused, self._pause = time.monotonic(), 0.0, 0.0
        self._since = self._began
        workers = f"{counted(self.workers, 'worker')} of " if known else ""
        tell(f"{workers}the {type(executor).__name__}")

    @property
    def demand(self) -> int:
        return demand_of(self.workers, self._pause, self._mean)

    @property
    def usage(self) -> Usage:
        seconds = time.monotonic() - self._began
        return Usage(seconds, self._unused / seconds, tuple(each.seconds for each in self._recent))

    def submit(self, calls: Iterable[Call]) -> None:
        self._queue.extend(calls)

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        """An executor's call cannot be taken back, so none is made ahead of need."""

    def preempt(self, ids: Collection[int]) -> list[int]:
        return []

    def collect(self, patience: float) -> Finished:
        self._hand_over()
        try:
            future = self._ended.get(timeout=patience)
        except Empty:
            return []
        if future not in self._out:  # withdrawn
            return []
        outcome = self._outcome(future)
        self._account()
        self._watch(outcome)
        call = self._out.pop(future)
        with suppress(ClusterError):  # the next turn meets it again, once this call is recorded
            self._hand_over()
        return [(call, outcome)]

    @contextmanager
    def meanwhile(self, deliver: Callable[[Finished], None]) -> Iterator[None]:
        began = time.monotonic()
        with collecting(self.collect, deliver) if self._overlap else nullcontext():
            yield
        self._pause = time.monotonic() - began

    def salvage(self) -> Iterator[Finished]:
        """A failure is left out, since whatever ends the run may have caused it."""
        self._take_back()
        patience = max([GRACE, *(2 * each.seconds for each in self._recent)])
        if self._mean > SHORT and (running := sum(not each.done() for each in self._out)):
            logging.getLogger("sdfl_dist").warning(
                f"Waiting up to {spoken(patience)} to record {counted(running, 'running call')}. "
                "Ctrl-C gives them up."
            )
        with suppress(TimeoutError):
            for future in as_completed(list(self._out), patience):
                if not (future.cancelled() or future.exception() or future.result().failure):
                    yield [(self._out.pop(future), future.result())]

    def withdraw(self) -> int:
        self._take_back()
        count = len(self._queue)
        self._queue.clear()
        return count

    def close(self) -> None:
        self._take_back()
        self._task.close()

    @property
    def _mean(self) -> float:
        return fmean(each.seconds for each in self._recent) if self._recent else 0.0

    @property
    def _most_out(self) -> float:
        """A pool starts what it was given even after Ctrl-C, so it gets no more than needed."""
        if self._most and self._most < (self._size.workers or math.inf):
            return self._most
        if self._size.is_fixed:
            return self.workers * (2 if 0 < self._mean < SHORT else 1)
        return self._most or math.inf

    def _hand_over(self) -> None:
        self._account()
        most = self._most_out if self._queue else 0
        while self._queue and len(self._out) < most:
            try:
                future = self._executor.submit(sdfl_dist_call, self._task, self._queue[0])
            except Exception as error:
                raise self._task.cannot_travel or _stopped(error) from error
            self._out[future] = self._queue.popleft()
            future.add_done_callback(self._ended.put)

    def _take_back(self) -> None:
        for future in reversed(list(self._out)):
            if future.cancel():
                self._queue.appendleft(self._out.pop(future))

    def _outcome(self, future: Future[Outcome]) -> Outcome:
        error = CancelledError() if future.cancelled() else future.exception()
        if error is None:
            return future.result()
        if isinstance(error, SimulatorError | KeyboardInterrupt):
            raise error from None
        raise self._task.cannot_travel or _stopped(error) from error

    def _watch(self, outcome: Outcome) -> None:
        """An executor that may grow has at least as many workers as calls have run at once."""
        self._recent.append(outcome)
        if not self._size.is_fixed:
            moment = outcome.began + outcome.seconds / 2
            at_once = sum(0 <= moment - each.began <= each.seconds for each in self._recent)
            self.workers = self.capacity = max(self.workers, min(at_once, self._most or at_once))

    def _account(self) -> None:
        now = time.monotonic()
        passed, self._since = now - self._since, now
        if self._out and not self._queue:
            self._unused += passed * max(1 - len(self._out) / self.workers, 0)


def _stopped(error: BaseException) -> ClusterError:
    if isinstance(error, CancelledError):
        return ClusterError("A call was cancelled in the executor, so the run has stopped.")
    return ClusterError(
        f"The executor makes no more calls, so the run has stopped. {type(error).__name__}: "
        f"{str(error).rstrip('. ')}. Make a new executor. If the simulator crashes its worker, "
        "run it on Ray or as a Command, where a crash is only a failed call."
    )
