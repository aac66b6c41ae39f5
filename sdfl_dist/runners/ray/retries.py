"""Calls that were lost with their worker: which to run again, and which to blame."""

from collections import Counter

import ray
from ray.exceptions import OutOfMemoryError

from sdfl_dist.simulators.calls import CRASHED, OUT_OF_MEMORY, Call, Failure, Finished

TRIES = 3  # alone on a worker; bad luck seldom strikes one call so often


class Retries:
    def __init__(self) -> None:
        self._reruns: Counter[int] = Counter()  # by id
        self._deaths: dict[int, list[str]] = {}  # the nodes on which it died alone

    def suspects(self, call: Call) -> bool:
        return call.id in self._reruns

    def record(self, chunk: list[Call], node: str, error: Exception) -> Failure | None:
        """A worker died with these calls. A failure means: do not try again."""
        if len(chunk) == 1:
            deaths = self._deaths.setdefault(chunk[0].id, [])
            deaths.append(node)
            # A node that has gone, as spot nodes do, is not the call's fault.
            if len(deaths) >= TRIES and sum(map(_living_nodes().count, deaths)) >= TRIES:
                return _failure_of(error)
        self._reruns.update(call.id for call in chunk)
        return None

    def with_reruns(self, finished: Finished) -> Finished:
        """The same outcomes, each with the number of its re-runs."""
        if not self._reruns:
            return finished
        return [
            (call, outcome._replace(reruns=self._reruns.pop(call.id, 0)))
            for call, outcome in finished
        ]


def _living_nodes() -> list[str]:
    return [node["NodeID"] for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]


def _failure_of(error: Exception) -> Failure:
    if isinstance(error, OutOfMemoryError):
        advice = "Use fewer workers, or reserve memory with resources={'memory': bytes}."
        return Failure(OUT_OF_MEMORY, f"Ray's memory monitor ended it {TRIES} times. {advice}")
    return Failure(
        CRASHED,
        f"The worker's process ended in all {TRIES} tries: a segmentation fault, a call to exit, "
        "or the system's memory killer. With workers=0 a crash shows in your own process.",
    )
