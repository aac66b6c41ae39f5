"""The calls in each round. They follow from the budget or from `batch`, never from the workers."""

import math

from sdfl_dist.search.adaptive.constants import (
    EXTRA,
    EXTRA_SHARED,
    FEWEST_POINTS,
    FEWEST_ROUNDS,
    GROWTH,
    MOST_POINTS,
    MOST_ROUNDS,
    UNIT,
)


def next_round(spent: int, left: int, variables: int, batch: int | None) -> int:
    if batch:
        return min(batch, left)
    calls = spent + left
    size = max(math.sqrt(calls), calls / MOST_ROUNDS, GROWTH * spent, 1.2 * variables)
    if not spent:  # there may be no noise
        size = min(size, 3 * (2 * variables + EXTRA))
    size = min(in_units(size), max(calls // FEWEST_ROUNDS, FEWEST_POINTS + 1))
    is_scrap = spent and left < min(size / 4, UNIT)  # not worth a wait: the final estimate gets it
    return left if left < 1.5 * size and not is_scrap else size


def split(calls: int, variables: int, noise_is_shared: bool = False) -> tuple[int, int]:
    """A round's points, and the replications of each."""
    wanted = 2 * variables + (EXTRA_SHARED if noise_is_shared else EXTRA)
    replications = max(1, math.ceil(calls / wanted - 0.5))
    return max(calls // replications, FEWEST_POINTS), replications


def split_without_noise(left: int, variables: int, batch: int | None) -> tuple[int, int]:
    wanted = in_units(2 * variables + EXTRA + UNIT / 4)
    return max(min(batch or wanted, max(wanted, MOST_POINTS), left), FEWEST_POINTS), 1


def planned_rounds(calls: int, variables: int, batch: int | None, spent: int = 0) -> list[int]:
    """The calls in each further round of a noisy run."""
    rounds = list[int]()
    while True:
        size = math.prod(split(next_round(spent, calls - spent, variables, batch), variables))
        if (spent := spent + size) > calls:
            return rounds
        rounds.append(size)


def gap_factor(calls: int, variables: int, batch: int | None) -> float:
    """The typical gap with this batch over the default's, from `benchmarks.quality.batch_size`."""
    usual, given = (max(len(planned_rounds(calls, variables, b)), 1) for b in (None, batch))
    return max(1.0, float((1 + (8 / given) ** 1.6) / (1 + (8 / usual) ** 1.6)))


def in_units(calls: float) -> int:
    return UNIT * max(1, round(calls / UNIT))
