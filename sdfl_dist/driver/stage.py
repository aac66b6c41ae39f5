"""A stage proposes rounds of calls and is given their values. It knows no runner."""

from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.simulators.calls import Finished

Meanwhile = Callable[[], AbstractContextManager[object]]  # within it, calls go on being made
Script = Generator[list[Request], list[Replications], None]


class Proposal(NamedTuple):
    requests: list[Request]
    plan: Any = None  # plain data, which comes back in the round
    reserve: float = 0.0  # seconds that must be left when it ends
    # For idle workers: what may be asked for next, likeliest first, and what will be.
    guesses: Iterable[Request] | None = None
    certain: Iterable[Request] = ()


class Stage:
    overlaps = False  # it can propose while its rounds are out, and hear of them in parts
    is_at_rest = True  # a run that is saved now can go on from here

    def propose(self) -> Proposal | None:
        """None until it has heard of all its rounds. If it has, the stage is over."""
        raise NotImplementedError

    def hear(self, rounds: list[Round], meanwhile: Meanwhile) -> None:
        """Oldest first. One that is not over will be given again."""
        raise NotImplementedError

    def learn(self, calls: Finished) -> None:
        """Finished calls that it never asked for. Its last proposal may not have been made."""

    def finish(self) -> None:
        pass

    def successors(self) -> "list[Stage]":
        """Of the last stage: further ones, which could not be made before it was over."""
        return []

    def save(self) -> None:
        """Bring the run's state up to date."""


class Scripted(Stage):
    """One round after the other, from a generator. A resumed run plays it from its beginning."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._requests: list[Request] | None = None

    def propose(self) -> Proposal | None:
        if self._requests is None:
            self._requests = next(self._script, None)
        self.is_at_rest = self._requests is None
        return None if self._requests is None else Proposal(self._requests)

    def hear(self, rounds: list[Round], meanwhile: Meanwhile) -> None:
        self._requests = None
        with suppress(StopIteration):
            self._requests = self._script.send(rounds[0].samples())
