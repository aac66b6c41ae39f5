"""The length of each variable's probes: the paper's α, which here follows from the noise."""

import dataclasses
from typing import Any, NamedTuple, Self

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import (
    CLEAR,
    EDGE,
    EFFECT,
    ETA,
    FLAT,
    FOLLOW,
    GROW,
    HOLD,
    LEASH,
    NOISE_GROW,
    SHRINK,
    SHRINK_EXACT,
    WIDEST,
    WIDEST_SHARE,
)
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.utils.arrays import Flags, Floats

TINY = 1e-30


class Probes(NamedTuple):
    """What the surrogate expects of a step either way along each variable."""

    effects: Floats  # the largest change, in the objective or in a constraint that binds
    rises: Floats  # the mean of the two changes, which is the curvature's part
    two_sided: Flags  # no bound cuts either short
    allowed: Flags  # one at least is clear of the walls
    are_at_an_edge: Flags  # one side is level, and the other far higher


class Steps:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.lengths = self.confined(space.step)
        width = np.nan_to_num(space.upper - space.lower, posinf=0)
        self.widest = np.maximum(WIDEST * self.lengths, WIDEST_SHARE * width)
        self.has_effect = np.zeros(space.size, bool)  # at any time so far
        self.silent = np.zeros(space.size, bool)  # the ground is level along it
        self.tied = np.zeros(space.size, bool)  # its probes gave just the centre's values

    @property
    def saw_effect(self) -> bool:
        return bool(self.has_effect.any())

    def known_space(self) -> Space:
        """With bounds where the user gave none, on variables that have shown no effect."""
        space = self._space
        room = np.where(self.has_effect, np.inf, LEASH * space.step)
        lower = np.where(np.isfinite(space.lower), space.lower, space.start - room)
        upper = np.where(np.isfinite(space.upper), space.upper, space.start + room)
        return dataclasses.replace(space, lower=lower, upper=upper)

    def update(self, region: Region, y: Floats, move_stood: bool) -> None:
        """As short as the noise allows, or as long as the move to y. Each rule gives a factor."""
        old, noise, probes = self.lengths, region.noise, self._probes(region, y)
        shows = probes.effects > noise
        self.has_effect |= probes.effects > EFFECT * noise
        travel = np.abs(region.centre - self._space.start) * shows * move_stood
        self.widest = np.maximum(self.widest, travel / 2)

        needed = _for_noise(probes, region.step_noise) * probes.allowed
        self.silent = ~shows & (needed > FLAT) | probes.are_at_an_edge
        needed = np.minimum(needed, np.minimum(self.widest, NOISE_GROW * old) / old)

        factors = np.maximum(needed, self._for_move(np.abs(y - region.centre) * shows, move_stood))
        factors = np.maximum(factors, SHRINK if noise else SHRINK_EXACT)
        self.lengths = self.confined(np.maximum(old * factors, 1e-14 * np.abs(y)))

    def _probes(self, region: Region, y: Floats) -> Probes:
        here, moves = region.local(y), np.diag(self.lengths)
        sides = [region.local(self._space.nearest(y + way * moves)) for way in (1, -1)]
        # At a constrained optimum the Lagrangian is level, though its terms are not.
        up, down = (
            np.array([w * (each.mean(side) - each.mean(here[None])) for w, each in region.terms])
            for side in sides
        )
        effects = np.maximum(np.abs(up), np.abs(down)).max(axis=0) * ~self.tied
        two_sided = np.minimum(*(np.abs(np.diag(side - here)) for side in sides)) > 0.5
        rises = np.where(two_sided, np.abs(up + down).sum(axis=0) / 2, effects) * ~self.tied
        allowed = region.walls.allow(sides[0]) | region.walls.allow(sides[1])
        is_level = np.minimum(np.abs(up), np.abs(down)).max(axis=0) < region.noise
        at_an_edge = two_sided & is_level & (effects > EDGE * region.noise)
        return Probes(effects, rises, two_sided, allowed, at_an_edge)

    def _for_move(self, move: Floats, move_stood: bool) -> Floats:
        moves = move / self.lengths
        moves = np.maximum(moves, ETA * np.sqrt(np.mean(moves**2))) * ~self.tied
        return np.asarray(np.minimum(FOLLOW * moves, GROW if move_stood else HOLD))

    def shorten_to(self, share: float) -> None:
        """Of each variable's range."""
        longest = share * (self._space.upper - self._space.lower)
        self.lengths = self.confined(np.minimum(self.lengths, longest))

    def confined(self, lengths: Floats) -> Floats:
        lengths = np.clip(lengths, 1e-300, (self._space.upper - self._space.lower) / 2)
        return np.where(self._space.integer, np.maximum(lengths, 1), lengths)

    def save(self) -> dict[str, Any]:
        return {name: getattr(self, name).tolist() for name in SAVED}

    @classmethod
    def loaded(cls, record: dict[str, Any], space: Space) -> Self:
        steps = cls(space)
        for name in SAVED:
            setattr(steps, name, np.array(record[name], getattr(steps, name).dtype))
        return steps


SAVED = ("lengths", "widest", "has_effect", "silent", "tied")


def _for_noise(probes: Probes, noise: float) -> Floats:
    """At which the curvature stands clear of the noise."""
    effects, two_sided = probes.effects, probes.two_sided
    clear = CLEAR * max(1, effects.size / 3) ** 0.5  # each variable gets fewer of the calls
    factors = np.sqrt(clear * max(noise, 1e-9) / np.maximum(probes.rises, TINY))
    # Held by a bound, a variable need only not drown the others' effects.
    others = effects[two_sided].max() if two_sided.any() else effects
    return np.asarray(np.maximum(factors, np.minimum(others / (effects + TINY), 1) * ~two_sided))
