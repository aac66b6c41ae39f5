"""How busy the workers were while the run was going."""

from array import array
from typing import Any, NamedTuple

import numpy as np

from sdfl_dist.utils.arrays import Floats

# The journal does not mark a stop. Between two calls a driver needs less than this many seconds,
# and a new one needs more to start.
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

    def utilisation(self) -> Utilisation | None:
        if not self._calls:
            return None
        calls = np.frombuffer(self._calls).reshape(-1, 3)
        began, seconds, workers = calls[np.argsort(calls[:, 0], kind="stable")].T
        began = began - began[0]
        gaps = np.append(0, began[1:] - np.maximum.accumulate(began + seconds)[:-1])
        paused = np.cumsum(np.where(gaps > SHORTEST_PAUSE, gaps, 0))
        began -= paused
        ended = np.sort(began + seconds)
        if not (length := ended[-1]):
            return None
        bins = int(np.clip(length / SHORTEST_BIN, 1, MOST_BINS))
        edges = np.linspace(0, length, bins + 1)
        times = np.append(began, length)
        offered = np.interp(edges, times, np.append(0, np.cumsum(workers * np.diff(times))))
        used = _time_since(began, edges) - _time_since(ended, edges)
        available = np.diff(offered) / np.diff(edges)
        busy = np.clip(np.diff(used) / np.diff(edges), 0, available)  # hosts' clocks differ
        return Utilisation(edges, busy, available, float(paused[-1]))


def _time_since(events: Floats, moments: Floats) -> Floats:
    """For each moment, the total time that has passed since each of the sorted events."""
    past = np.searchsorted(events, moments)
    total: Floats = past * moments - np.append(0, np.cumsum(events))[past]
    return total
