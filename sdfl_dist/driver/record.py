"""What the driver asks of a run folder."""

from sdfl_dist.driver.state import RunState
from sdfl_dist.runners.protocol import Call, Finished
from sdfl_dist.simulators.outcome import Outcome


class Record:
    """Keeps nothing new. Its backlog is the calls that finished after the last checkpoint.

    A resumed run asks for the same calls again, and so works its way through the backlog.
    """

    def __init__(self, backlog: Finished | None = None) -> None:
        self.backlog = len(backlog or ())
        self._by_call: dict[tuple[int, bytes], list[tuple[Call, Outcome]]] = {}
        for call, outcome in backlog or ():
            self._by_call.setdefault(_key(call), []).append((call, outcome))

    def recall(self, calls: list[Call]) -> tuple[Finished, list[Call]]:
        """The calls that the backlog answers, and the others."""
        recalled, others = [], []
        for call in calls:
            if known := self._by_call.get(_key(call)):
                recalled.append((call, known.pop(0)[1]))
            else:
                others.append(call)
        self.backlog -= len(recalled)
        if not self.backlog:
            self._by_call.clear()
        return recalled, others

    def drop_backlog(self) -> Finished:
        left = [pair for pairs in self._by_call.values() for pair in pairs]
        self.backlog, self._by_call = 0, {}
        return left

    def write(self, finished: Finished, workers: int) -> None:
        pass

    def checkpoint(self, state: RunState, urgent: bool) -> None:
        """`state` accounts for every call written. Unless it is urgent, this may be skipped."""


def _key(call: Call) -> tuple[int, bytes]:
    return call.seed, call.point.tobytes()
