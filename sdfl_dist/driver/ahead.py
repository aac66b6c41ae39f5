"""Calls that idle workers make before they are asked for.

The driver uses one only when it asks for that very point and seed, and charges it then. So the
result and the count of calls are those of a run without them.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sdfl_dist.driver.record import Key, Record, key_of
from sdfl_dist.driver.tally import Tally
from sdfl_dist.runners.protocol import LOST, Call, Finished
from sdfl_dist.search.protocol import Request
from sdfl_dist.seeds import FIRST_HELD_OUT, Seeds


class Started(NamedTuple):
    draw: int
    ticket: int


class Ahead:
    """The record holds the finished ones, each with its draw in the place of a ticket."""

    def __init__(self, seeds: Seeds, tally: Tally, record: Record) -> None:
        self._seeds, self._tally, self._record = seeds, tally, record
        self._running: dict[Key, Started] = {}
        self._claimed: dict[int, Call] = {}  # running, and since asked for as this call
        self._lost: dict[Key, int] = {}  # draws that took their worker along, not to be tried again
        self._tickets = self._failures = 0

    @property
    def running_guesses(self) -> set[int]:
        return {each.ticket for each in self._running.values() if each.draw < FIRST_HELD_OUT}

    def offered(self, requests: Iterable[Request], asked: set[Key]) -> Iterator[Call]:
        """Each counts as started once it is taken."""
        failures, held = self._failures + self._tally.nfail, self._record.made_ahead
        for request in requests:
            point = request.point.tobytes()
            seeds = self._seeds.take(request.first, request.count)
            for draw, seed in enumerate(seeds, request.first):
                key = seed, point
                if not (key in asked or key in self._running or key in held or key in self._lost):
                    self._tickets -= 1
                    self._running[key] = Started(draw, self._tickets)
                    yield Call(self._tickets, request.point, seed)
                    if self._failures + self._tally.nfail > failures:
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
                self._claimed[started.ticket] = call
            else:
                others.append(call)
        return finished, others

    def sift(self, finished: Finished) -> tuple[Finished, list[Call]]:
        """Keeps what no one has asked for yet. Returns the rest, and calls to make again."""
        asked: Finished = []
        unasked: Finished = []
        again = []
        for call, outcome in finished:
            if call.ticket >= 0:
                asked.append((call, outcome))
            elif claimed := self._claimed.pop(call.ticket, None):
                if outcome is LOST:
                    self._tally.nrerun += 1
                    again.append(claimed)
                else:
                    asked.append((claimed, outcome))
            elif (started := self._running.get(key_of(call))) and started.ticket == call.ticket:
                del self._running[key_of(call)]
                self._failures += bool(outcome.failure)
                if outcome is LOST:
                    self._note_loss(key_of(call), started.draw)
                else:
                    unasked.append((call._replace(ticket=started.draw), outcome))
        if unasked:
            self._record.write_ahead(unasked)
        return asked, again

    def abandon(self, tickets: Iterable[int]) -> None:
        gone = set(tickets)
        self._running = {key: s for key, s in self._running.items() if s.ticket not in gone}
        self._tally.nunused += len(gone)

    def discard_before(self, draw: int) -> None:
        """The search never goes back to earlier draws."""
        held = self._record.made_ahead
        passed = [key for key, (call, _) in held.items() if call.ticket < draw]
        for key in passed:
            del held[key]
        self._tally.nunused += len(passed)
        self._lost = {key: own for key, own in self._lost.items() if own >= draw}

    def discard_failures(self) -> None:
        """After an outage they say nothing about their points."""
        held = self._record.made_ahead
        for key in [key for key, (_, outcome) in held.items() if outcome.failure]:
            del held[key]
            self._tally.nunused += 1

    def _note_loss(self, key: Key, draw: int) -> None:
        self._lost[key] = draw
        if draw < FIRST_HELD_OUT:
            self._tally.nunused += 1
        else:
            self._tally.nrerun += 1
