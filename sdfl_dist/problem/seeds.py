"""Seeds as a keyed permutation of a counter: they never collide and ignore who runs them."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdfl_dist.utils.checks import refusal

BITS = 31  # many simulators take a positive 32-bit signed integer and nothing larger
MASK = np.uint64(2**BITS - 1)
ROUNDS = 4
BLOCK = 1024  # seeds made at a time; one NumPy call per batch would cost more than short calls do

# Draws from here up belong to the final estimate, those below to the search.
FIRST_HELD_OUT = 2**BITS - 2**26


class Seeds:
    """`rng` holds what repeats the run."""

    def __init__(self, rng: Any) -> None:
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

    @classmethod
    def restored(cls, rng: Any, keys: list[list[int]]) -> "Seeds":
        seeds = cls(0)
        seeds.rng, seeds.keys = rng, np.array(keys, dtype=np.uint64)
        return seeds

    def take(self, first: int, count: int) -> list[int]:
        """The seeds of the draws `first` to `first + count - 1`, each in 1..2³¹-1."""
        offset = first - self._first
        if offset < 0 or offset + count > len(self._block):
            seeds = self._permute(np.arange(1, max(count, BLOCK) + 1, dtype=np.uint64) + first)
            # No draw starts from 0, so its image is free for the one draw that lands on 0.
            seeds[seeds == 0] = self._permute(np.zeros(1, dtype=np.uint64))[0]
            self._first, self._block, offset = first, seeds.tolist(), 0
        return self._block[offset : offset + count]

    def draws(self, seeds: NDArray[np.int64]) -> NDArray[np.int64]:
        """The draw that each seed belongs to: the inverse of `take`."""
        counters = self._unpermute(seeds.astype(np.uint64))
        counters[counters == 0] = self._unpermute(np.zeros(1, dtype=np.uint64))[0]
        return counters.astype(np.int64) - 1

    def _unpermute(self, words: NDArray[np.uint64]) -> NDArray[np.uint64]:
        for factor, shift in self.keys[::-1]:
            words = words ^ (words >> np.uint64(15)) ^ (words >> np.uint64(30))
            words = ((words - shift) * np.uint64(pow(int(factor) | 1, -1, 2**BITS))) & MASK
        return words

    def _permute(self, words: NDArray[np.uint64]) -> NDArray[np.uint64]:
        for factor, shift in self.keys:  # each line is one-to-one on 31-bit words
            words = (words * (factor | np.uint64(1)) + shift) & MASK
            words ^= words >> np.uint64(15)
        return words
