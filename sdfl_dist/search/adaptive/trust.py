"""How far the surrogate may move, which follows from how its last moves fared."""

from enum import Enum
from typing import NamedTuple

from sdfl_dist.search.adaptive.constants import (
    MOST_MISSES,
    RADIUS,
    RECOVERY,
    SHORTEST_RADIUS,
    THETA,
)


class Verdict(Enum):
    """Of a round's calls on the move that led to it."""

    STANDS = "stands"
    OPEN = "open"
    FAILED = "failed"


class Trust(NamedTuple):
    radius: float = RADIUS  # steps from the incumbent
    misses: int = 0  # moves that have failed since one stood

    @property
    def is_lost(self) -> bool:
        """Then the next round probes the incumbent, and those calls alone decide the move."""
        return self.misses >= MOST_MISSES

    def after(self, verdict: Verdict, length: float) -> "Trust":
        """`length` is that of the move, in steps."""
        if verdict is Verdict.FAILED:
            return Trust(max(THETA * min(self.radius, length), SHORTEST_RADIUS), self.misses + 1)
        if verdict is Verdict.STANDS:
            return Trust()
        return Trust(min(RECOVERY * self.radius, RADIUS), 0 if self.is_lost else self.misses)
