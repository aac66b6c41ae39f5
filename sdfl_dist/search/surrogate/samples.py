"""What the search keeps of its calls: a row for each point of each round."""

import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sdfl_dist.search.surrogate.constants import (
    AGEING,
    BAD_SEED,
    CONTRASTS,
    CORE,
    FARTHEST,
    LARGEST,
    MIDDLE,
    MOST_VALUES,
    NEAR,
)
from sdfl_dist.utils.arrays import Flags, Floats


class Called(NamedTuple):
    """A block of calls. The axes of `values` are the point, the seed and the response."""

    points: Floats
    values: Floats


def blocks_of(points: Floats, seeds: Sequence[int], values: Floats, most: int) -> list[Called]:
    """Of single calls in any order, for the last `most` points.

    A block has the seeds that went to the very same points.
    """
    _, point = np.unique(points + 0.0, axis=0, return_inverse=True)
    numbers = point.ravel().tolist()
    kept = set(list(dict.fromkeys(reversed(numbers)))[:most])
    rows_by_seed: dict[int, dict[int, int]] = defaultdict(dict)
    for row, (number, seed) in enumerate(zip(numbers, seeds, strict=True)):
        if number in kept:
            rows_by_seed[seed].setdefault(number, row)
    blocks: dict[frozenset[int], list[dict[int, int]]] = defaultdict(list)
    for own in rows_by_seed.values():
        blocks[frozenset(own)].append(own)
    tables = (np.array([[own[k] for own in block] for k in block[0]]) for block in blocks.values())
    return [Called(points[rows[:, 0]], values[rows]) for rows in tables]


def remoteness(points: Floats, ages: Floats, centre: Floats, steps: Floats) -> Floats:
    """The higher, the less a call says about the centre."""
    gaps = np.minimum(np.abs(points - centre), 1e9 * steps) / steps
    return np.asarray(np.maximum(np.linalg.norm(gaps, axis=1), NEAR) * (1 + AGEING * ages))


def _filled_up(parts: Sequence[Floats]) -> list[Floats]:
    if len({each.shape[1:] for each in parts}) == 1:
        return list(parts)
    shape = np.max([each.shape for each in parts], axis=0)
    gaps = ([(0, 0), *((0, gap) for gap in (shape - each.shape)[1:])] for each in parts)
    return [
        np.pad(each, gap, constant_values=np.nan) for each, gap in zip(parts, gaps, strict=True)
    ]


