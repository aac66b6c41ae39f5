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
        self._unread: set[Any] = set()  # senders

    def expect(self, sender: Any, ref: Any) -> None:
        # The callback holds `ref`, without which Ray may drop the answer.
        ref.future().add_done_callback(lambda done, _=ref: self._post(Letter(sender, done)))

    def has_from(self, sender: Any) -> bool:
        return sender in self._unread

    def next(self, patience: float) -> Letter | None:
        try:
            letter = self._letters.get(timeout=max(patience, 0))
        except Empty:
            return None
        self._unread.discard(letter.sender)
        return letter

    def _post(self, letter: Letter) -> None:
        self._unread.add(letter.sender)
        self._letters.put(letter)
