"""What the driver asks of a run folder."""

from sdfl_dist.driver.state import RunState
from sdfl_dist.driver.tally import Tally
from sdfl_dist.runners.protocol import Call, Finished
from sdfl_dist.simulators.outcome import Outcome

Key = tuple[int, bytes]  # seed and point


class Record:
    """Keeps nothing new. Its backlog is the calls that finished after the last checkpoint.

    A resumed run asks for the same calls again, and so works its way through the backlog.
    """

    def __init__(self, backlog: Finished | None = None, ahead: Finished | None = None) -> None:
        self.backlog = len(backlog or ())
        self._by_call: dict[Key, Finished] = {}
        for call, outcome in backlog or ():
            self._by_call.setdefault(key_of(call), []).append((call, outcome))
        self.made_ahead: dict[Key, tuple[Call, Outcome]] = {
            key_of(made[0]): made for made in ahead or () if key_of(made[0]) not in self._by_call
        }

    def recall(self, calls: list[Call]) -> tuple[Finished, list[Call]]:
        """The calls that the backlog answers, and the others."""
        recalled, others = [], []
        for call in calls:
            if known := self._by_call.get(key_of(call)):
                recalled.append((call, known.pop(0)[1]))
            else:
                others.append(call)
        self.backlog -= len(recalled)
        if not self.backlog:
            self._by_call.clear()
        return recalled, others

    def write_off(self, tally: Tally) -> None:
        """Charge the recorded calls that a resumed run does not ask for, on another path."""
        tally.nfev += self.backlog
        for pairs in self._by_call.values():
            for call, outcome in pairs:
                tally.count(call, outcome)
        self.backlog, self._by_call = 0, {}

    def write(self, finished: Finished, workers: int) -> None:
        pass

    def write_ahead(self, finished: Finished) -> None:
        self.made_ahead |= {key_of(made[0]): made for made in finished}

    def checkpoint(self, state: RunState, urgent: bool) -> None:
        """`state` accounts for every call written. Unless it is urgent, this may be skipped."""


def key_of(call: Call) -> Key:
    return call.seed, call.point.tobytes()