@dataclass(frozen=True)
class Samples:
    """Means and contrasts have an axis for the responses, which `response` takes away."""

    points: Floats
    rounds: Floats  # points of one round share their seeds
    successes: Floats
    failures: Floats
    means: Floats  # 0 without a success
    contrasts: Floats  # orthonormal, between the replications, so they hold noise alone
    # For the responses whose tails matter: the calls' own values, by seed, filled up with NaN.
    values: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))

    def __post_init__(self) -> None:
        if len(self.values) != len(self.means):
            object.__setattr__(self, "values", np.empty((len(self.means), 0, 0)))

    @classmethod
    def of_round(
        cls, number: int, points: Floats, values: Floats, kept: Sequence[int] = ()
    ) -> Self:
        """The axes of `values` are the point, the seed and the response. NaN is a failure.

        The values of the `kept` responses are kept as they are.
        """
        worked = ~np.isnan(values[:, :, 0])
        failures = (~worked).sum(axis=1).astype(float)
        if worked.any():  # a seed that fails everywhere has no part in the contrasts
            failures -= (~worked.any(axis=0)).sum() * max(1 - BAD_SEED / len(points), 0)
            values, worked = values[:, worked.any(axis=0)], worked[:, worked.any(axis=0)]
        own = values[:, : MOST_VALUES if kept else 0, list(kept)]
        (count, seeds, responses), successes = values.shape, worked.sum(axis=1).astype(float)
        values = values.transpose(0, 2, 1).reshape(count * responses, seeds)
        worked = worked.repeat(responses, axis=0)
        values = np.where(worked, np.clip(values, -LARGEST, LARGEST), 0)
        first = values[np.arange(len(values)), worked.argmax(axis=1)]
        gaps = np.where(worked, values - first[:, None], 0)  # exactly 0 without noise
        shift = gaps.sum(axis=1) / np.maximum(worked.sum(axis=1), 1)
        orders = np.arange(1, CONTRASTS + 1)
        waves = np.cos(np.pi * np.outer(np.arange(seeds) + 0.5, orders) / seeds) * (orders < seeds)
        contrasts = np.where(worked, gaps - shift[:, None], 0) @ waves * np.sqrt(2 / seeds)
        rounds = np.full(len(points), float(number))
        means = (first + shift).reshape(count, responses)
        contrasts = contrasts.reshape(*means.shape, CONTRASTS)
        return cls(points, rounds, successes, failures, means, contrasts, own)

    @classmethod
    def empty(cls, variables: int, responses: int) -> Self:
        return cls.of_round(0, np.empty((0, variables)), np.empty((0, 1, responses)))

    @classmethod
    def of_blocks(cls, number: int, blocks: list[Called], kept: Sequence[int] = ()) -> Self:
        rounds = (cls.of_round(k, *block, kept) for k, block in enumerate(blocks, number))
        return reduce(operator.add, rounds)

    def response(self, column: int | slice) -> Self:
        means, contrasts = map(
            np.ascontiguousarray, (self.means[:, column], self.contrasts[:, column])
        )
        return replace(self, means=means, contrasts=contrasts)

    def valued(self, means: Floats) -> Self:
        """With one response, which has these means and shows no noise."""
        return replace(self, means=means, contrasts=np.zeros((len(self), CONTRASTS)))

    def columns(self) -> list[Floats]:
        return [getattr(self, each.name) for each in fields(self)]

    @property
    def calls(self) -> Floats:
        return self.successes + self.failures

    @property
    def next_round(self) -> int:
        return int(self.rounds.max(initial=0)) + 1

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, rows: Flags | NDArray[np.intp] | slice) -> Self:
        return type(self)(*(column[rows] for column in self.columns()))

    def __add__(self, later: Self) -> Self:
        *pairs, values = zip(self.columns(), later.columns(), strict=True)
        return type(self)(*map(np.concatenate, [*pairs, _filled_up(values)]))

    def followed_by(self, others: Self) -> Self:
        """Whose rounds were counted apart from these."""
        rounds = self.next_round + np.unique(others.rounds, return_inverse=True)[1].astype(float)
        return self + replace(others, rounds=rounds)

    def at(self, point: Floats) -> Self:
        return self[(self.points == point).all(axis=1)]

    def in_steps_from(self, centre: Floats, steps: Floats) -> Self:
        gaps = np.clip(self.points - centre, -FARTHEST * steps, FARTHEST * steps)
        return replace(self, points=gaps / steps)

    def nearest(self, centre: Floats, steps: Floats, most: int) -> Self:
        """The rows that say most about this place, the most telling first."""
        rank = remoteness(self.points, self.rounds.max(initial=0) - self.rounds, centre, steps)
        return self[np.argsort(rank, kind="stable")[:most]]

    def window(self, centre: Floats, steps: Floats, most: int) -> Self:
        """The nearest, less those so far away that they would cost the surrogate its precision."""
        near = self.nearest(centre, steps, most)
        reach = np.where(np.arange(len(near)) < max(CORE, 6 * centre.size), FARTHEST, MIDDLE)
        return near[np.all(np.abs(near.points - centre) <= reach[:, None] * steps, axis=1)]

    def thinned(self, most: int) -> Self:
        """Whole rounds from all over these rows, with the latest among them."""
        if len(self) <= most:
            return self
        _, order = np.unique(-self.rounds, return_inverse=True)
        share = most / len(self)
        return self[np.floor(order * share) > np.floor((order - 1) * share)]

    def tied_with_first(self) -> Flags:
        """The variables that were varied alone, and never changed the first row's value."""
        varied = (self.points != self.points[0]) & (self.successes > 0)[:, None]
        alone = varied & (varied.sum(axis=1) == 1)[:, None]
        changed = (self.means != self.means[0]).any(axis=1, keepdims=True)
        return np.asarray(alone.any(axis=0) & ~(alone & changed).any(axis=0))

    def show_noise(self) -> Flags:
        """For each response, whether any point has given two different values."""
        valued = self[self.successes > 0]
        _, firsts, places = np.unique(valued.points, True, True, axis=0)
        repeats_differ = (valued.means != valued.means[firsts[places.ravel()]]).any(axis=0)
        return np.asarray(self.contrasts.any(axis=(0, 2)) | repeats_differ)
