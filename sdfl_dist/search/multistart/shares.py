"""How the budget, and each round, is shared between exploring and the starts."""

from typing import NamedTuple

from sdfl_dist.search.adaptive.constants import UNIT
from sdfl_dist.search.adaptive.rounds import round_size
from sdfl_dist.search.multistart.constants import (
    AMPLE,
    BESIDE_PROBES,
    CHALLENGES,
    COMPARING,
    EXPLORING,
    FEWEST,
    FEWEST_EXPLORING,
    FIRST,
    FOR_CHOICES,
    LEAST_WIDTH,
    MANY,
    NARROW,
    RACING,
    SHARE_OF_AMPLE,
    WIDTH,
)


class Shares(NamedTuple):
    exploring: int
    starts: list[int]
    comparing: int = 0  # for each start that is still in the race


class Plan(NamedTuple):
    """In calls of the search."""

    spent: int
    total: int
    variables: int  # that a start moves
    alternatives: int  # to the choices that it holds, one change at a time
    starts: int

    @property
    def usual(self) -> int:
        """A round of one search."""
        left = self.total - self.spent
        return max(round_size.next_round(self.spent, left, self.variables, None), 1)

    @property
    def explored(self) -> float:
        """When exploring is over."""
        share = EXPLORING + FOR_CHOICES * min(self.alternatives / MANY, 1)
        return min(share * self.total, share * AMPLE + SHARE_OF_AMPLE * (self.total - AMPLE))

    @property
    def raced(self) -> float:
        return self.explored + RACING * (self.total - self.explored)

    @property
    def explores_again(self) -> bool:
        """After the budget has been raised."""
        return self.spent + 2 * self.usual < self.explored

    @property
    def for_exploring(self) -> float:
        opening = min(FIRST * (self.variables + self.alternatives), self.explored / 2)
        first = 0 if self.spent else opening
        width = max(
            min(WIDTH * self.starts, self.explored / self.usual / FEWEST_EXPLORING), LEAST_WIDTH
        )
        return max(first, self.usual * (width if self.starts > 1 else 1))

    def for_challengers(self, points: int) -> float:
        most = CHALLENGES * (1 + min(self.alternatives / MANY, 1))
        return self.usual * min(points / UNIT, most)

    @property
    def for_a_start(self) -> float:
        return max(NARROW * self.usual, self.variables + BESIDE_PROBES)

    @property
    def starts_affordable(self) -> int:
        """For two narrow rounds each."""
        return max(int((self.raced - self.spent) / (2 * (self.variables + BESIDE_PROBES))), 2)

    def starts_allowed(self, starts: int) -> int:
        """Successive halving."""
        left = (self.raced - self.spent) / (self.raced - self.explored or 1)
        return starts if left > 0.6 else max((starts + 1) // 2, 2) if left > 0 else 1


def planned_rounds(calls: int, variables: int, starts: int, batch: int | None) -> list[int]:
    """Roughly, since it cannot be known how long each start stays in the race."""
    rounds, plan = list[int](), Plan(0, calls, variables, 0, starts)
    while starts > 1 and not batch and plan.spent < plan.raced:
        wish = max(plan.starts_allowed(starts) / 2 * plan.for_a_start, plan.usual)
        if plan.spent + plan.usual < plan.explored:
            wish = plan.for_exploring + plan.for_a_start
        rounds.append(min(round_size.in_units(wish), calls - plan.spent))
        plan = plan._replace(spent=plan.spent + rounds[-1])
    return rounds + round_size.planned_rounds(calls, variables, batch, plan.spent)


def share_out(
    wishes: list[float], turns: list[int], compared: int, left: int, batch: int | None
) -> Shares:
    """The first wish is that of exploring. In a narrow round, those with the fewest turns go."""
    comparing = max(2, round(COMPARING * max(wishes[1:], default=0))) if compared else 0
    calls = batch or round_size.in_units(sum(wishes) + compared * comparing)
    if left < calls or (left < 1.5 * calls and not batch):
        calls = max(left, FEWEST)
    if compared * comparing > calls / 3:
        comparing = 0
    calls -= compared * comparing
    waiting = sorted((k for k, wish in enumerate(wishes) if wish), key=turns.__getitem__)
    going = sorted(waiting[: max(calls // FEWEST, 1)], key=wishes.__getitem__)
    shares = [0] * len(wishes)
    for place, k in enumerate(going):
        fair = round(calls * wishes[k] / sum(wishes[j] for j in going[place:]))
        shares[k] = min(max(fair, FEWEST), calls)
        calls -= shares[k]
    return Shares(shares[0], shares[1:], comparing)
