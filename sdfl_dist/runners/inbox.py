"""Ray's answers in the order in which they arrive. `ray.wait` would scan them all each time."""

from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple


class Letter(NamedTuple):
    sender: Any
    answer: Future[Any]


class Inbox:
    def __init__(self) -> None:
        self._letters: SimpleQueue[Letter] = SimpleQueue()

    def expect(self, sender: Any, ref: Any) -> None:
        # The callback holds `ref`, without which Ray may drop the answer.
        ref.future().add_done_callback(lambda done, _=ref: self._letters.put(Letter(sender, done)))

    def next(self, patience: float) -> Letter | None:
        try:
            return self._letters.get(timeout=max(patience, 0))
        except Empty:
            return None
