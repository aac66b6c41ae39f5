"""Ray's answers in the order in which they arrive. `ray.wait` would scan them all each time."""

from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple


class Reply(NamedTuple):
    sender: Any
    answer: Future[Any]


class ReplyQueue:
    def __init__(self) -> None:
        self._replies: SimpleQueue[Reply] = SimpleQueue()
        self._unread: set[Any] = set()  # senders

    def expect(self, sender: Any, ref: Any) -> None:
        # The callback holds `ref`, without which Ray may drop the answer.
        ref.future().add_done_callback(lambda done, _=ref: self._post(Reply(sender, done)))

    def has_from(self, sender: Any) -> bool:
        return sender in self._unread

    def next(self, patience: float) -> Reply | None:
        try:
            reply = self._replies.get(timeout=max(patience, 0))
        except Empty:
            return None
        self._unread.discard(reply.sender)
        return reply

    def _post(self, reply: Reply) -> None:
        self._unread.add(reply.sender)
        self._replies.put(reply)
