"""The Ray runner: a queue of calls, handed in chunks to whichever worker is free."""

import math
import sys
import time
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple, cast

import ray
from ray.exceptions import RayError

from sdfl_dist.runners.chunking import Chunker
from sdfl_dist.runners.crew import Crew, Member, Ref
from sdfl_dist.runners.losses import Losses
from sdfl_dist.runners.protocol import Call, Finished, Placement
from sdfl_dist.runners.shipping import Parcel, warn_of_copied_generator
from sdfl_dist.runners.worker import Reply
from sdfl_dist.simulators.function import Function
from sdfl_dist.simulators.outcome import TIMED_OUT, Failure, Outcome


class Job(NamedTuple):
    member: Member
    chunk: list[Call]
    began: float


class Pool:
    def __init__(self, simulator: Function, parcel: Parcel, placement: Placement) -> None:
        warn_of_copied_generator(simulator, parcel)
        self._timeout = placement.timeout or math.inf
        self._queue: deque[Call] = deque()
        self._running: dict[Ref, Job] = {}  # oldest first
        self._chunker, self._losses = Chunker(), Losses()
        self._crew = Crew(simulator, parcel, placement)
        try:
            self._idle = self._crew.wait_for_start()
        except BaseException:
            self._crew.dismiss([])
            raise

    @property
    def workers(self) -> int:
        return max(len(self._idle) + len(self._running), 1)

    def submit(self, calls: Iterable[Call]) -> None:
        self._queue.extend(calls)

    def collect(self, patience: float) -> Finished:
        self._dispatch()
        oldest = next(iter(self._running), None)
        left = self._timeout - self._age(oldest) if oldest else math.inf
        if left <= 0:  # unless it has finished, and only we are late
            done, _ = ray.wait([oldest], timeout=0)
            return self._receive(oldest) if done else self._time_out(oldest)
        ready, _ = ray.wait([*self._running, *self._crew.loading], timeout=min(patience, left))
        if not ready:
            self._crew.explain_wait(has_workers=bool(self._running or self._idle))
            return []
        if ready[0] in self._crew.loading:
            self._idle += self._crew.loaded(ready[0])
            return []
        return self._receive(ready[0])

    def withdraw(self) -> int:
        count = len(self._queue)
        self._queue.clear()
        return count

    def close(self) -> None:
        self._crew.dismiss(self._idle)

    def _dispatch(self) -> None:
        while self._queue and self._idle:
            workers = len(self._idle) + len(self._running)
            size = self._chunker.size(len(self._queue), len(self._idle), workers)
            chunk = [self._queue.popleft()]
            while len(chunk) < size and not any(map(self._goes_alone, (chunk[0], self._queue[0]))):
                chunk.append(self._queue.popleft())
            member = self._idle.pop()
            self._running[member.actor.run.remote(chunk)] = Job(member, chunk, time.monotonic())

    def _goes_alone(self, call: Call) -> bool:
        """It may have to take the blame for a hang or a crash."""
        return self._timeout < math.inf or self._losses.suspects(call)

    def _age(self, ref: Ref) -> float:
        return time.monotonic() - self._running[ref].began

    def _receive(self, ref: Ref) -> Finished:
        try:
            reply = cast(Reply, ray.get(ref))
        except RayError as error:
            return self._recover(ref, error)
        member, chunk, _ = self._running.pop(ref)
        self._idle.append(member)
        done = len(reply.outcomes)
        self._queue.extendleft(reversed(chunk[done:]))
        self._chunker.record(done, reply.seconds)
        for stream, text in zip((sys.stdout, sys.stderr), reply.printed, strict=True):
            if text:
                stream.write(text)
                stream.flush()
        return self._losses.settle(list(zip(chunk[:done], reply.outcomes, strict=True)))

    def _recover(self, ref: Ref, error: RayError) -> Finished:
        """The worker died. Its calls run again, unless one has now killed too many."""
        seconds, (member, chunk, _) = self._age(ref), self._running.pop(ref)
        self._crew.replace(member)
        # Others may have died with it, and must not count against the call that meets them.
        self._crew.recheck(self._idle)
        self._idle = []
        if failure := self._losses.record(chunk, error):
            return self._losses.settle(
                [(chunk[0], Outcome(math.nan, failure, seconds, member.host, time.time() - seconds))]
            )
        self._queue.extendleft(reversed(chunk))
        return []

    def _time_out(self, ref: Ref) -> Finished:
        """Only killing the worker ends a call that hangs in C code."""
        seconds, (member, (call,), _) = self._age(ref), self._running.pop(ref)
        self._crew.replace(member)
        failure = Failure(TIMED_OUT, f"It ran for longer than timeout={self._timeout:g} seconds.")
        return self._losses.settle([(call, Outcome(math.nan, failure, seconds, member.host, time.time() - seconds))])
