"""How busy the workers were while the run was going."""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.store.files.times import Stint
from sdfl_dist.utils.arrays import Floats

# Format 1 did not mark a stop. Between two calls a driver needs less than this many seconds, and
# a new one needs more to start.
SHORTEST_PAUSE = 1.0
MOST_BINS = 60
SHORTEST_BIN = 0.02  # seconds; the journal gives a call's start to the millisecond


class Utilisation(NamedTuple):
    edges: Floats  # seconds of running time
    busy: Floats  # the mean number of workers in a call, between two edges
    available: Floats
    paused: float  # seconds left out

    @property
    def share(self) -> float:
        return float(self.busy.sum() / self.available.sum())


class CallIntervals:
    def __init__(self) -> None:
        self._calls = array("d")

    def add(self, row: dict[str, Any]) -> None:
        if row.get("began"):  # older releases did not record it
            self._calls.extend((row["began"], row["duration"], max(row["workers"], 1)))

    def utilisation(self, stints: Sequence[Stint] = ()) -> Utilisation | None:
        if not self._calls:
            return None
        calls = np.frombuffer(self._calls).reshape(-1, 3)
        began, seconds, workers = calls[np.argsort(calls[:, 0], kind="stable")].T
        pauses = _pauses(began, np.maximum.accumulate(began + seconds), stints)
        origin = min(began[0], stints[0].started if stints else np.inf)
        last = max((began + seconds).max(), (stints and stints[-1].stopped) or 0)
        # A host's clock may put a call inside a pause.
        moments = np.append(began, last) - origin
        stops, resumes = (np.sort(pauses[:, side]) - origin for side in (0, 1))
        moments -= _time_since(stops, moments) - _time_since(resumes, moments)
        began = np.maximum.accumulate(moments[:-1])
        ended = np.sort(began + seconds)
        if not (length := max(ended[-1], moments[-1])):
            return None
        bins = int(np.clip(length / SHORTEST_BIN, 1, MOST_BINS))
        edges = np.linspace(0, length, bins + 1)
        times = np.append(began, length)
        offered = np.interp(edges, times, np.append(0, np.cumsum(workers * np.diff(times))))
        used = _time_since(began, edges) - _time_since(ended, edges)
        available = np.diff(offered) / np.diff(edges)
        busy = np.clip(np.diff(used) / np.diff(edges), 0, available)  # hosts' clocks differ
        return Utilisation(edges, busy, available, float(np.diff(pauses).sum()))


def _pauses(began: Floats, latest_end: Floats, stints: Sequence[Stint]) -> Floats:
    """From each stop to the next start. A driver that was killed stopped with its last call."""
    unmarked = began[1:] < (stints[0].started if stints else np.inf)
    gaps = np.column_stack([latest_end[:-1], began[1:]])
    pauses = gaps[unmarked & (np.diff(gaps)[:, 0] > SHORTEST_PAUSE)].tolist()
    for before, stint in zip([None, *stints], stints, strict=False):
        earlier = latest_end[began < stint.started][-1:].tolist()
        if marks := earlier + ([before.stopped or before.started] if before else []):
            pauses.append([min(max(marks), stint.started), stint.started])
    return np.reshape(pauses, (-1, 2))


def _time_since(events: Floats, moments: Floats) -> Floats:
    """For each moment, the total time that has passed since each of the sorted events."""
    past = np.searchsorted(events, moments)
    total: Floats = past * moments - np.append(0, np.cumsum(events))[past]
    return total
