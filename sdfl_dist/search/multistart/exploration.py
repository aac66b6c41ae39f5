"""The calls all over the box, and the fit of one model to them and to the local searches' calls."""

import dataclasses
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.domain.feasible import FeasibleSet
from sdfl_dist.problem.profiles import Profile
from sdfl_dist.search.adaptive.constants import MOST_REUSED
from sdfl_dist.search.adaptive.earlier import may_be_called, ranking
from sdfl_dist.search.adaptive.fitting import Regions
from sdfl_dist.search.adaptive.state import State
from sdfl_dist.search.multistart.box import Box
from sdfl_dist.search.multistart.constants import (
    HALF_WIDTH,
    MOST_POINTS,
    MULTIPLIER,
    OF_STARTS,
    OUTSIDE,
    OWN,
    REUSED,
    SHARING,
    SHARING_LEVELS,
    SPARE,
)
from sdfl_dist.search.multistart.landscape import Landscape, allowed
from sdfl_dist.search.protocol import Answer, Batch, Heard
from sdfl_dist.search.surrogate.gaussian_process.kernel import BOX_PRIORS
from sdfl_dist.search.surrogate.memory import Memory
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.search.surrogate.samples import Samples, blocks_of
from sdfl_dist.search.surrogate.walls import Walls
from sdfl_dist.utils.arrays import Flags, Floats


