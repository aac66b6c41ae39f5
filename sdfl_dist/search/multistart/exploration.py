"""The calls all over the box, and the fit of one model to them and to the local searches' calls."""

import dataclasses
import operator
from functools import reduce
from typing import Any

import numpy as np

from sdfl_dist.problem.feasible import FeasibleSet
from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.state import State, load_hypers, save_hypers
from sdfl_dist.search.model.responses import Responses
from sdfl_dist.search.model.samples import Samples
from sdfl_dist.search.model.walls import Walls
from sdfl_dist.search.multistart.box import HALF_WIDTH, Box
from sdfl_dist.search.multistart.landscape import Landscape, allowed
from sdfl_dist.search.protocol import Asking, Batch, Request
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.json_numbers import load_floats, pack_floats, save_floats, unpack_floats

MOST_POINTS = 64  # in a round; further calls are replications
OWN, OF_STARTS = 280, 120  # samples in the model
# Points on the same seeds. With few seeds, the model could take the shape for one seed's own.
SHARING, SHARING_LEVELS = 8, 4  # the second where the outputs' levels matter
SPARE = 20  # times the points, from which those are taken that meet the constraints
MULTIPLIER = 2.0  # of each excess, in the place of one that holds at a single optimum
OUTSIDE = 3.0  # half widths from the middle of the box, beyond which samples are left out


class Exploration:
    def __init__(
        self, box: Box, goal: Responses, held: Flags, feasible: FeasibleSet | None
    ) -> None:
        self._goal, self._held, self._feasible = goal, held, feasible
        first = State.first(box.space, goal)
        self._hypers, self._noises = first.hypers, first.noises
        self._is_noisy, self._is_chance = first.is_noisy, first.is_chance
        self.samples = Samples.empty(box.user.size, first.is_noisy.size)
        self.proposals = np.empty((0, box.user.size))
        self.rounds, self.replications = 0, 1

    @property
    def is_exact(self) -> bool:
        """Points have been repeated, and have given the same again."""
        return bool(
            _has_repeats(self.samples) and not (self._is_noisy.any() or self._is_chance.any())
        )

    def round(self, box: Box, calls: int, fills: bool, rng: np.random.Generator) -> Asking[None]:
        """The proposals. If it `fills` the round, points all over the box come after them."""
        points = self.proposals if self.rounds else np.vstack([box.user.start, self.proposals])
        if fills:
            points = np.vstack([points, self._spread(box, calls, rng)])
        points = points[np.sort(np.unique(points + 0.0, axis=0, return_index=True)[1])]
        replications = 1 if self.is_exact else -(-calls // MOST_POINTS)
        points = points[: max(calls // replications, 1)]
        self.replications = 1 if self.is_exact else max(calls // len(points), 1)
        blocks = np.array_split(points, max(round(len(points) / self._sharing()), 1))
        count = self.replications
        outputs = yield Batch(
            [Request(x, k * count, count) for k, b in enumerate(blocks) for x in b]
        )
        self.rounds, done = self.rounds + 1, 0
        for block in blocks:
            rows = np.array(outputs[done : (done := done + len(block))])
            values = self._goal.of_calls(block[:, None], rows)
            self._keep(Samples.of_round(self.samples.next_round, block, values), values)

    def _spread(self, box: Box, count: int, rng: np.random.Generator) -> Floats:
        """Moving points onto the constraints comes last, since it would line them all up there."""
        points = box.spread(count, rng)
        if not self._feasible:
            return points
        more = np.vstack([points, box.spread(SPARE * count, rng)])
        return np.vstack(
            [more[self._feasible.contains(more)], allowed(self._feasible, box, points)]
        )

    def learn(self, points: Floats, seeds: list[int], outputs: Floats) -> None:
        values = self._goal.of_calls(points, outputs)
        self._keep(Samples.of_calls(self.samples.next_round, points, seeds, values, OWN), values)

    def _keep(self, new: Samples, values: Floats) -> None:
        if new.successes.any():  # else it was a bad seed, or an outage
            self.samples = (self.samples + new)[-OWN:]
            self._is_noisy = self._is_noisy | self.samples.show_noise()
            self._is_chance = self._is_chance & self._goal.are_chances(values)

    def fit(self, box: Box, of_starts: list[Samples]) -> Landscape | None:
        """None until a call has worked. `remember` keeps its hyperparameters for the next fit."""
        samples = self.samples
        for each in of_starts:
            samples = samples.followed_by(each.thinned(OF_STARTS // len(of_starts)))
        samples = samples[np.abs(box.inward(samples.points)).max(axis=1) <= OUTSIDE * HALF_WIDTH]
        if not samples.successes.any():
            return None
        if not self._goal.target:  # the first samples set the warp, and its base is their lowest
            lowest = np.where(samples.successes > 0, samples.means[:, 0], np.inf).argmin()
            samples = samples[np.argsort(np.arange(len(samples)) != lowest, kind="stable")]
        inward = dataclasses.replace(samples, points=box.inward(samples.points))
        state = State.first(box.space, self._goal)
        state.hypers, state.noises, state.is_chance = self._hypers, self._noises, self._is_chance
        state.is_noisy = reduce(operator.or_, (s.show_noise() for s in of_starts), self._is_noisy)
        state.rounds, state.steps.has_effect[:] = 2 * _has_repeats(samples), True
        level = inward.valued(np.zeros(len(inward)))  # a cliff may be a poor choice's usual height
        walls = Walls(level, level[(samples.points == box.user.start).all(axis=1)], 0)
        regions = Regions(box, self._goal, None)
        region = regions.within(walls, state, inward)
        if self.rounds <= 1:  # a fit takes few steps, and this one starts from the prior
            state.hypers = [model.hyper for model in region.models]
            region = regions.within(walls, state, inward)
        region = dataclasses.replace(region, multipliers=(1, *[MULTIPLIER] * len(region.excesses)))
        return Landscape(region, box, samples.points[walls.usable], self._held, self._feasible)

    def remember(self, landscape: Landscape) -> None:
        models = landscape.region.models
        self._hypers = [model.hyper for model in models]
        self._noises = np.array([model.raw_size(model.call_noise) for model in models])

    def _sharing(self) -> int:
        goal = self._goal
        if self._is_chance.all():
            return 1
        needs_levels = goal.target or goal.objective_is_curved or len(goal.functions) > 1
        return SHARING_LEVELS if needs_levels else MOST_POINTS if self._held.all() else SHARING

    def save(self) -> dict[str, Any]:
        return {
            "samples": pack_floats(self.samples.table()),
            "proposals": self.proposals.tolist(),
            "models": save_hypers(self._hypers),
            "noises": [
                save_floats(self._noises),
                self._is_noisy.tolist(),
                self._is_chance.tolist(),
            ],
            "counts": [self.rounds, self.replications],
        }

    def load(self, record: dict[str, Any]) -> None:
        n, (noises, is_noisy, is_chance) = self._held.size, record["noises"]
        self.samples = Samples.from_table(unpack_floats(record["samples"]), n, len(is_noisy))
        self.proposals = np.array(record["proposals"], float).reshape(-1, n)
        self._hypers, self._noises = load_hypers(record["models"]), load_floats(noises)
        self._is_noisy, self._is_chance = np.array(is_noisy, bool), np.array(is_chance, bool)
        self.rounds, self.replications = record["counts"]


def _has_repeats(samples: Samples) -> bool:
    worked = samples[samples.successes > 0]
    return bool(len(np.unique(worked.points, axis=0)) < worked.successes.sum())
