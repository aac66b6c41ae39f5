"""The length of each variable's probes, and scouts: long probes where those show nothing."""

import dataclasses

import numpy as np

from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.model.functions import WeightedSum
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.utils.arrays import Floats

CLEAR = 1.5  # times the noise: the rise that the probes should show
LEVEL_REACH = 2.0  # standard errors of a binding constraint, which a step must span
MAKE_UP = 0.3  # of an integer's effect, so that a few steps can make up for it on a constraint
EFFECT = 2.0  # times the noise: a change that shows that a variable matters
SURE = 4.0  # times the noise, for a scout, which stands alone
EARLY = 14  # rounds in which an exact plateau gets more scouts
SHORTEST_LENGTH = 1.5  # steps; where the output turns within less, the probes miss its shape
FOLLOW = 0.7  # of the move, which the next step follows
ETA = 0.7  # of the typical variable's move, below which no other's counts
SHRINK, SHRINK_EXACT = 0.55, 0.3  # the limits of a step's change in one sweep
HOLD, GROW, NOISE_GROW = 0.9, 5.0, 1.7  # after a move that failed, one that held, and in noise
# In first steps:
WIDEST = 3.5  # noise alone makes no step longer, since it would leave a narrow basin
LEASH = 20.0  # for a variable that has shown no effect, where the model would follow the noise
FARTHEST, FARTHEST_BLIND = 100.0, 1e6  # for a scout; the second while no variable has an effect


class Steps:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.lengths = self.confined(space.step)
        self.widest = WIDEST * self.lengths
        self.has_effect = np.zeros(space.size, bool)  # at any time so far
        self.silent = np.zeros(space.size, bool)  # shows none now, though at its widest
        self.tied = np.zeros(space.size, bool)  # its probes gave just the centre's values

    @property
    def saw_effect(self) -> bool:
        return bool(self.has_effect.any())

    def known_space(self) -> Space:
        space = self._space
        room = np.where(self.has_effect, np.inf, LEASH * space.step)
        lower, upper = space.nearest(space.start - room), space.nearest(space.start + room)
        return dataclasses.replace(space, lower=lower, upper=upper)

    def update(self, region: Region, y: Floats, noise: float, held: bool) -> None:
        """As short as the noise allows, or as long as the move to y if the last move `held`."""
        old, here, tied = self.lengths, region.local(y), self.tied
        sides = [region.local(self._space.nearest(y + way * np.diag(old))) for way in (1, -1)]
        # At a constrained optimum the Lagrangian is level, though its terms are not.
        terms = region.model.terms if isinstance(region.model, WeightedSum) else [(1, region.model)]
        up, down = (
            np.array([weight * (each.mean(side) - each.mean(here[None])) for weight, each in terms])
            for side in sides
        )
        effects = np.maximum(np.abs(up), np.abs(down)).max(axis=0) * ~tied
        two_sided = np.minimum(*(np.abs(np.diag(side - here)) for side in sides)) > 0.5
        rises = np.where(two_sided, np.abs(up + down).sum(axis=0) / 2, effects) * ~tied
        clear = CLEAR * max(1, y.size / 3) ** 0.5  # each variable gets fewer of the calls
        wanted = np.sqrt(clear * max(noise, 1e-9) / np.maximum(rises, 1e-30))
        # Held by a bound, a variable need only not drown the others' effects.
        others = effects[two_sided].max() if two_sided.any() else effects
        wanted = np.maximum(wanted, np.minimum(others / (effects + 1e-30), 1) * ~two_sided)
        if region.multipliers[0] and (doubt := region.level_error(y)):
            # The boundary may be this far from where the model has it.
            wanted = np.maximum(wanted, LEVEL_REACH * doubt / (effects.max() + 1e-30))
            if 0 < (whole := self._space.integer).sum() < y.size:
                reach = max(LEVEL_REACH * doubt, MAKE_UP * (effects / old)[whole].min())
                wanted = np.maximum(wanted, ~whole * reach / (effects[~whole].max() + 1e-30))
        wanted *= region.walls.allow(sides[0]) | region.walls.allow(sides[1])
        seen = effects > noise
        self.has_effect |= effects > EFFECT * noise
        travel = np.abs(region.centre - self._space.start) * seen * held
        self.widest = np.maximum(self.widest, travel / 2)
        self.silent = ~seen & (wanted * old > self.widest)
        wanted = np.minimum(np.minimum(wanted, NOISE_GROW), self.widest / old)
        wanted = np.minimum(wanted, region.lengths / SHORTEST_LENGTH)
        moves = np.abs(y - region.centre) / old * seen
        moves = np.maximum(moves, ETA * np.sqrt(np.mean(moves**2))) * ~tied
        growth = np.maximum(wanted, np.minimum(FOLLOW * moves, GROW if held else HOLD))
        growth = np.maximum(growth, SHRINK if noise else SHRINK_EXACT)
        # The optimum may have been stepped over, on the way to a bound.
        pinned = (y == self._space.lower) | (y == self._space.upper)
        behind = np.maximum(self._space.step, np.abs(y - self._space.start) / 2)
        growth = np.where(pinned & ~tied, np.minimum(growth, behind / old), growth)
        self.lengths = self.confined(np.maximum(old * growth, 1e-14 * np.abs(y)))

    def scout_count(self, points: int, rounds: int) -> int:
        if not self.saw_effect or (self.tied | (self.lengths < 1e-3 * self._space.step)).all():
            return points // 3  # the calls have no better use
        return points // 5 if self.tied.any() and rounds < EARLY else round(points / 16)

    def scouts(self, y: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Along silent variables, at any distance up to the bound: a plateau may be of any size."""
        space, points = self._space, []
        travel = np.max(np.abs(y - space.start) / space.step)
        farthest = max(FARTHEST if self.saw_effect else FARTHEST_BLIND, travel) * space.step
        rooms, shortest = np.array([space.upper - y, y - space.lower]), 1.5 * self.lengths
        ways = np.argwhere(self.silent & (rooms > shortest))
        for side, i in rng.choice(ways, count) if len(ways) else ():
            is_bounded = np.isfinite(rooms[side, i])
            longest = rooms[side, i] if is_bounded else max(farthest[i], 2 * shortest[i])
            distance = np.exp(rng.uniform(np.log(shortest[i]), np.log(longest)))
            if is_bounded and rng.random() < 0.5:
                distance = rng.uniform(shortest[i], longest)
            points.append(space.moved(y, i, -distance if side else distance))
        return np.reshape(points, (-1, space.size))

    def follow_scouts(self, y: Floats, near: Samples, scouts: Samples, noise: float) -> Floats:
        """Allow longer steps where a scout found a change, and go to one that is clearly lower."""
        scouts = scouts[scouts.successes > 0]
        if not (near.successes[0] and len(scouts)):
            return y
        usual = min(near.means[0], np.median(near.means[near.successes > 0]))
        lower = scouts.means < usual - SURE * noise
        for point in scouts.points[lower | (scouts.means > near.means[0] + SURE * noise)]:
            self.widest = np.maximum(self.widest, np.abs(point - y) / 2)
        if not lower.any():
            return y
        best: Floats = scouts.points[np.argmin(scouts.means)]
        self.has_effect |= best != y
        self.lengths = self.confined(np.maximum(self.lengths, np.abs(best - y) / 3))
        return best

    def confined(self, lengths: Floats) -> Floats:
        lengths = np.clip(lengths, 1e-300, (self._space.upper - self._space.lower) / 2)
        return np.where(self._space.integer, np.maximum(lengths, 1), lengths)
