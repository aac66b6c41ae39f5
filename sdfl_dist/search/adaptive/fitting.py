"""From the samples near the centre to a region: its walls, its models and the goal on them."""

import dataclasses
import math
from functools import partial
from typing import Any, cast

import numpy as np

from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.problem.domain.space import Space
from sdfl_dist.problem.goals.expressions import Expression
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.scale import Coordinates
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.surrogate.bad_days import BadDays
from sdfl_dist.search.surrogate.chance import Chance
from sdfl_dist.search.surrogate.constants import FINE, LARGEST, NUDGE
from sdfl_dist.search.surrogate.functions import Composite, WeightedSum
from sdfl_dist.search.surrogate.gaussian_process.kernel import PRIORS, STIFF, TAIL_PRIORS, Priors
from sdfl_dist.search.surrogate.gaussian_process.process import Model
from sdfl_dist.search.surrogate.misfit import Misfit, own_sigma
from sdfl_dist.search.surrogate.responses import PARTS, Responses
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.search.surrogate.tails import Tail, spread_and_tail
from sdfl_dist.search.surrogate.walls import Walls
from sdfl_dist.utils.arrays import Flags, Floats


class Regions:
    def __init__(
        self,
        scale: Coordinates,
        responses: Responses,
        feasible: FeasibleSet | None,
        priors: Priors = PRIORS,
    ) -> None:
        self._priors = priors
        self._scale, self._responses, self._feasible = scale, responses, feasible
        self._objective_column = responses.objective_column
        self._is_plain = len(responses.functions) == 1 and self._objective_column is not None
        # A trade-off needs the means along its whole front, which compressing would bias.
        self._compressed = None if responses.objectives else self._objective_column
        self._observed, self._named = (
            slice(responses.observations),
            slice(responses.observations, None),
        )

    def around(self, state: State, most: int, gain: float | None = None) -> Region | None:
        """On so many samples. None if no call near the centre has worked.

        The search cares little how high the high values are. Given its `gain` so far, the region
        is faithful to them, for the user: it takes no cliff for a wall, and compresses less.
        """
        centre, steps, memory = state.path.centre, state.steps.lengths, state.memory
        days = self._bad_days(state)
        samples = days.charged(memory.samples) if days else memory.samples
        near = samples.window(centre, steps, most)
        if not near.successes.any():
            return None
        local = near.in_steps_from(centre, steps)
        at_start = samples.at(self._scale.space.start).in_steps_from(centre, steps)
        walls = Walls(
            self._heights(local),
            self._heights(at_start),
            memory.noises[0],
            gain,
            None if self._is_plain else self._are_undefined(near),
        )
        return dataclasses.replace(self.within(walls, state, near, gain is not None), bad_days=days)

    def _bad_days(self, state: State) -> BadDays | None:
        """Those of a place that is bad on any day say nothing about the places that count."""
        losses, samples, column = state.memory.losses, state.memory.samples, self._objective_column
        if column is None or not len(losses):
            return None
        value = losses.usual.min() if math.isnan(state.value) else state.value
        if not len(losses := losses[losses.usual - value < FINE * losses.rises[:, column]]):
            return None
        highest = max(value + FINE * np.median(losses.rises[:, column]), losses.usual.max())
        exposed = samples[(samples.successes > 0) & (samples.means[:, column] <= highest)]
        return BadDays(losses, exposed, column, state.steps.lengths) if len(exposed) else None

    def within(
        self, walls: Walls, state: State, near: Samples, is_faithful: bool = False
    ) -> Region:
        """On those of the samples that the walls leave."""
        centre, steps, space = state.path.centre, state.steps.lengths, self._scale.space
        usable = near[walls.usable]
        local = usable.in_steps_from(centre, steps)
        models, named = self._models(state, local.response(self._named), is_faithful)
        if self._responses.risks:
            means = np.hstack([usable.means[:, self._observed], named.means])
            usable = dataclasses.replace(usable, means=means)
        with np.errstate(over="ignore"):  # a bound may be any number of steps away
            nudges = np.maximum(NUDGE, NUDGE**1.5 * np.abs(centre) / steps)
            lower, upper = ((end - centre) / steps for end in (space.lower, space.upper))
        box = Space(0 * centre, lower, upper, space.integer, nudges)

        def outward(points: Floats) -> Floats:
            return self._scale.outward(np.clip(centre + points * steps, space.lower, space.upper))

        def modelled(function: Expression) -> Model | Composite:
            if (column := self._responses.column_of(function)) is not None:
                own: Model = models[column]  # or a Chance, which has all that a constraint needs
                return own
            return Composite(self._responses, function, models, box, outward, named)

        first, *others = self._responses.functions
        misfit = self._misfit(state, local)
        return Region(
            space=state.steps.known_space(),
            bounds=space,
            centre=centre,
            steps=steps,
            samples=usable,
            left_out=near[~walls.usable],
            walls=walls,
            feasible=self._feasible,
            models=[*models, misfit] if misfit else [*models],
            objective=misfit or modelled(first),
            excesses=[WeightedSum([(1.0, each)], -each.zero) for each in map(modelled, others)],
            sampled_excesses=np.reshape(
                self._of_samples(others, usable), (len(others), len(usable))
            ).T,
            misfit=misfit,
            column=None if misfit else self._objective_column,
            bad_days=None,
            replications=state.replications,
            objectives=tuple(map(modelled, self._responses.objectives)),
        )

    def measured(self, region: Region, samples: Samples) -> tuple[Samples, float]:
        """Merits by each sample's own calls, in the user's units, and the noise of a difference."""
        noise = region.objective.raw_size(region.noise)
        if self._is_plain:
            return samples.response(0), noise
        samples, prices = self._with_tails(region, samples), np.ones(1)
        if region.excesses:
            units = np.array([each.raw_size(1) for each in (region.objective, *region.excesses)])
            prices = region.prices / np.where(units > 0, units, 1)
            noise = region.noise * float(region.prices.max())
        objective, *excesses = self._of_samples(self._responses.functions, samples)
        with np.errstate(over="ignore", invalid="ignore"):
            if region.misfit and (target := self._responses.target):
                residuals = (
                    samples.means[:, self._observed] - target.observed
                ) / region.misfit.sigma
                objective = (residuals**2).sum(axis=1)
            merits = prices @ [objective, *(each.clip(0) for each in excesses)]
        return samples.valued(np.nan_to_num(merits, nan=LARGEST).clip(-LARGEST, LARGEST)), noise

    def _with_tails(self, region: Region, samples: Samples) -> Samples:
        """By the surrogate, since a sample's own calls show none."""
        means, local = samples.means.copy(), region.local(samples.points)
        for k in (k for k, kind in self._responses.parts.items() if kind != "level"):
            model = cast(Model, region.models[k])
            means[:, self._responses.observations + k] = model.raw(model.mean(local))[0]
        return dataclasses.replace(samples, means=means)

    def with_goal(self, samples: Samples) -> Samples:
        """A variable that no output depends on may yet be in the objective or a constraint."""
        if self._is_plain:
            return samples
        values = self._of_samples(self._responses.functions, samples)
        means = np.column_stack([samples.means[:, self._observed], *values])
        return dataclasses.replace(samples, means=means)

    def _models(self, state: State, named: Samples, is_faithful: bool) -> tuple[list[Any], Samples]:
        """Also the samples, with what they show of each risk's spread and tail."""
        noisy = ~state.exact_responses[self._named]
        if not self._is_plain:  # on one seed, any yes or no looks free of noise
            noisy |= (np.diff(np.sort(named.means, axis=0), axis=0) > 0).sum(axis=0) == 1
        memory, risks = state.memory, self._responses.risks
        kinds = self._responses.parts
        for level in risks.values():
            noisy[level : level + len(PARTS)] = noisy[level]

        def fit(k: int, samples: Samples) -> Any:
            if memory.is_chance[k]:
                return Chance(samples, memory.hypers[k], *self._responses.ends[k])
            facts = samples, memory.hypers[k], float(memory.noises[k]), bool(noisy[k])
            if kinds.get(k) == "tail":
                return Tail(*facts, False, is_faithful, TAIL_PRIORS, is_linear=True)
            if kind := kinds.get(k):
                return Model(*facts, False, is_faithful, self._priors | STIFF, kind == "spread")
            return Model(*facts, k == self._compressed, is_faithful, self._priors)

        first = (k for k in range(noisy.size) if kinds.get(k, "level") == "level")
        models = {k: fit(k, named.response(k)) for k in first}
        means = named.means.copy() if risks else named.means
        for (risk, level), calls in zip(
            risks.items(), named.values.transpose(2, 0, 1), strict=True
        ):
            fits = partial(fit, level + 1), partial(fit, level + 2)
            found = spread_and_tail(risk, named.response(level), calls, models[level], fits)
            for k, (samples, model) in enumerate(found, level + 1):
                means[:, k], models[k] = samples.means, model
        return [models[k] for k in sorted(models)], dataclasses.replace(named, means=means)

    def _misfit(self, state: State, local: Samples) -> Misfit | None:
        if not (target := self._responses.target):
            return None
        samples = local.response(self._observed)
        noisy = not state.exact_responses[self._observed].all()
        if (sigma := target.observed_sigma) is None:
            sigma = own_sigma(samples, target) if noisy else np.ones(target.observed.size)
        return Misfit(samples, state.memory.hypers[-1], noisy, target.observed, sigma)

    def _of_samples(self, functions: list[Expression], samples: Samples) -> list[Floats]:
        x, means = self._scale.outward(samples.points), samples.means[:, self._named]
        values = (self._responses.evaluate(each, x, means) for each in functions)
        return [np.where(np.isfinite(each), each, LARGEST) for each in values]

    def _are_undefined(self, samples: Samples) -> Flags:
        functions = self._responses.functions[bool(self._responses.target) :]
        values = np.reshape(self._of_samples(functions, samples), (-1, len(samples)))
        return np.asarray((values == LARGEST).any(axis=0) & (samples.successes > 0))

    def _heights(self, samples: Samples) -> Samples:
        """Only an objective that is a response can show a cliff or a penalty."""
        if self._objective_column is None:
            return samples.valued(np.zeros(len(samples)))
        return samples.response(self._objective_column)
