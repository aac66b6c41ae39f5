"""What all of a run's calls show of each output, and a few calls at one point might not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.utils.arrays import Floats

FADING = 0.7  # of the largest jump so far, with each batch that shows a smaller one
REMEMBERED, FEWEST_REMEMBERED, MOST_NUMBERS = 256, 32, 50_000  # points; the means at them


class Range(NamedTuple):
    lowest: float = math.inf
    highest: float = -math.inf
    calls: float = 0
    zeros: float = 0
    ones: float = 0
    jump: float = 0  # between two calls at one point, lately

    @property
    def is_binary(self) -> bool:
        return self.zeros + self.ones == self.calls > 0


@dataclass
class Experience:
    names: tuple[str, ...] = ()
    ranges: Floats = field(default_factory=lambda: np.empty((0, len(Range._fields))))
    # The calls and the outputs' means at each of the latest points, by the point's bytes.
    visits: dict[bytes, tuple[int, Floats]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._places = {name: place for place, name in enumerate(self.names)}

    def range_of(self, name: str) -> Range:
        place = self._places.get(name)
        return Range() if place is None else Range(*self.ranges[place].tolist())

    def shows_noise(self, names: Sequence[str]) -> bool:
        places = self._places
        return bool(self.ranges[[places[name] for name in names if name in places], -1].any())

    def means_at(self, point: Floats) -> dict[str, float]:
        _, means = self.visits.get(point.tobytes(), (0, np.empty(0)))
        return dict.fromkeys(self.names, math.nan) | dict(
            zip(self.names, means.tolist(), strict=False)
        )

    def watch(self, points: Sequence[Floats], samples: Sequence[Replications]) -> None:
        """In the order asked for, so that it does not depend on the workers."""
        if not (together := Replications.joined(samples)).names:
            return
        if together.names != self.names:
            self._add_names(together.names)
        table = together.of(self.names)
        sizes = np.array([sample.size for sample in samples])
        starts = (np.cumsum(sizes) - sizes)[sizes > 0]
        lows, highs = np.fmin.reduceat(table, starts), np.fmax.reduceat(table, starts)
        counts = np.add.reduceat(~np.isnan(table), starts, dtype=int)
        with np.errstate(all="ignore"):  # of huge values, and of outputs without any
            gaps = np.nan_to_num(table - lows.repeat(sizes[sizes > 0], axis=0))
            means = lows + np.add.reduceat(gaps, starts) / counts  # exact without noise
            jumps = [np.fmax.reduce(highs - lows)]
            visited = (point for point, size in zip(points, sizes, strict=True) if size)
            for point, calls, now in zip(visited, counts.max(axis=1).tolist(), means, strict=True):
                jumps += self._visit(point.tobytes(), calls, now)
        lowest, highest, *_, jump = self.ranges.T
        np.fmin(lowest, np.fmin.reduce(lows), out=lowest)
        np.fmax(highest, np.fmax.reduce(highs), out=highest)
        self.ranges[:, 2:5] += np.array([counts.sum(0), (table == 0).sum(0), (table == 1).sum(0)]).T
        latest = np.fmax.reduce(jumps)
        jump[:] = np.where(latest > 0, np.fmax(latest, FADING * jump), jump)
        for key in list(self.visits)[
            : -min(max(MOST_NUMBERS // len(self.names), FEWEST_REMEMBERED), REMEMBERED)
        ]:
            del self.visits[key]

    def _add_names(self, names: tuple[str, ...]) -> None:
        self.names = tuple(dict.fromkeys([*self.names, *names]))
        new = np.tile(Range(), (len(self.names) - len(self.ranges), 1))
        self.ranges = np.vstack([self.ranges, new])
        self.__post_init__()

    def _visit(self, key: bytes, calls: int, means: Floats) -> list[Floats]:
        """Returns how far the means are from the point's earlier ones, if it has any."""
        earlier, before = self.visits.pop(key, (0, means))
        if not earlier:
            self.visits[key] = calls, means
            return []
        before = np.append(before, means[before.size :])
        change = means - before
        pooled = before + np.nan_to_num(change) * (calls / (earlier + calls))
        self.visits[key] = earlier + calls, np.where(np.isnan(before), means, pooled)
        return [np.abs(change)]
