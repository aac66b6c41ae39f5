"""The coordinates in which the search works: the user's own, or their logarithms."""

from typing import Protocol

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import LARGEST_EXPONENT, LINEAR_BELOW
from sdfl_dist.utils.arrays import Flags, Floats


def is_multiplicative(space: Space) -> Flags:
    """A lower bound above zero marks a rate, time or size, whose effect steepens towards zero."""
    return (space.lower > 0) & ~space.integer


class Coordinates(Protocol):
    space: Space

    def outward(self, z: Floats) -> Floats:
        """The user's point."""


class Scale:
    def __init__(self, user: Space, linear: Flags) -> None:
        self.user = user
        self._logged = is_multiplicative(user) & ~linear
        self._shift = np.where(
            self._logged, np.maximum(LINEAR_BELOW * user.start - user.lower, 0), 0
        )
        self._origin = np.where(self._logged, user.start + self._shift, 1)
        step = np.where(self._logged, user.step / self._origin, user.step)
        self.space = Space(
            self.inward(user.start),
            self.inward(user.lower),
            self.inward(user.upper),
            user.integer,
            np.where(self._logged, np.arcsinh(step), step),
        )

    def outward(self, z: Floats) -> Floats:
        """The user's point, exactly at the start or on a bound where `z` is."""
        if not self._logged.any():
            return z
        exponent = np.minimum(np.where(self._logged, z, 0), LARGEST_EXPONENT)
        x = np.where(self._logged, self.user.start + self._origin * np.expm1(exponent), z)
        x = np.where(z <= self.space.lower, self.user.lower, x)
        x = np.where(z >= self.space.upper, self.user.upper, x)
        return np.clip(x, self.user.lower, self.user.upper)

    def outward_steps(self, z: Floats, steps: Floats) -> Floats:
        return np.where(self._logged, steps * (self.outward(z) + self._shift), steps)

    def inward(self, x: Floats) -> Floats:
        ratio = np.where(self._logged, (x + self._shift) / self._origin, 1)
        return np.where(self._logged, np.log(ratio), x)
