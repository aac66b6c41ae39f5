"""The finished calls of each design. They are all that such a run has to remember."""

from collections.abc import Iterable

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.designs import Designs
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.results.running.rounds import Round
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.search.race.calls import Calls, ranges
from sdfl_dist.simulators.calls import Call, Outcome
from sdfl_dist.utils.arrays import Counts, Floats

STRIDE = 2**32  # a call's key is its design times this, plus its replication


class DesignCalls:
    """Designs that have the same point count as one."""

    def __init__(self, designs: Designs, seeds: Seeds) -> None:
        self._designs, self._seeds, self._size = designs, seeds, len(designs.distinct)
        self._keys, self._outputs = np.empty(0, np.int64), Replications()  # in the keys' order

    def add(self, points: Iterable[Floats], seeds: Counts, outputs: Replications) -> None:
        """Those at other points, or without a seed of this run, are left out."""
        numbers = np.array([self._designs.by_point.get(x.tobytes(), -1) for x in points], np.int64)
        is_ours = (numbers >= 0) & (seeds > 0) & (seeds <= self._seeds.max_seed)
        replications = self._seeds.replications(self._seeds.draws(seeds[is_ours]))
        self._add(numbers[is_ours] * STRIDE + replications, outputs[is_ours])

    def add_finished(self, finished: Iterable[tuple[Call, Outcome]], goal: Goal) -> None:
        rows = [(call.point, call.seed, Replications.of_outcome(own)) for call, own in finished]
        if rows:
            points, seeds, outputs = zip(*rows, strict=True)
            calls = Replications.joined(outputs).with_derived(goal, np.array(points))
            self.add(points, np.array(seeds), calls)

    @property
    def names(self) -> tuple[str, ...]:
        return self._outputs.names

    def add_round(self, of: Round) -> None:
        places = np.flatnonzero(~np.isinf(of.values))
        self._add(self._keys_of(of)[places], of.at(places))

    def whole(self, most: int = STRIDE) -> tuple[Calls, Replications]:
        """Each design's calls up to its first gap: later ones would favour quick seeds."""
        design, replication = np.divmod(self._keys, STRIDE)
        is_whole = replication == np.arange(design.size) - np.searchsorted(design, design)
        rows = is_whole & (replication < most)
        calls = Calls(self._size, design[rows], replication[rows], np.empty((rows.sum(), 0)))
        return calls, self._outputs[rows]

    def asked(self, out: list[Round]) -> Counts:
        """For each design, its calls up to the first one that is neither made nor out."""
        design, replication = np.divmod(self._known(out), STRIDE)
        is_whole = replication == np.arange(design.size) - np.searchsorted(design, design)
        return np.bincount(design[is_whole], minlength=self._size)

    def requests(self, out: list[Round], firsts: Counts, counts: Counts) -> list[Request]:
        """For so many replications of each design, but for those that are made or out."""
        keys = ranges(np.arange(self._size) * STRIDE + firsts, counts)
        keys = keys[~np.isin(keys, self._known(out))]
        runs = np.flatnonzero(np.diff(keys, prepend=-2) != 1)
        lengths = np.diff(runs, append=keys.size)
        (designs, starts) = np.divmod(keys[runs], STRIDE)
        return [
            Request(self._designs.distinct[design], *draws)
            for design, start, length in np.column_stack([designs, starts, lengths]).tolist()
            for draws in self._seeds.of_replications(start, start + length)
        ]

    def _known(self, out: list[Round]) -> Counts:
        return np.unique(np.concatenate([self._keys, *map(self._keys_of, out)]))

    def _keys_of(self, of: Round) -> Counts:
        points, draws, counts = zip(*of.requests, strict=True)
        numbers = np.array([self._designs.by_point[point.tobytes()] for point in points])
        firsts = numbers * STRIDE + self._seeds.replications(np.array(draws))
        return ranges(firsts, np.array(counts))

    def _add(self, keys: Counts, outputs: Replications) -> None:
        self._keys, rows = np.unique(np.append(self._keys, keys), return_index=True)
        self._outputs = Replications.joined([self._outputs, outputs])[rows]
