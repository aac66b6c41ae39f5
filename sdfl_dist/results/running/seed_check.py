"""Finds out whether the simulator honours its seed, and takes every seed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sdfl_dist.utils.arrays import Floats

SAME = 1e-9  # relative; threads that sum in another order are not a different draw

WATCHED_CALLS = 500  # a limit on the seed shows long before that
BY_CHANCE = 0.005
LOOKS = 20  # about so many while a run goes on, each of which could raise a false alarm

NOT_REPEATABLE = (
    "The simulator gave two values for one point and seed, so pairing and exact replay do not "
    "apply. Draw all its random numbers from the seed that it is given to get both. If it does "
    "already, calls may disturb each other through a file with a fixed path."
)
NO_NOISE = (
    "Either the simulator has no noise, or it ignores its seed, or it counts an event too rare to "
    "have shown yet. One that sets a seed of its own, such as seed(42), gives values for one "
    "scenario only. For a rare event, let each call run longer or average many trials."
)


def is_repeat(first: Floats, again: Floats) -> bool:
    return all(math.isclose(a, b, rel_tol=SAME) for a, b in zip(first, again, strict=True))


@dataclass
class SeedCheck:
    saw_noise: bool = False
    replicated: bool = False  # some point has had two values

    def watch(self, samples: Iterable[Floats]) -> None:
        """Each has the needed outputs of the calls at one point, a row each."""
        for sample in samples:
            if self.saw_noise:
                return
            values = sample[~np.isnan(sample[:, 0])]
            if len(values) > 1:
                self.replicated = True
                self.saw_noise = bool((values != values[0]).any())

    @property
    def all_equal(self) -> bool:
        """Only worth saying at the end: a simulator of rare events also begins like this."""
        return self.replicated and not self.saw_noise

    def notes(self) -> list[str]:
        words = f"All replications of each point were equal. {NO_NOISE}"
        return [words] if self.all_equal else []


@dataclass
class SeedSizes:
    """The seeds of a run's first calls, to see whether the large ones fail."""

    good: set[int] = field(default_factory=set)
    failed: set[int] = field(default_factory=set)

    def watch(self, call_id: int, seed: int, worked: bool) -> None:
        if call_id < WATCHED_CALLS:
            (self.good if worked else self.failed).add(seed)

    @property
    def chance(self) -> float:
        """That so many of the largest seeds would never work, if size had nothing to do with it."""
        never, largest = self.failed - self.good, max(self.good, default=math.inf)
        above = sum(seed > largest for seed in never)
        return math.comb(len(never), above) / math.comb(len(never) + len(self.good), above)

    def notes(self, looks: int = 1) -> list[str]:
        if not self.failed or self.chance > BY_CHANCE / looks:
            return []
        largest = max(self.good)
        return [
            f"Calls fail when the seed is large: none above {largest:,} has worked. Set "
            f"max_seed={largest}, or the simulator's own limit, and start a new run."
        ]
