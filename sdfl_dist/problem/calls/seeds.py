"""Seeds as a keyed permutation of a counter: they never collide and ignore who runs them."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdfl_dist.utils.checks import refusal, whole

BITS = 31  # many simulators take a positive 32-bit signed integer and nothing larger
MAX_SEED = 2**BITS - 1
FEWEST_SEEDS = 20
ROUNDS = 4
BLOCK = 1024  # seeds made at a time; one NumPy call per batch would cost more than short calls do

# Draws from here up belong to the final estimate, those below to the search.
FIRST_HELD_OUT = 2**BITS - 2**26

Words = NDArray[np.uint64]


class Seeds:
    """`rng` holds what repeats the run.

    Under a `max_seed`, the search and the final estimate each have half of the seeds, and go round
    them again if they run out.
    """

    def __init__(self, rng: Any, max_seed: Any = None) -> None:
        given = MAX_SEED if max_seed is None else whole("max_seed", max_seed, FEWEST_SEEDS, 32767)
        self.max_seed = min(given, MAX_SEED)
        self._bits = self.max_seed.bit_length()
        self._mask = np.uint64(2**self._bits - 1)
        if rng is None:
            rng = np.random.SeedSequence().entropy
        self.rng = copy.deepcopy(rng)
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            wanted = "None, an integer of at least 0, or a NumPy Generator or SeedSequence"
            raise refusal("rng", rng, wanted) from None
        self.keys = generator.integers(2**BITS, size=(ROUNDS, 2), dtype=np.uint64)
        self._first = 0
        self._block: list[int] = []
        self._skipped = np.empty(0, np.int64), np.empty(0, np.int64)  # places, in each half

    @classmethod
    def restored(cls, rng: Any, keys: list[list[int]], max_seed: int | None) -> "Seeds":
        seeds = cls(0, max_seed)
        seeds.rng, seeds.keys = rng, np.array(keys, dtype=np.uint64)
        return seeds

    def avoiding(self, seen: NDArray[np.int64]) -> "Seeds":
        """The same, less these. Under a `max_seed` the search may still have them."""
        seeds = Seeds.restored(self.rng, self.keys.tolist(), self.max_seed)
        draws = np.unique(seeds.draws(seen[(seen > 0) & (seen <= self.max_seed)]))
        own, held_out = draws[draws < FIRST_HELD_OUT], draws[draws >= FIRST_HELD_OUT]
        if self.max_seed < MAX_SEED:
            own = own[:0]
        seeds._skipped = own, held_out - FIRST_HELD_OUT
        return seeds

    @property
    def half(self) -> int:
        """The seeds that the final estimate has. The search has at least as many."""
        return self.max_seed // 2 - self._skipped[1].size

    def take(self, first: int, count: int) -> list[int]:
        """The seeds of the draws `first` to `first + count - 1`, each in 1..`max_seed`."""
        offset = first - self._first
        if offset < 0 or offset + count > len(self._block):
            draws = np.arange(max(count, BLOCK), dtype=np.int64) + first
            own, held_out, start = draws, draws - FIRST_HELD_OUT, FIRST_HELD_OUT
            if self.max_seed < MAX_SEED:
                start = self.max_seed // 2
                own, held_out = own % start, held_out % self.half
            own, held_out = map(_passing_over, self._skipped, (own, held_out))
            places = np.where(draws < FIRST_HELD_OUT, own, start + held_out)
            seeds = self._in_range(self._permute, places.astype(np.uint64) + np.uint64(1))
            self._first, self._block, offset = first, seeds.tolist(), 0
        return self._block[offset : offset + count]

    def draws(self, seeds: NDArray[np.int64]) -> NDArray[np.int64]:
        """The first draw that each seed belongs to: the inverse of `take`."""
        draws = self._in_range(self._unpermute, seeds.astype(np.uint64)).astype(np.int64) - 1
        if self.max_seed < MAX_SEED:
            draws[draws >= self.max_seed // 2] += FIRST_HELD_OUT - self.max_seed // 2
        own, held_out = map(np.searchsorted, self._skipped, (draws, draws - FIRST_HELD_OUT))
        return np.asarray(draws - np.where(draws < FIRST_HELD_OUT, own, held_out))

    def of_replications(self, first: int, end: int) -> list[tuple[int, int]]:
        """The first draw and the count of each part. Designs may use both halves of the seeds."""
        middle = min(max(self.half, first), end)
        parts = (first, middle - first), (FIRST_HELD_OUT + middle - self.half, end - middle)
        return [part for part in parts if part[1] > 0]

    def replications(self, draws: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.where(draws < FIRST_HELD_OUT, draws, draws - FIRST_HELD_OUT + self.half)

    def _in_range(self, shuffle: Callable[[Words], Words], words: Words) -> Words:
        """Shuffling again until a word is in 1..`max_seed` permutes those numbers alone."""
        words = shuffle(words)
        while (outside := np.flatnonzero((words == 0) | (words > self.max_seed))).size:
            words[outside] = shuffle(words[outside])
        return words

    def _unpermute(self, words: Words) -> Words:
        step = self._bits // 2
        for factor, shift in self.keys[::-1]:
            words = words ^ (words >> np.uint64(step)) ^ (words >> np.uint64(2 * step))
            words = ((words - shift) * np.uint64(pow(int(factor) | 1, -1, 2**BITS))) & self._mask
        return words

    def _permute(self, words: Words) -> Words:
        for factor, shift in self.keys:  # each line is one-to-one on words of this many bits
            words = (words * (factor | np.uint64(1)) + shift) & self._mask
            words ^= words >> np.uint64(self._bits // 2)
        return words


def _passing_over(skipped: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The place that has so many before it that are not skipped."""
    return counts + np.searchsorted(skipped - np.arange(skipped.size), counts, side="right")
