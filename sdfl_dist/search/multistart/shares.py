"""How the budget, and each round, is shared between exploring and the starts."""

from typing import NamedTuple

from sdfl_dist.search.adaptive import round_size

EXPLORING, RACING = 0.35, 0.7  # of the budget, by which each is over
AMPLE, SHARE_OF_AMPLE = 600, 0.15  # calls; of those beyond, exploring takes less
WIDTH = 1.5  # of exploring, in usual rounds
NARROW = 0.6  # of a usual round, for one start among several
BESIDE_PROBES = 4  # points, beside one probe for each variable
CHALLENGES = 0.5  # of a usual round, at most, for other choices and basins once exploring is over
COMPARING = 0.2  # of a start's calls
FEWEST = 4  # calls that are worth a turn


class Shares(NamedTuple):
    exploring: int
    starts: list[int]
    comparing: int = 0  # for each start that is still in the race


def exploring_calls(total: int) -> float:
    return min(EXPLORING * total, EXPLORING * AMPLE + SHARE_OF_AMPLE * (total - AMPLE))


def explores_again(spent: int, total: int) -> bool:
    """After the budget has been raised."""
    return spent < exploring_calls(total) / 1.3


def calls_of_challengers(usual: int, points: int) -> float:
    return min(points * usual / round_size.UNIT, CHALLENGES * usual)


def calls_of_a_start(usual: int, variables: int) -> float:
    return max(NARROW * usual, variables + BESIDE_PROBES)


def starts_allowed(spent: int, total: int, starts: int) -> int:
    """Successive halving."""
    left = (RACING * total - spent) / (RACING * total - exploring_calls(total) or 1)
    return starts if left > 0.6 else max((starts + 1) // 2, 2) if left > 0 else 1


def starts_affordable(spent: int, total: int, variables: int) -> int:
    """For two narrow rounds each, which leaves the winner its share."""
    return max(int((RACING * total - spent) / (2 * (variables + BESIDE_PROBES))), 1)


def share_out(
    wishes: list[float], turns: list[int], compared: int, left: int, batch: int | None
) -> Shares:
    """The first wish is that of exploring. In a narrow round, those with the fewest turns go."""
    comparing = max(2, round(COMPARING * max(wishes[1:], default=0))) * bool(compared)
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
