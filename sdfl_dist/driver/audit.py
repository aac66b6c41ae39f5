"""Finds out from the values whether the simulator honours its seed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.errors import warn

SAME = 1e-9  # relative; threads that sum in another order are not a different draw

NOT_REPEATABLE = (
    "The simulator gave two values for one point and seed, so pairing and exact replay do not "
    "apply. Draw all its random numbers from its `seed` or `rng` parameter to get both."
)
ALL_EQUAL = (
    "All replications of each point were equal. Either the simulator has no noise, or it ignores "
    "its seed (is it reseeded with a constant?) and the result holds for that one scenario only."
)


@dataclass
class Audit:
    saw_noise: bool = False
    replicated: bool = False  # some point has had two values
    notes: list[str] = field(default_factory=list)

    def watch(self, samples: Iterable[Floats]) -> None:
        for sample in samples:
            if self.saw_noise:
                return
            values = sample[~np.isnan(sample)]
            if values.size > 1:
                self.replicated = True
                self.saw_noise = bool((values != values[0]).any())

    def compare_repeat(self, first: float, again: float) -> None:
        if not (math.isnan(again) or math.isclose(first, again, rel_tol=SAME)):
            self.saw_noise = True
            self.tell(NOT_REPEATABLE)

    @property
    def all_equal(self) -> bool:
        """Only worth saying at the end: a simulator of rare events also begins like this."""
        return self.replicated and not self.saw_noise

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def tell(self, message: str) -> None:
        self.note(message)
        warn(message)
