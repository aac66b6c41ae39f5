"""Calls that idle workers make before they are asked for.

The driver uses one only when it asks for that very point and seed, and charges it then. So the
result and the count of calls are those of a run without them.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.calls.seeds import BITS, FIRST_HELD_OUT, Seeds
from sdfl_dist.results.running.counts import CallCounts
from sdfl_dist.runners.protocol import LOST
from sdfl_dist.simulators.calls import Call, Finished
from sdfl_dist.store.record import Key, Record, key_of


class Started(NamedTuple):
    draw: int
    id: int


class Lookahead:
    """The record holds the finished ones, each with its draw in the place of an id."""

    def __init__(self, seeds: Seeds, counts: CallCounts, record: Record) -> None:
        self._seeds, self._counts, self._record = seeds, counts, record
        self._running: dict[Key, Started] = {}
        self._claimed: dict[int, Call] = {}  # running, and since asked for as this call
        self._lost: dict[Key, int] = {}  # draws that took their worker along, not to be tried again
        self._ids = self._failures = 0

    @property
    def running_guesses(self) -> set[int]:
        return {each.id for each in self._running.values() if each.draw < FIRST_HELD_OUT}

    def offers(
        self, guesses: Iterable[Request] | None, certain: Iterable[Request], asked: list[Call]
    ) -> tuple[Iterator[Call] | None, Iterator[Call]]:
        likely = None if guesses is None else self._offered(guesses, set(map(key_of, asked)))
        return likely, self._offered(certain, set())

    def _offered(self, requests: Iterable[Request], asked: set[Key]) -> Iterator[Call]:
        """Each counts as started once it is taken."""
        failures, held = self._failures + self._counts.nfail, self._record.made_ahead
        for request in requests:
            point = request.point.tobytes()
            seeds = self._seeds.take(request.first, request.count)
            for draw, seed in enumerate(seeds, request.first):
                key = seed, point
                if not (key in asked or key in self._running or key in held or key in self._lost):
                    self._ids -= 1
                    self._running[key] = Started(draw, self._ids)
                    yield Call(self._ids, request.point, seed)
                    if self._failures + self._counts.nfail > failures:
                        return  # in an outage, one idle worker would fail them all

    def claim(self, calls: list[Call]) -> tuple[Finished, list[Call]]:
        """Of these calls: the finished ones, and those that have not even started."""
        finished, others, held = [], [], self._record.made_ahead
        if not (held or self._running):
            return [], calls
        for call in calls:
            if made := held.pop(key := key_of(call), None):
                finished.append((call, made[1]))
            elif started := self._running.pop(key, None):
                self._claimed[started.id] = call
            else:
                others.append(call)
        return finished, others

    def keep_unasked(self, finished: Finished) -> tuple[Finished, list[Call]]:
        """Keeps what no one has asked for yet. Returns the rest, and calls to make again."""
        if not self._ids:
            return finished, []
        asked: Finished = []
        unasked: Finished = []
        again = []
        for call, outcome in finished:
            if call.id >= 0:
                asked.append((call, outcome))
            elif claimed := self._claimed.pop(call.id, None):
                if outcome is LOST:
                    self._counts.nrerun += 1
                    again.append(claimed)
                else:
                    asked.append((claimed, outcome))
            elif (started := self._running.get(key_of(call))) and started.id == call.id:
                del self._running[key_of(call)]
                self._failures += bool(outcome.failure)
                if outcome is LOST:
                    self._note_loss(key_of(call), started.draw)
                else:
                    unasked.append((call._replace(id=started.draw), outcome))
        if unasked:
            self._record.write_ahead(unasked)
        return asked, again

    def abandon(self, ids: Iterable[int]) -> None:
        gone = set(ids)
        self._running = {key: s for key, s in self._running.items() if s.id not in gone}
        self._counts.nunused += len(gone)

    def close(self, is_final: bool = False) -> None:
        """A run that is not over keeps its calls for the final estimate."""
        self.abandon(self.running_guesses)
        self.discard_before(2**BITS if is_final else FIRST_HELD_OUT)

    def discard_before(self, draw: int) -> None:
        """The search never goes back to earlier draws."""
        held = self._record.made_ahead
        passed = [key for key, (call, _) in held.items() if call.id < draw]
        for key in passed:
            del held[key]
        self._counts.nunused += len(passed)
        self._lost = {key: own for key, own in self._lost.items() if own >= draw}

    def discard_failures(self) -> None:
        """After an outage they say nothing about their points."""
        held = self._record.made_ahead
        for key in [key for key, (_, outcome) in held.items() if outcome.failure]:
            del held[key]
            self._counts.nunused += 1

    def _note_loss(self, key: Key, draw: int) -> None:
        self._lost[key] = draw
        if draw < FIRST_HELD_OUT:
            self._counts.nunused += 1
        else:
            self._counts.nrerun += 1
