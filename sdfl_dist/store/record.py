"""What a run records, and what a resumed run recalls. `RunFolder` adds the files."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from sdfl_dist.results.counts import CallCounts
from sdfl_dist.results.state import RunState
from sdfl_dist.simulators.calls import Call, Finished, Outcome
from sdfl_dist.store.reading import Contents

Key = tuple[int, bytes]  # seed and point


class Record:
    """Keeps nothing new. Its backlog is the calls that finished after the last checkpoint.

    A resumed run asks for the same calls again, and so works its way through the backlog.
    """

    def __init__(self, contents: Contents | None = None, ahead: Finished | None = None) -> None:
        backlog, state = (contents.backlog, contents.state) if contents else ([], None)
        self.contents, self.backlog = contents, len(backlog)
        self._first_id = state.counts.next_id if state else 0
        self._by_call: dict[Key, Finished] = {}
        for call, outcome in backlog:
            self._by_call.setdefault(key_of(call), []).append((call, outcome))
        self.made_ahead: dict[Key, tuple[Call, Outcome]] = {
            key_of(made[0]): made for made in ahead or () if key_of(made[0]) not in self._by_call
        }

    @property
    def uncharged(self) -> int:
        """A call from before the checkpoint was left running by a time limit, and charged then."""
        return sum(call.id >= self._first_id for call, _ in self.waiting())

    def waiting(self) -> Finished:
        return [each for same in self._by_call.values() for each in same]

    def departs(self, asked: Iterable[Key]) -> bool:
        """Whether the recorded run made other calls before it had finished these."""
        times = Counter(asked if self.backlog else ())
        known = sum(min(count, len(self._by_call.get(key, ()))) for key, count in times.items())
        return known < min(times.total(), self.backlog)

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

    def charge_backlog(self, counts: CallCounts) -> None:
        """Charge the recorded calls that no one is going to ask for."""
        counts.nfev += self.uncharged
        for call, outcome in self.waiting():
            counts.next_id = max(counts.next_id, call.id + 1)
            counts.count(call, outcome)
        self.backlog, self._by_call = 0, {}

    def write(self, finished: Finished, workers: int) -> None:
        pass

    def write_ahead(self, finished: Finished) -> None:
        self.made_ahead |= {key_of(made[0]): made for made in finished}

    def write_sweep(self, row: dict[str, Any]) -> None:
        """A row of the history with `next_call`, or `nfev`, `x` and `fun` for a move in between."""

    def checkpoint(self, state: Callable[[], RunState], urgent: bool) -> None:
        """`state()` accounts for all that was written. Unless urgent, this may be skipped."""


def key_of(call: Call) -> Key:
    return call.seed, call.point.tobytes()
