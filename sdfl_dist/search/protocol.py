"""What the driver and a search say to each other."""

from collections.abc import Generator, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from sdfl_dist.problem.profiles import Profile, Prospect, RareLosses
from sdfl_dist.problem.target import Fit
from sdfl_dist.utils.arrays import Floats

T = TypeVar("T")


class Request(NamedTuple):
    """Replications of a point on the draws `first` to `first + count - 1`.

    Equal draws get equal seeds, so points that share draws are paired.
    """

    point: Floats
    first: int
    count: int  # type: ignore[assignment]


class Batch(NamedTuple):
    requests: list[Request]
    # What may be asked for next, likeliest first. It is read lazily, if at all, before the values
    # are sent.
    guesses: Iterable[Request] = ()


class Answer(NamedTuple):
    point: Floats
    # The surrogate's view of each constraint on outputs, where there is a model:
    binds: Sequence[bool] = ()
    holds: Sequence[bool] = ()
    fit: Fit | None = None  # of a calibration
    profiles: Sequence[Profile] = ()  # for each variable
    prices: Sequence[float] = ()  # of the constraints on outputs, and then of the others
    prospect: Prospect | None = None
    optima: Sequence[tuple[Floats, float]] = ()  # the other ones, and how much higher each is
    losses: RareLosses | None = None


# A step of the search yields batches. For each request it is sent the outputs that the goal needs,
# a row for each call, NaN where one failed. The driver may drop it at any yield.
Asking = Generator[Batch, list[Floats], T]


class Search(Protocol):
    """A minimisation. A sweep that the driver has dropped at a yield counts as over."""

    @property
    def converged(self) -> bool: ...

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
    def next_draw(self) -> int:
        """Between sweeps, the first draw that the search may still ask for."""

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        """One pass over the coordinates. `batch` is the calls that the user wants in a round."""

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        """Between sweeps, take in finished calls whose values it was never sent.

        There is a row for each, if any, in the order asked for, with NaN for a failed one. From
        now on it uses no draw below `next_draw`.
        """

    def checkpoint(self) -> dict[str, Any]:
        """Between sweeps, all that it needs to go on bit for bit, as strict JSON."""

    def restore(self, record: dict[str, Any]) -> None:
        """Make a fresh search the one that gave this checkpoint."""

    def answer(self) -> Answer:
        """The point to report if the run ends now."""
