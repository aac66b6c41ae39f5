"""What the search believes about the neighbourhood of a round's centre."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdfl_dist.problem.feasible import FeasibleSet
from sdfl_dist.problem.space import Space
from sdfl_dist.search.model import kernel
from sdfl_dist.search.model.functions import Composite, Function, WeightedSum
from sdfl_dist.search.model.misfit import Misfit
from sdfl_dist.search.model.process import Model, Process
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.search.model.walls import Walls
from sdfl_dist.utils.arrays import Flags, Floats

ELIGIBLE = 0.8  # of a round's points, the lowest, may become the incumbent
BEATEN, FAR = 5.0, 8.0  # but not one that lost by so many times the noise, or is so many steps off
SHORTLIST, DOUBT_BEST = 24, 0.7  # points; standard errors by which one must beat the centre
NEARLY = 0.3  # the most by which an incumbent exceeds a constraint, if others do not
MARKUP, LEAST_PRICE = 2.0, 1.0  # of a multiplier, for its price in the merit


@dataclass(frozen=True)
class Region:
    """Takes and gives the search's points. Its model and walls count in steps from the centre."""

    space: Space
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
    # Of the objective and the excesses. The objective's is 1, or 0 while nothing near is feasible.
    multipliers: tuple[float, ...] = (1.0,)

    @cached_property
    def model(self) -> Function:
        """The Lagrangian, whose shape and noise decide how far to probe."""
        if not self.excesses:
            return self.objective
        functions: list[Function] = [self.objective, *self.excesses]
        return WeightedSum(list(zip(self.multipliers, functions, strict=False)))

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

    def estimates(self, points: Floats) -> Floats:
        """SDFL's F, which is infinite beyond a wall or a constraint on the variables."""
        return np.where(self.allows(points), self._merits_at(self.local(points)), np.inf)

    def drawn(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """The merits at the points in so many draws from the model, a row for each."""
        local = self.local(points)
        objective, *excesses = (
            kernel.draws(each.mean(local), each.covariance(local), count, rng)
            for each in (self.objective, *self.excesses)
        )
        rows = range(count)
        return np.array([self.merits(objective[k], (each[k] for each in excesses)) for k in rows])

    def errors(self, origin: Floats, points: Floats) -> Floats:
        """The standard error of the estimated change from `origin` to each point."""
        covariance = self.model.covariance(self.local(np.vstack([origin, points])))
        variances = np.diag(covariance)[1:] + covariance[0, 0] - 2 * covariance[0, 1:]
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

    def is_clearly_lower(self, point: Floats, other: Floats) -> bool:
        here, there = self.estimates(np.array([point, other]))
        return bool(here < there - self.errors(other, point[None])[0])

    def best_sampled(self, is_exact: bool, noise: float) -> Floats:
        """`noise` is that of a difference between two means of one round."""
        points, means = self.samples.points, self.samples.means[:, 0]
        if not isinstance(self.objective, Model) or self.excesses:
            means = self.merits(self.objective.observed, (each.observed for each in self.excesses))
            noise *= self.prices.max()
        else:  # which the warp would compress
            noise = self.model.raw_size(noise)
        if self.excesses:
            means = np.where(is_close := self._are_nearly_feasible(), means, np.inf)
        if is_exact or self.is_flat:
            distances = np.abs(self.local(points)).sum(axis=1)
            return np.asarray(points[np.lexsort((distances, means))[0]])
        # The model may be wrong about a point that did badly on its own seeds, or is far away.
        rivals = self.samples.rounds[:, None] == self.samples.rounds
        did_well = (rivals & (means < means[:, None])).sum(axis=1) <= ELIGIBLE * rivals.sum(axis=1)
        did_well &= ~(rivals & (means < means[:, None] - BEATEN * noise)).any(axis=1)
        won = (rivals & (means <= means[:, None])).sum(axis=1) == 1
        is_near = np.abs(self.local(points)).max(axis=1) <= FAR
        won &= is_near | (means <= means[rivals[np.argmax(self.samples.rounds)]].max())
        eligible = (won | did_well & is_near) & ~self.walls.doubtful
        if self.excesses:
            eligible = eligible & is_close if (eligible & is_close).any() else is_close
        points = points[eligible] if eligible.any() else points
        estimates = self._merits_at(self.local(points))
        lowest = np.argsort(estimates, kind="stable")[:SHORTLIST]
        scores = estimates[lowest] + DOUBT_BEST * self.errors(self.centre, points[lowest])
        return np.array(points[lowest[np.argmin(scores)]])

    def best_feasible(self) -> Floats:
        """Of samples without noise. If none is feasible, the one that comes nearest."""
        units = [each.raw_size(1) or 1 for each in self.excesses]
        excess = (self.sampled_excesses.clip(0) / units).sum(axis=1)
        return np.asarray(self.samples.points[np.lexsort((self.objective.observed, excess))[0]])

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

    def hessian(self, y: Floats) -> Floats:
        """In steps, and over a step either way."""
        unit, local = np.eye(y.size), self.local(y)
        _, gradients = self.model.mean_and_gradient(np.vstack([local + unit, local - unit]))
        change = gradients[: y.size] - gradients[y.size :]
        return (change + change.T) / 4

    def _are_nearly_feasible(self) -> Flags:
        """Of the samples. No price will do for a constraint that levels off, as a chance does."""
        local = self.local(self.samples.points)
        worst = np.max([each.mean(local) for each in self.excesses], axis=0).clip(0)
        return np.asarray(worst <= worst.min() + NEARLY)

    def level_error(self, y: Floats) -> float:
        """The largest standard error of a binding constraint, in the Lagrangian's units."""
        pairs = zip(self.multipliers[1:], self.excesses, strict=True)
        local = self.local(y[None])
        return max((w * float(each.variance(local)[0]) ** 0.5 for w, each in pairs if w), default=0)

    def _merits_at(self, local: Floats) -> Floats:
        return self.merits(self.objective.mean(local), (each.mean(local) for each in self.excesses))