class Exploration:
    def __init__(
        self, box: Box, goal: Responses, held: Flags, feasible: FeasibleSet | None
    ) -> None:
        self._goal, self._held, self._feasible = goal, held, feasible
        # Its samples have the user's variables, and its models the box's coordinates.
        self._memory = Memory.empty(box.space.size, goal, BOX_PRIORS)
        self._memory.samples = Samples.empty(box.user.size, self._memory.is_noisy.size)
        self.proposals = np.empty((0, box.user.size))
        self.rounds, self.replications = 0, 1

    @property
    def samples(self) -> Samples:
        return self._memory.samples

    @property
    def is_exact(self) -> bool:
        """Points have been repeated, and have given the same again."""
        return _has_repeats(self.samples) and not self._memory.saw_noise

    def measured(self, answer: Answer) -> Answer:
        """Without noise, a choice that has been called is known, whatever the surrogate says."""
        if self._goal.target or not self.is_exact:
            return answer
        lines = [self._measured(answer.point, *each) for each in enumerate(answer.profiles)]
        return answer._replace(profiles=lines)

    def _measured(self, y: Floats, i: int, line: Profile) -> Profile:
        called = self.samples[self.samples.successes > 0]
        called = called[np.delete(called.points == y, i, axis=1).all(axis=1)]
        values = self._goal.evaluate(self._goal.functions[0], called.points, called.means)
        known = dict(zip(called.points[:, i].tolist(), values.tolist(), strict=True))
        gaps = np.array([known.get(v, np.nan) for v in line.values]) - known.get(y[i], np.nan)
        is_known = np.isfinite(gaps)
        return line._replace(
            changes=np.where(is_known, gaps, line.changes),
            errors=np.where(is_known, 0, line.errors),
            matters=line.matters or bool(gaps[is_known].any()),
        )

    def propose(
        self, box: Box, calls: int, fills: bool, rng: np.random.Generator, fewest: int = 1
    ) -> Batch:
        """The proposals. If it `fills` the round, points all over the box come after them.

        With noise, each point has at least the `fewest` replications.
        """
        points = self.proposals if self.rounds else np.vstack([box.user.start, self.proposals])
        if fills:
            points = np.vstack([points, self._spread(box, calls, rng)])
        points = points[np.sort(np.unique(points + 0.0, axis=0, return_index=True)[1])]
        replications = 1 if self.is_exact else max(-(-calls // MOST_POINTS), fewest)
        points = points[: max(calls // replications, 1)]
        self.replications = 1 if self.is_exact else max(calls // len(points), 1)
        blocks = np.array_split(points, max(round(len(points) / self._sharing()), 1))
        count = self.replications
        requests = [Request(x, k * count, count) for k, block in enumerate(blocks) for x in block]
        return Batch(requests, plan={"blocks": blocks})

    def hear(self, heard: Heard) -> None:
        self.rounds, done = self.rounds + 1, 0
        for block in heard.plan["blocks"]:
            first, done = done, done + len(block)
            rows = np.array(heard.values[first:done])
            values = self._goal.of_calls(block[:, None], rows)
            self._keep(
                Samples.of_round(self.samples.next_round, block, values, self._goal.kept), values
            )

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
        blocks = blocks_of(points, seeds, values, OWN)
        self._keep(Samples.of_blocks(self.samples.next_round, blocks, self._goal.kept), values)

    def reuse(self, box: Box, points: Floats, seeds: Sequence[int], outputs: Floats) -> None:
        """Of many, the best and an even share of the others."""
        with np.errstate(all="ignore"):  # of a logarithm
            rows = np.abs(box.inward(points)).max(axis=1) <= OUTSIDE * HALF_WIDTH
        if not rows.any():
            return
        values = self._goal.of_calls(points[rows], outputs[rows])
        blocks = blocks_of(points[rows], np.array(seeds)[rows].tolist(), values, MOST_REUSED)
        samples = Samples.of_blocks(self.samples.next_round, blocks, self._goal.kept)
        if len(samples) > REUSED:
            order = ranking(self._goal, samples.points, samples.means)
            best, others = np.split(order[samples.successes[order] > 0], [REUSED // 2])
            others = np.sort([*others, *np.flatnonzero(samples.successes == 0)]).astype(int)
            samples = samples[np.append(others[:: len(others) // (REUSED // 2) + 1], best[::-1])]
        self._keep(samples, values)

    def _keep(self, new: Samples, values: Floats) -> None:
        if new.successes.any():  # else it was a bad seed, or an outage
            self._memory.add(new)
            self._memory.samples = self.samples[-OWN:]
            self._memory.watch_chances(self._goal, values)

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
        is_noisy = reduce(operator.or_, (s.show_noise() for s in of_starts), self._memory.is_noisy)
        state.memory = dataclasses.replace(self._memory, is_noisy=is_noisy)
        state.rounds, state.steps.has_effect[:] = 2 * _has_repeats(samples), True
        level = inward.valued(np.zeros(len(inward)))  # a cliff may be a poor choice's usual height
        walls = Walls(level, level[(samples.points == box.user.start).all(axis=1)], 0)
        regions = Regions(box, self._goal, None, BOX_PRIORS)
        region = regions.within(walls, state, inward)
        if self.rounds <= 1:  # a fit takes few steps, and this one starts from the prior
            state.memory.hypers = [model.hyper for model in region.models]
            region = regions.within(walls, state, inward)
        region = dataclasses.replace(region, multipliers=(1, *[MULTIPLIER] * len(region.excesses)))
        tried = samples.points[walls.usable]
        tried = tried[may_be_called(box.user, self._feasible, tried)]
        return Landscape(region, box, tried, self._held, self._feasible) if len(tried) else None

    def remember(self, landscape: Landscape) -> None:
        models = landscape.region.models
        self._memory.hypers = [model.hyper for model in models]
        self._memory.noises = np.array([model.raw_size(model.call_noise) for model in models])

    def _sharing(self) -> int:
        goal = self._goal
        if self._memory.is_chance.all():
            return 1
        if goal.objectives and not goal.risks:
            return SHARING
        needs_levels = goal.target or goal.objective_is_curved or len(goal.functions) > 1
        return SHARING_LEVELS if needs_levels else MOST_POINTS if self._held.all() else SHARING

    def save(self) -> dict[str, Any]:
        return {
            "memory": self._memory.save(),
            "proposals": self.proposals.tolist(),
            "counts": [self.rounds, self.replications],
        }

    def load(self, record: dict[str, Any]) -> None:
        self._memory = Memory.loaded(record["memory"])
        self.proposals = np.array(record["proposals"], float).reshape(-1, self._held.size)
        self.rounds, self.replications = record["counts"]


def _has_repeats(samples: Samples) -> bool:
    worked = samples[samples.successes > 0]
    return bool(len(np.unique(worked.points, axis=0)) < worked.successes.sum())
