"""Rare losses: calls far above the others at their own point. They are kept apart from the samples.

Among the samples, a few such calls would be compressed by the warp, or be taken for a cliff, or
drown all the others. A cliff goes with the place, on any seed, and a loss goes with the seed. So
only a point that has been run on another seed can show one.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sdfl_dist.search.surrogate.constants import (
    BLOW_UP,
    CONTRASTS,
    EXPLODING,
    FAR_ABOVE,
    FINE,
    LARGEST,
    MOST_SUSPECTS,
    QUARTILE_OVER_MEDIAN,
    RECENT,
    SUSPECT,
)
from sdfl_dist.search.surrogate.samples import Called, Samples
from sdfl_dist.utils.arrays import Flags, Floats


@dataclass(frozen=True)
class Losses:
    """A row for each call that had one."""

    points: Floats
    seeds: Floats  # equal for the calls of one seed
    sharing: Floats  # the points that ran on that seed
    usual: Floats  # the objective there on an ordinary day
    rises: Floats  # of each response, above its ordinary value

    @classmethod
    def from_table(cls, table: Floats, variables: int, responses: int) -> Self:
        table = table.reshape(-1, variables + 3 + responses)
        points, middle, rises = np.split(table, [variables, variables + 3], axis=1)
        return cls(points, middle[:, 0], middle[:, 1], middle[:, 2], rises)

    def table(self) -> Floats:
        return np.column_stack([getattr(self, field.name) for field in fields(self)])

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, rows: Flags | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, later: Self) -> Self:
        table = np.vstack([self.table(), later.table()])
        return self.from_table(table, self.points.shape[1], self.rises.shape[1])


def set_apart(
    earlier: Samples, blocks: list[Called], column: int
) -> tuple[Samples, list[Called], Losses]:
    """The losses among the new calls, and among earlier single calls at the same points.

    A new call that had one gets its point's ordinary value instead.
    """
    points = np.vstack([earlier.points, *(block.points for block in blocks)])
    owners, seeds, values = _calls(earlier, blocks)
    objective, recent = values[:, column], slice(max(len(earlier) - RECENT, 0), None)
    level, scatter = _level_and_scatter(objective[recent])
    scatter = max(scatter, _scatter_of_replications(earlier[recent].response(column)))
    is_call = np.append(earlier.successes == 1, np.ones(len(seeds) - len(earlier), bool))
    is_high = is_call & (objective - level > FAR_ABOVE * scatter) & (scatter > 0)
    is_high &= ~_are_blow_ups(objective - level, scatter, recent)
    is_new = np.arange(len(seeds)) >= len(earlier)

    ordinary = np.full(values.shape, np.nan)
    for point in np.unique(points[len(earlier) :], axis=0) if is_high.any() else ():
        here = (points == point).all(axis=1)[owners] & ~np.isnan(objective)
        if (here & is_high).any():
            rows = np.flatnonzero(here)[np.argsort(objective[here])]
            ordinary[here] = values[rows[(rows.size - 1) // 2]]
    rises = objective - ordinary[:, column]
    is_loss = (
        is_high
        & (rises > 0)
        & (ordinary[:, column] - level < np.minimum(FINE * rises, FAR_ABOVE * scatter))
    )
    for row in np.flatnonzero(is_loss):  # it speaks for the other high calls on its seed
        mates = is_high & (seeds == seeds[row]) & ~(rises > 0)
        ordinary[mates & ~is_loss], is_loss = ordinary[row], is_loss | mates

    _, places, counts = np.unique(seeds, return_inverse=True, return_counts=True)
    columns = seeds, counts[places].astype(float), ordinary[:, column], values - ordinary
    found = Losses(points[owners[is_loss]], *(each[is_loss] for each in columns))
    values = np.where(is_loss[:, None], ordinary, values)[is_new]
    parts = np.split(values, np.cumsum([block.values[..., 0].size for block in blocks]))
    cleaned = [
        Called(b.points, part.reshape(b.values.shape))
        for b, part in zip(blocks, parts, strict=False)
    ]
    return earlier[~is_loss[~is_new]], cleaned, found


def suspects(samples: Samples, since: int, centre: Floats, steps: Floats) -> Floats:
    """High single calls of the latest blocks, which may be a bad place or a bad day."""
    samples = samples[samples.successes > 0]
    level, scatter = _level_and_scatter(samples.means[-2 * RECENT :])
    squares = (samples.in_steps_from(centre, steps).points ** 2).sum(axis=1)
    rises = (samples.means - level) / np.maximum((1 + squares) / SUSPECT, 1)  # as a bowl rises
    is_open = (rises > FAR_ABOVE * scatter) & (samples.rounds >= since) & (samples.successes == 1)
    rows = [row for row in np.flatnonzero(is_open) if len(samples.at(samples.points[row])) == 1]
    rows.sort(key=lambda row: squares[row])
    _, one_of_each_seed = np.unique(samples.rounds[rows], return_index=True)
    return np.asarray(
        samples.points[rows][np.sort(one_of_each_seed)][: MOST_SUSPECTS if scatter else 0]
    )


def _are_blow_ups(heights: Floats, scatter: float, recent: slice) -> Flags:
    """As losses, these would price whole regions out on one call's word. The walls take them."""
    ordinary_range = max(scatter, -np.nanmin(heights, initial=0), np.nan_to_num(heights[0]))
    is_huge = heights / BLOW_UP >= ordinary_range
    huge = heights[recent][is_huge[recent]]
    # Where values explode, as an unstable system's do, the merely high ones are the same cliff.
    return np.asarray(is_huge | bool(huge.size and huge.max() / EXPLODING > huge.min()))


def _calls(earlier: Samples, blocks: list[Called]) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Which point, the seed and the responses: for each earlier sample, and then each new call."""
    calls_at, seeds = [1] * len(earlier), [earlier.rounds]
    values = [np.where(earlier.successes[:, None] > 0, earlier.means, np.nan)]
    for number, block in enumerate(blocks, earlier.next_round):
        count, replications, responses = block.values.shape
        calls_at += [replications] * count
        seeds.append(np.tile(number + np.arange(replications) / replications, count))
        values.append(block.values.reshape(-1, responses).clip(-LARGEST, LARGEST))
    return np.arange(len(calls_at)).repeat(calls_at), np.concatenate(seeds), np.vstack(values)


def _level_and_scatter(values: Floats) -> tuple[float, float]:
    if not (values := values[~np.isnan(values)]).size:
        return 0.0, 0.0
    level = float(np.median(values))
    return level, float(np.median(np.abs(values - level)))


def _scatter_of_replications(samples: Samples) -> float:
    """In place of the median deviation, which is too small where most calls tie, as 0 and 1 do."""
    if not len(samples := samples[samples.successes > 1]):
        return 0.0
    counts = np.minimum(samples.successes - 1, CONTRASTS)
    scatters = np.hypot.reduce(samples.contrasts, axis=1) / np.sqrt(counts)
    return float(np.quantile(scatters, 0.75)) / QUARTILE_OVER_MEDIAN
