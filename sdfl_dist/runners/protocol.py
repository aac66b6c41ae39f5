"""What the driver and a runner say to each other."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from sdfl_dist.problem.calls.requests import Overlap
from sdfl_dist.simulators.calls import Call, Finished, failed


class Placement(NamedTuple):
    """Where calls run, and for how long each may."""

    workers: int | None
    address: str | None
    resources: dict[str, float]
    timeout: float | None
    deadline: float = math.inf  # of the run, on the monotonic clock; no wait goes past it
    overlap: Overlap = 0
    one_by_one: bool = (
        True  # in this process, no finished call waits for the next to be handed over
    )
    executor: Executor | None = None  # in the place of Ray


class Usage(NamedTuple):
    """Of the workers so far."""

    seconds: float = 0.0  # in which there have been any
    idle_share: float = 0.0  # of their time, in which the search had no call for them
    lengths: tuple[float, ...] = ()  # of recent calls


# For a call made ahead whose worker died. Only the driver knows if it is worth another worker.
LOST = failed("was lost with its worker")


class Runner(Protocol):
    @property
    def workers(self) -> int:
        """How many can make calls now."""

    @property
    def capacity(self) -> int:
        """How many it may have once all have started."""

    @property
    def demand(self) -> int:
        """The unfinished calls that it takes to keep every worker busy."""

    @property
    def usage(self) -> Usage: ...

    @property
    def waiting_for(self) -> str:
        """If the deadline has passed and it has no worker: what kept it from having one."""

    def submit(self, calls: Iterable[Call]) -> None:
        """Queue calls that the driver waits for."""

    def offer(self, guesses: Iterator[Call] | None, certain: Iterator[Call]) -> None:
        """Calls for workers that would be idle, until the next offer. One that is taken starts."""

    def preempt(self, ids: Collection[int]) -> list[int]:
        """Abandon those of these running calls that hold up queued ones, and say which."""

    def collect(self, patience: float) -> Finished:
        """The calls that have finished, in any order; none, if `patience` seconds pass first."""

    def meanwhile(self, deliver: Callable[[Finished], None]) -> AbstractContextManager[None]:
        """While the driver computes in the body, calls go on being started and delivered."""

    def salvage(self) -> Iterable[Finished]:
        """The run ends early: the calls that have finished, or that cannot be kept from it."""

    def withdraw(self) -> int:
        """Drop the submitted calls that have not started, and return their number."""

    def close(self) -> None:
        """Abandon the running calls and give the workers back."""
