"""Finds out from the values whether the simulator honours its seed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sdfl_dist.utils.arrays import Floats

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
class SeedCheck:
    saw_noise: bool = False
    replicated: bool = False  # some point has had two values

    def watch(self, samples: Iterable[Floats]) -> None:
        for sample in samples:
            if self.saw_noise:
                return
            values = sample[~np.isnan(sample)]
            if values.size > 1:
                self.replicated = True
                self.saw_noise = bool((values != values[0]).any())

    @property
    def all_equal(self) -> bool:
        """Only worth saying at the end: a simulator of rare events also begins like this."""
        return self.replicated and not self.saw_noise
