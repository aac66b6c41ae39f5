"""What the driver and a runner say to each other."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from sdfl_dist.arrays import Floats
from sdfl_dist.simulators.outcome import Outcome


class Placement(NamedTuple):
    """Where calls run, and for how long each may."""

    workers: int | None
    address: str | None
    resources: dict[str, float]
    timeout: float | None


class Call(NamedTuple):
    ticket: int  # counts the calls of a run in the order in which they were asked for
    point: Floats
    seed: int


Finished = list[tuple[Call, Outcome]]


class Runner(Protocol):
    @property
    def workers(self) -> int:
        """How many can make calls now."""

    def submit(self, calls: Iterable[Call]) -> None:
        """Queue the calls; they start in this order."""

    def collect(self, patience: float) -> Finished:
        """The calls that have finished, in any order; none, if `patience` seconds pass first."""

    def withdraw(self) -> int:
        """Drop the calls that have not started, and return their number."""

    def close(self) -> None:
        """Abandon the running calls and give the workers back."""
