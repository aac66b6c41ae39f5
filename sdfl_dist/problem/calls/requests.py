"""How calls are asked for."""

from typing import Literal, NamedTuple

from sdfl_dist.utils.arrays import Floats

# The further rounds that may start before a round is in, or as many as keep all workers busy.
Overlap = int | Literal["free"]


class Request(NamedTuple):
    """Replications of a point on the draws `first` to `first + count - 1`.

    Equal draws get equal seeds, so points that share draws are paired.
    """

    point: Floats
    first: int
    count: int  # type: ignore[assignment]
