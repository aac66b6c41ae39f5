"""Which worker gets which calls, and when. This changes the speed, and never a result.

It knows nothing of Ray and is told the time, so that simulated workers can drive it too.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar

from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.runners.call_times import WORTH_TIMING, CallTimes
from sdfl_dist.runners.protocol import Usage
from sdfl_dist.simulators.calls import Call

SHORTEST = 0.01  # seconds of calls in a chunk; a round trip to a worker costs a tenth of that
LONGEST = 0.25  # seconds; keeps the bar moving and time limits sharp
RESTART = 1.5  # seconds, about, from killing a worker to its successor's first call
UNEVEN = 0.3  # variation of the calls' lengths, above which their order matters
ABOUT_TO_END = 0.5  # of a call's length, before or after it is due
TIMED_SEEDS = 10_000
RECENT_BATCHES = 64
GUESS_RATE = 1000  # a second; beyond that, real calls would wait for the driver to read guesses
FEW_WORKERS = 64  # whose replies cannot hold the driver up for long
GUESSED_BATCHES = 8  # that look-ahead typically offers beyond the current one
SLOWER = 1.5  # than the last, that the driver's next pause may be
LONGEST_PAUSE = 3  # calls' lengths; more calls in stock would leave the search blind for too long


class Located(Hashable, Protocol):
    @property
    def node(self) -> Hashable: ...


W = TypeVar("W", bound=Located)


class Job(NamedTuple):
    chunk: list[Call]
    began: float
    due: float


def demand_of(workers: int, pause: float, call_seconds: float) -> int:
    """A call for each worker, and another for each that ends before the driver has more."""
    ending = SLOWER * pause / call_seconds if call_seconds else 0
    return max(math.ceil(workers * (1 + min(ending, LONGEST_PAUSE))), 1)


class Schedule(Generic[W]):
    def __init__(
        self, goes_alone: Callable[[Call], bool] | None = None, overlap: Overlap = 0
    ) -> None:
        self._pause, self._has_paused = 0.0, False  # seconds that the driver took over a round
        self._overlap = overlap
        self.idle: dict[W, None] = {}  # longest idle first
        self.running: dict[W, Job] = {}  # oldest first
        self.wake_at = math.inf  # when `assign` may have more to give, even if nothing finishes
        self._queue: deque[Call] = deque()
        self._guesses: Iterator[Call] | None = None
        self._certain: Iterator[Call] = iter(())
        self._goes_alone, self._times = goes_alone, CallTimes()
        self._trusted = 1  # sizes at most double, in case the first calls were unusually quick
        self._due = 0.0  # the sum over the running jobs
        self._seconds_by_seed: dict[int, float] = {}
        self._widths: deque[int] = deque(maxlen=RECENT_BATCHES)
        self._seconds = 0.0
        self._since = self._unused = self._available = 0.0  # the last two in worker-seconds

    @property
    def workers(self) -> int:
        return len(self.idle) + len(self.running)

    @property
    def demand(self) -> int:
        return demand_of(self.workers, self._pause, self._times.mean if self._pause else 0)

    @property
    def usage(self) -> Usage:
        idle_share = self._unused / self._available if self._available else 0.0
        return Usage(self._seconds, idle_share, self._times.recent)

    def usable(self, present: int) -> int:
        """The most workers that recent batches could have used. Free overlap uses all there are."""
        calls = max(self._widths, default=1) * (1 if self._guesses is None else GUESSED_BATCHES)
        calls = max(2 * calls, present) if self._overlap == "free" else calls * (1 + self._overlap)
        return math.ceil(calls * min(self._times.seconds / SHORTEST or 1, 1))

    def count_pause(self, seconds: float) -> None:
        self._pause, self._has_paused = self._pause * self._has_paused + seconds, True

    def add(self, worker: W, now: float) -> None:
        self._account(now)
        self.idle[worker] = None

    def remove(self, worker: W, now: float) -> Job | None:
        self._account(now)
        self.idle.pop(worker, None)
        self._times.forget(worker)
        return self._end(worker) if worker in self.running else None

    def submit(self, calls: Iterable[Call]) -> None:
        batch, known = list(calls), self._seconds_by_seed
        if len(batch) > self.workers and self._times.variation > UNEVEN and known:
            # Paired points share seeds, and a seed that took long at one takes long at the next.
            usual = self._times.mean
            batch.sort(key=lambda call: -known.get(call.seed, usual))
        self._queue.extend(batch)
        self._widths.append(len(batch))
        self._has_paused = False

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        self._guesses, self._certain = guesses, certain

    def put_back(self, calls: list[Call]) -> None:
        self._queue.extendleft(reversed(calls))

    def withdraw(self) -> int:
        count = len(self._queue)
        self._queue.clear()
        return count

    def assign(self, now: float, only_queued: bool = False) -> Iterator[tuple[W, list[Call]]]:
        """Gives each idle worker a chunk, while there is work that it should take."""
        self.wake_at = math.inf if self._queue else self._end_of_round(now)
        if not self.idle or (not self._queue and (only_queued or self.wake_at < math.inf)):
            return
        self._account(now)
        slow = self._slow_workers(now)
        fast = self.workers - len(slow)
        while worker := next((each for each in self.idle if each not in slow), None):
            guesses = self._guesses if len(self.running) < self._most_guessing else None
            if not (chunk := self._take(self._size(fast, now)) or self._spare(guesses)):
                break
            yield self._start(worker, chunk, now)
        for worker in [each for each in slow if each in self.idle]:
            # It helps only if the others would not be through the queue before it is done.
            helps = math.ceil(len(self._queue) / fast) >= slow[worker]
            if chunk := self._take(1) if helps else self._spare(None):
                yield self._start(worker, chunk, now)

    def finish(self, worker: W, seconds: list[float], now: float) -> list[Call]:
        """The worker made the first calls of its chunk, which are returned, in these times."""
        self._account(now)
        chunk, done = self._end(worker).chunk, len(seconds)
        self.idle[worker] = None
        self.put_back(chunk[done:])
        self._times.record((worker, worker.node), seconds, now)
        self._trusted = max(self._trusted, 2 * done)
        if self._times.seconds > WORTH_TIMING:
            if len(self._seconds_by_seed) > TIMED_SEEDS:
                self._seconds_by_seed.clear()
            self._seconds_by_seed.update(zip((call.seed for call in chunk), seconds, strict=False))
        return chunk[:done]

    def in_the_way(self, ids: Collection[int], now: float) -> list[W]:
        """Workers on these calls that queued ones would get sooner if they were restarted."""
        willing = len(self.idle.keys() - self._slow_workers(now).keys())
        lacking, mean = len(self._queue) - willing, self._times.mean
        if lacking <= 0:
            return []
        # A call that is long overdue is likely to go on for as long again.
        waits = {
            worker: abs(job.began + mean - now)
            for worker, job in self.running.items()
            if job.chunk[0].id in ids
        }
        slowest = sorted(waits, key=lambda worker: -waits[worker])[:lacking]
        return [worker for worker in slowest if waits[worker] > 2 * RESTART]

    @property
    def _most_guessing(self) -> float:
        return max(GUESS_RATE * self._times.seconds, FEW_WORKERS)

    def _end_of_round(self, now: float) -> float:
        """While the round is about to end, spare work would only stand in the next one's way."""
        if not self.running or self._times.variation > UNEVEN:
            return math.inf
        due, margin = next(reversed(self.running.values())).due, ABOUT_TO_END * self._times.seconds
        return due + margin if due - margin < now < due + margin else math.inf

    def _slow_workers(self, now: float) -> dict[W, float]:
        if not self._times.suspects or self._overlap == "free":  # no round waits for them
            return {}
        all_of = {w: self._times.slowdown((w, w.node), now) for w in (*self.idle, *self.running)}
        slow = {worker: slowdown for worker, slowdown in all_of.items() if slowdown > 1}
        return slow if len(slow) < len(all_of) else {}

    def _size(self, workers: int, now: float) -> int:
        seconds = self._times.seconds
        if not seconds or seconds > LONGEST / 2:
            return 1
        # With this many, it ends when the batch would if all workers ended together.
        under_way = max(self._due - len(self.running) * now, 0) / seconds
        share = (len(self._queue) + under_way) / workers
        careful = share / (1 + 2 * self._times.variation)
        wanted = max(careful, min(share, SHORTEST / seconds))
        return max(1, min(int(wanted + 0.5), int(LONGEST / seconds), self._trusted))

    def _take(self, size: int) -> list[Call]:
        chunk = [self._queue.popleft()] if self._queue else []
        while self._queue and len(chunk) < size:
            if self._goes_alone and any(map(self._goes_alone, (chunk[0], self._queue[0]))):
                break
            chunk.append(self._queue.popleft())
        return chunk

    def _spare(self, guesses: Iterator[Call] | None) -> list[Call]:
        """One at a time, so that the worker is soon free for real work."""
        call = (guesses and next(guesses, None)) or next(self._certain, None)
        return [call] if call else []

    def _start(self, worker: W, chunk: list[Call], now: float) -> tuple[W, list[Call]]:
        del self.idle[worker]
        self.running[worker] = job = Job(chunk, now, now + len(chunk) * self._times.seconds)
        self._due += job.due
        return worker, chunk

    def _end(self, worker: W) -> Job:
        job = self.running.pop(worker)
        self._due = self._due - job.due if self.running else 0.0
        return job

    def _account(self, now: float) -> None:
        passed, self._since = now - self._since, now
        self._available += passed * self.workers
        if self.workers:
            self._seconds += passed
        if self.running and not self._queue:
            self._unused += passed * len(self.idle)
