"""From the samples near the centre to a region: its walls, its models and the goal on them."""

import dataclasses

import numpy as np

from sdfl_dist.problem.expressions import Expression
from sdfl_dist.problem.feasible import FeasibleSet
from sdfl_dist.problem.space import Space
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.model.functions import NUDGE, Composite, WeightedSum
from sdfl_dist.search.model.process import Model
from sdfl_dist.search.model.responses import Responses
from sdfl_dist.search.model.samples import LARGEST, Samples
from sdfl_dist.search.model.walls import Walls
from sdfl_dist.utils.arrays import Floats


class Regions:
    def __init__(self, scale: Scale, responses: Responses, feasible: FeasibleSet | None) -> None:
        self._scale, self._responses, self._feasible = scale, responses, feasible
        self._objective_column = responses.column_of(responses.functions[0])

    def around(self, state: State, most: int) -> Region | None:
        """On so many samples. None if no call near the centre has worked."""
        centre, steps, space = state.centre, state.steps.lengths, self._scale.space
        near = state.samples.window(centre, steps, most)
        if not near.successes.any():
            return None
        local = near.in_steps_from(centre, steps)
        at_start = state.samples.at(space.start).in_steps_from(centre, steps)
        walls = Walls(self._heights(local), self._heights(at_start), state.noises[0])
        local = local[walls.usable]
        noisy = ~state.exact_responses
        if len(self._responses.functions) > 1:  # on one seed, a yes or no looks free of noise
            noisy |= (np.diff(np.sort(local.means, axis=0), axis=0) > 0).sum(axis=0) == 1
        facts = zip(state.hypers, state.noises.tolist(), noisy.tolist(), strict=True)
        models = [
            Model(local.response(k), *each, is_objective=k == self._objective_column)
            for k, each in enumerate(facts)
        ]
        nudges = np.maximum(NUDGE, NUDGE**1.5 * np.abs(centre) / steps)
        lower, upper = ((end - centre) / steps for end in (space.lower, space.upper))
        box = Space(0 * centre, lower, upper, space.integer, nudges)

        def outward(points: Floats) -> Floats:
            return self._scale.outward(np.clip(centre + points * steps, space.lower, space.upper))

        def modelled(function: Expression) -> Model | Composite:
            if (column := self._responses.column_of(function)) is not None:
                return models[column]
            return Composite(self._responses, function, models, box, outward, local.means)

        objective, *others = map(modelled, self._responses.functions)
        excesses = [WeightedSum([(1.0, each)], -each.zero) for each in others]
        known, usable = state.steps.known_space(), near[walls.usable]
        sampled = [self._of_samples(each, usable) for each in self._responses.functions[1:]]
        goal = objective, excesses, np.reshape(sampled, (len(excesses), len(usable))).T
        return Region(known, centre, steps, usable, walls, self._feasible, models, *goal)

    def merits_of(self, samples: Samples, prices: Floats) -> Samples:
        """As each sample's own calls have them, in the user's units."""
        if len(self._responses.functions) == 1 and self._objective_column is not None:
            return samples.response(0)
        objective, *excesses = (
            self._of_samples(each, samples) for each in self._responses.functions
        )
        with np.errstate(over="ignore", invalid="ignore"):
            merits = prices @ [objective, *(each.clip(0) for each in excesses)]
        return samples.valued(np.nan_to_num(merits, nan=LARGEST).clip(-LARGEST, LARGEST))

    def with_objective(self, samples: Samples) -> Samples:
        """A variable that no output depends on may yet be in the objective or a constraint."""
        if len(self._responses.functions) == 1 and self._objective_column is not None:
            return samples
        values = [self._of_samples(each, samples) for each in self._responses.functions]
        return dataclasses.replace(samples, means=np.column_stack(values))

    def _of_samples(self, function: Expression, samples: Samples) -> Floats:
        values = self._responses.evaluate(
            function, self._scale.outward(samples.points), samples.means
        )
        return np.where(np.isfinite(values), values, LARGEST)

    def _heights(self, samples: Samples) -> Samples:
        """Only an objective can show a cliff or a penalty."""
        if self._objective_column is None:
            return samples.valued(np.zeros(len(samples)))
        return samples.response(self._objective_column)


def raw_prices(region: Region, noise: float) -> tuple[Floats, float]:
    """The region's prices for values in the user's units, and the noise of such merits."""
    if not region.excesses:
        return np.ones(1), region.objective.raw_size(noise)
    units = np.array([each.raw_size(1) for each in (region.objective, *region.excesses)])
    return region.prices / np.where(units > 0, units, 1), noise * float(region.prices.max())
