"""What a run records, and what a resumed run recalls. `RunFolder` adds the files."""

from collections.abc import Callable, Iterator
from typing import Any

from sdfl_dist.results.running.counts import CallCounts
from sdfl_dist.results.running.state import RunState
from sdfl_dist.simulators.calls import Call, Finished, Outcome
from sdfl_dist.store.files.settings_file import FORMAT
from sdfl_dist.store.reading import Contents

Key = tuple[int, bytes]  # seed and point

ELSEWHERE = (
    "The run was resumed with another processor or other libraries, where the search rounds "
    "differently. It used every finished call, but the same seed may not repeat this run."
)
UPGRADED = (
    "The run was begun by an earlier release, whose search chose other points. It used every "
    "finished call, but the same seed will not repeat this run."
)


class Record:
    """Keeps nothing new. Its backlog is the calls that finished after the last checkpoint.

    A resumed run asks for the same calls again, and so works its way through the backlog.
    """

    def __init__(self, contents: Contents | None = None, ahead: Finished | None = None) -> None:
        backlog, state = (contents.backlog, contents.state) if contents else ([], None)
        self.contents, self.backlog = contents, len(backlog)
        self._first_id = state.counts.next_id if state else 0
        self._out = [each.ids for each in state.out] if state else []
        self._keys = {call.id: key_of(call) for call, _ in backlog}
        self._by_call: dict[Key, Finished] = {}
        for call, outcome in backlog:
            self._by_call.setdefault(key_of(call), []).append((call, outcome))
        self.made_ahead: dict[Key, tuple[Call, Outcome]] = {
            key_of(made[0]): made for made in ahead or () if key_of(made[0]) not in self._by_call
        }

    @property
    def uncharged(self) -> int:
        """Any other call was left running by a time limit, and charged then."""
        ids = (call.id for call, _ in self.waiting())
        return sum(k >= self._first_id or any(k in own for own in self._out) for k in ids)

    @property
    def why_it_departs(self) -> str:
        return UPGRADED if self.contents and self.contents.format < FORMAT else ELSEWHERE

    def waiting(self) -> Finished:
        return [each for same in self._by_call.values() for each in same]

    def departs(self, calls: list[Call]) -> bool:
        """Whether the recorded run made other calls under these numbers."""
        if not self.backlog:
            return False
        recorded = {self._keys[call.id] for call in calls if call.id in self._keys}
        return not recorded <= set(map(key_of, calls))

    def recall(self, calls: list[Call]) -> tuple[Finished, list[Call]]:
        """The calls that the backlog answers, and the others."""
        if not self.backlog:
            return [], calls
        recalled, others = [], []
        for call in calls:
            if known := self._by_call.get(key_of(call)):
                recalled.append((call, known.pop(0)[1]))
            else:
                others.append(call)
        self.backlog -= len(recalled)
        if not self.backlog:
            self._by_call, self._keys = {}, {}
        return recalled, others

    def charge_backlog(self, counts: CallCounts) -> None:
        """Charge the recorded calls that no one is going to ask for."""
        counts.nfev += self.uncharged
        for call, outcome in self.waiting():
            counts.next_id = max(counts.next_id, call.id + 1)
            counts.count(call, outcome)
        self.backlog, self._by_call, self._keys = 0, {}, {}

    def write(self, finished: Finished, workers: int) -> None:
        pass

    def earlier_calls(self) -> Iterator[tuple[Call, Outcome]]:
        """Those that finished before the run was opened."""
        return iter(())

    def write_asked(self, calls: list[Call]) -> None:
        pass

    def write_ahead(self, finished: Finished) -> None:
        self.made_ahead |= {key_of(made[0]): made for made in finished}

    def write_sweep(self, row: dict[str, Any]) -> None:
        """A row of the history with `next_call`, or `nfev`, `x` and `fun` for a move in between."""

    def checkpoint(self, state: RunState, update: Callable[[], None], urgent: bool) -> None:
        """If it is due or urgent. After `update`, the state accounts for all that was written."""


def key_of(call: Call) -> Key:
    return call.seed, call.point.tobytes()
