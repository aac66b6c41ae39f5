"""What the search believes about the neighbourhood of a round's centre."""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.adaptive.constants import LEAST_PRICE, LOSS_NOISE, MARKUP
from sdfl_dist.search.adaptive.earlier import may_be_called
from sdfl_dist.search.surrogate.bad_days import BadDays
from sdfl_dist.search.surrogate.functions import Composite, Function, WeightedSum, errors_from_first
from sdfl_dist.search.surrogate.gaussian_process import kernel
from sdfl_dist.search.surrogate.gaussian_process.process import Model, Process
from sdfl_dist.search.surrogate.misfit import Misfit
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.search.surrogate.walls import Walls
from sdfl_dist.utils.arrays import Flags, Floats


@dataclass(frozen=True)
class Region:
    """Takes and gives the search's points. Its model and walls count in steps from the centre."""

    space: Space
    bounds: Space  # the user's, which may be wider
    centre: Floats
    steps: Floats
    samples: Samples  # those on this side of the walls
    left_out: Samples  # the others
    walls: Walls
    feasible: FeasibleSet | None
    models: list[Process]  # of the responses, and then of a calibration's outputs
    objective: Model | Composite | Misfit
    excesses: list[WeightedSum]  # of the constraints on outputs, which hold at zero and below
    sampled_excesses: Floats  # in the user's units, by each sample's own calls; a row for each
    misfit: Misfit | None  # the objective, in a calibration
    column: int | None  # of the samples' means, if the objective is one
    bad_days: BadDays | None
    replications: int  # of each point in the last round
    objectives: tuple[Model | Composite, ...] = ()  # of a trade-off
    # Of the objective and the excesses. The objective's is 1, or 0 while nothing near is feasible.
    multipliers: tuple[float, ...] = (1.0,)
    margins: tuple[float, ...] = ()  # that have been added to the excesses

    def with_margins(self, margins: Floats) -> "Region":
        """In the place of those that it has."""
        changes = (margins - (self.margins or 0)).tolist()
        excesses = [each.shifted(by) for each, by in zip(self.excesses, changes, strict=True)]
        return dataclasses.replace(self, excesses=excesses, margins=tuple(margins.tolist()))

    def priced_like(self, other: "Region") -> "Region":
        """With the other's multipliers, in its own units."""
        if not self.excesses:
            return self
        own, theirs = (
            np.array([f.raw_size(1) or 1 for f in (each.objective, *each.excesses)])
            for each in (self, other)
        )
        weights = np.array(other.multipliers) * (own / own[0]) / (theirs / theirs[0])
        return dataclasses.replace(self, multipliers=tuple(weights.tolist()))

    @property
    def without_margins(self) -> "Region":
        return self.with_margins(np.zeros(len(self.excesses)))

    @property
    def terms(self) -> list[tuple[float, Function]]:
        functions: list[Function] = [self.objective, *self.excesses]
        return [term for term in zip(self.multipliers, functions, strict=False) if term[0]]

    @cached_property
    def model(self) -> Function:
        """The Lagrangian, whose shape and noise decide how far to probe."""
        return WeightedSum(self.terms) if self.excesses else self.objective

    @property
    def noise(self) -> float:
        """Of a probe's mean less the centre's, on ordinary days."""
        return self.model.probe_noise / math.sqrt(self.replications)

    @property
    def step_noise(self) -> float:
        if not self.bad_days:
            return self.noise
        added = self.bad_days.noise(self.centre) / math.sqrt(self.replications)
        return math.hypot(self.noise, LOSS_NOISE * added / (self.objective.raw_size(1) or 1))

    @property
    def prices(self) -> Floats:
        """The weights in `merits`. Above the multipliers, so that breaking a constraint costs."""
        first, *others = self.multipliers
        return np.array([first, *(max(MARKUP * each, LEAST_PRICE) for each in others)])

    @property
    def are_exact(self) -> Flags:
        """For each constraint on outputs, whether it is free of noise."""
        return np.array(
            [not any(m.call_noise for m in each.models) for each in self.excesses], bool
        )

    @property
    def is_flat(self) -> bool:
        is_known = not self.objective.models and self.multipliers[0] > 0
        return not is_known and all(model.is_flat for model in self.model.models)

    @property
    def lengths(self) -> Floats:
        lengths = [model.lengths for model in self.model.models]
        return np.min(lengths, axis=0) if lengths else np.full(self.centre.size, np.inf)

    def merits(self, objective: Floats, excesses: Iterable[Floats]) -> Floats:
        if not self.excesses:
            return objective
        return np.asarray(self.prices @ [objective, *(each.clip(0) for each in excesses)])

    @cached_property
    def may_be_answer(self) -> Flags:
        """Of the samples."""
        return may_be_called(self.bounds, self.feasible, self.samples.points)

    def allows(self, points: Floats) -> Flags:
        allowed = self.walls.allow(self.local(points))
        return allowed & self.feasible.contains(points) if self.feasible else allowed

    def nearest(self, points: Floats, space: Space) -> Floats:
        """Allowed points near these. There may be fewer."""
        if not self.feasible:
            return space.nearest(points)
        return self.feasible.nearest(space.nearest(points), self.steps)

    def local(self, points: Floats) -> Floats:
        return (points - self.centre) / self.steps

    def steps_to(self, point: Floats) -> float:
        """From the centre, in the variable where they are most."""
        return float(np.abs(self.local(point)).max())

    def estimates(self, points: Floats) -> Floats:
        """SDFL's F, which is infinite beyond a wall or a constraint on the variables."""
        return np.where(self.allows(points), self.merits_at(self.local(points)), np.inf)

    def drawn(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """The merits at the points in so many draws from the surrogate, a row for each."""
        local = self.local(points)
        objective, *excesses = (
            kernel.draws(each.mean(local), each.covariance(local), count, rng)
            for each in (self.objective, *self.excesses)
        )
        rows = range(count)
        return np.array([self.merits(objective[k], (each[k] for each in excesses)) for k in rows])

    def errors(self, origin: Floats, points: Floats) -> Floats:
        """The standard error of the estimated change from `origin` to each point."""
        return errors_from_first(self.model, self.local(np.vstack([origin, points])))[1:]

    def is_clearly_lower(self, point: Floats, other: Floats) -> bool:
        here, there = self.estimates(np.array([point, other]))
        return bool(here < there - self.errors(other, point[None])[0])

    def measured(self) -> tuple[Floats, float]:
        """Each sample's merit by its own calls, and the noise of a difference between two."""
        if self.column is not None and not self.excesses:  # which the warp would compress
            return self.samples.means[:, self.column], self.model.raw_size(self.noise)
        means = self.merits(self.objective.observed, (each.observed for each in self.excesses))
        return means, self.noise * float(self.prices.max())

    def value_at_sample(self, point: Floats) -> float:
        """The objective in the user's units. No estimate should belie the point's own calls."""
        value = self.objective.raw_value(self.local(point))
        if self.column is None:
            return value
        seen = self.samples.at(point).means[:, self.column]
        return float(np.clip(value, seen.min(), seen.max()))

    def best_feasible(self) -> Floats:
        """Of samples without noise. If none is feasible, the one that comes nearest."""
        units = [each.raw_size(1) or 1 for each in self.excesses]
        excess = (self.sampled_excesses.clip(0) / units).sum(axis=1)
        return np.asarray(
            self.samples.points[
                np.lexsort((self.objective.observed, excess, ~self.may_be_answer))[0]
            ]
        )

    def onto_bounds(self, y: Floats) -> Floats:
        """Close a gap of a fraction of a step to a bound, unless that is clearly worse."""
        for bound in (self.space.lower, self.space.upper):
            there = np.where(np.abs(y - bound) <= self.steps / 2, bound, y)
            y = y if self.is_clearly_lower(y, there) else there
        return y

    def box(self, point: Floats, radius: float | Floats) -> Space:
        """The part of the space within so many steps of a point."""
        lower, upper = (self.space.nearest(point + way * radius * self.steps) for way in (-1, 1))
        return dataclasses.replace(self.space, lower=lower, upper=upper)

    def level_error(self, y: Floats) -> float:
        """The largest standard error of a binding constraint, in the Lagrangian's units."""
        pairs = zip(self.multipliers[1:], self.excesses, strict=True)
        local = self.local(y[None])
        return max((w * float(each.variance(local)[0]) ** 0.5 for w, each in pairs if w), default=0)

    def merits_at(self, local: Floats) -> Floats:
        return self.merits(self.objective.mean(local), (each.mean(local) for each in self.excesses))
