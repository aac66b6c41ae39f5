"""What the driver and a search say to each other."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.goals.target import Fit
from sdfl_dist.problem.profiles import Front, Profile, Prospect, RareLosses
from sdfl_dist.utils.arrays import Floats


class Batch(NamedTuple):
    requests: list[Request]
    # What may be asked for next, likeliest first. It is read lazily, if at all, before the values
    # are heard.
    guesses: Iterable[Request] = ()
    plan: Any = ()  # what the search must know of it then: JSON, with arrays


class Heard(NamedTuple):
    """Of a batch. One that is not whole will be heard again."""

    plan: Any
    # For each request, the outputs that the goal needs: a row for each call, NaN where one failed.
    # None if any of its calls is still out.
    values: Sequence[Any]
    is_whole: bool = True


class Cost(NamedTuple):
    """Of a constraint."""

    binds: bool | None = None  # None if the calls cannot tell
    price: float = math.nan


class Answer(NamedTuple):
    point: Floats
    holds: Sequence[bool] = ()  # each constraint on outputs, by the surrogate if there is one
    fit: Fit | None = None  # of a calibration
    profiles: Sequence[Profile] = ()  # for each variable
    costs: Sequence[Cost] = ()  # of the constraints on outputs, and then of the others
    prospect: Prospect | None = None
    optima: Sequence[tuple[Floats, float]] = ()  # the other ones, and how much higher each is
    losses: RareLosses | None = None
    safety_cost: float = math.nan  # of backing off
    front: Front | None = None  # of a trade-off, whose `point` is a compromise among these


class Search(Protocol):
    """A minimisation. The driver may drop any batch, and its sweep then counts as over."""

    @property
    def converged(self) -> bool: ...

    @property
    def overlaps(self) -> bool:
        """Whether it can now propose a round while another is out."""

    @property
    def x(self) -> Floats: ...

    @property
    def value(self) -> float:
        """Its own estimate at x, which selection has biased low."""

    @property
    def replications(self) -> int: ...

    @property
    def steps(self) -> Floats: ...

    @property
    def need(self) -> float:
        """The share of the calls in `back_off` that it takes to confirm x."""

    def back_off(self, calls: int) -> None:
        """From now on, keep the margin that so many fresh seeds would confirm. 0 keeps none."""

    def propose(self, calls_left: int, batch: int | None, is_alone: bool = True) -> Batch:
        """The next round, on fresh draws. `batch` is the calls that the user wants in it.

        Unless it `is_alone`, earlier rounds are still out.
        """

    def hear(self, rounds: Sequence[Heard]) -> bool:
        """Take in their values, oldest first. True if that ends a sweep."""

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        """Between sweeps, take in finished calls whose values it was never sent.

        There is a row for each, if any, in the order asked for, with NaN for a failed one. From
        now on it uses no draw below `next_draw`.
        """

    def reuse(self, points: Floats, seeds: Sequence[int], outputs: Floats, left: int) -> bool:
        """Take in the calls of other runs, which may lie anywhere. False to be offered them later.

        It has so many calls `left`.
        """

    def checkpoint(self) -> dict[str, Any]:
        """Between sweeps, all that it needs to go on bit for bit: strict JSON, with arrays."""

    def restore(self, record: dict[str, Any]) -> None:
        """Make a fresh search the one that gave this checkpoint."""

    def answer(self) -> Answer:
        """The point to report if the run ends now."""

    def safer(self, shortfall: Shortfall) -> Answer | None:
        """Another, which makes up for what the first has turned out to lack."""
