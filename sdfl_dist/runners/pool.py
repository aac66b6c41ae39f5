"""The Ray runner: a queue of calls, handed in chunks to whichever worker is free."""

import sys
from collections import deque
from collections.abc import Iterable
from typing import cast

import ray
from ray.exceptions import RayError

from sdfl_dist.errors import SimulatorError
from sdfl_dist.runners.chunking import Chunker
from sdfl_dist.runners.crew import Actor, Crew, Ref
from sdfl_dist.runners.protocol import Call, Finished, Placement
from sdfl_dist.runners.shipping import Parcel, warn_of_copied_generator
from sdfl_dist.runners.worker import Reply
from sdfl_dist.simulators.function import Function


class Pool:
    def __init__(self, simulator: Function, parcel: Parcel, placement: Placement) -> None:
        warn_of_copied_generator(simulator, parcel)
        self._queue: deque[Call] = deque()
        self._running: dict[Ref, tuple[Actor, list[Call]]] = {}
        self._chunker = Chunker()
        self._crew = Crew(simulator, parcel, placement)
        try:
            self._idle = self._crew.wait_for_start()
        except BaseException:
            self._crew.dismiss([])
            raise

    def submit(self, calls: Iterable[Call]) -> None:
        self._queue.extend(calls)

    def collect(self, patience: float) -> Finished:
        self._dispatch()
        ready, _ = ray.wait([*self._crew.loading, *self._running], timeout=patience)
        if not ready:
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
            chunk = [self._queue.popleft() for _ in range(size)]
            actor = self._idle.pop()
            self._running[actor.run.remote(chunk)] = actor, chunk

    def _receive(self, ref: Ref) -> Finished:
        actor, chunk = self._running.pop(ref)
        try:
            reply = cast(Reply, ray.get(ref))
        except RayError as error:
            raise _died(chunk) from error
        self._idle.append(actor)
        self._chunker.record(len(chunk), reply.seconds)
        for stream, text in zip((sys.stdout, sys.stderr), reply.printed, strict=True):
            if text:
                stream.write(text)
                stream.flush()
        return list(zip(chunk, reply.outcomes, strict=True))


def _died(chunk: list[Call]) -> SimulatorError:
    x, seed = chunk[0].point.tolist(), chunk[0].seed
    others = f" or one of the {len(chunk) - 1} after it" if chunk[1:] else ""
    return SimulatorError(
        f"A worker died during the call at x={x} with seed={seed}{others}. The simulator may have "
        "crashed or run out of memory; with workers=0 a crash shows in this process.",
        x,
        seed,
    )
