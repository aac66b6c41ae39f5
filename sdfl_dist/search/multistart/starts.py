"""All the local searches of a run, and where new ones begin."""

from typing import Any

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.multistart import race
from sdfl_dist.search.multistart.constants import (
    AWAY,
    BETTER,
    ELSEWHERE,
    FAR,
    HOPELESS,
    LONGEST,
    NEAR,
    OF_LENGTH,
    REACH,
    SHORTEST,
    STARTS_FOR_CHOICES,
)
from sdfl_dist.search.multistart.landscape import Landscape
from sdfl_dist.search.multistart.start import Start
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Flags, Floats


class Starts:
    def __init__(self, problem: Problem, held: Flags, tol: float) -> None:
        """No start moves the `held` variables."""
        self._problem, self._held, self._tol, space = problem, held, tol, problem.space
        self.all = [Start(problem, held, space.start, space.step, tol)]
        self.most = max(problem.starts, STARTS_FOR_CHOICES if held.any() else 2)

    @property
    def racing(self) -> list[Start]:
        return [start for start in self.all if not start.is_dropped]

    @property
    def leader(self) -> Start:
        return race.leader(self.racing)

    def open(
        self, landscape: Landscape, explored: Samples, most: int, rng: np.random.Generator
    ) -> None:
        """At the most promising points. Earlier starts that stand for none of them are dropped."""
        earlier, chosen = self.all.copy(), list[Start]()
        for point in self._promising(landscape, rng)[: min(self.most, most)]:
            known = (each for each in earlier if _stands_for(landscape, each, point))
            chosen.append(next(known, None) or self._start_at(point, landscape, explored))
        for start in earlier:
            is_ahead = not start.is_dropped and start.steps_to(landscape.best) <= NEAR
            start.is_dropped = not (is_ahead or start in chosen)

    def unclaimed(self, landscape: Landscape, points: Floats) -> Floats:
        """Those with other choices than the starts have or, if basins matter, far from them."""
        places, box = np.array([start.position for start in self.racing])[:, None], landscape.box
        is_far = (np.abs(box.shares(places) - box.shares(points)) > AWAY).any(axis=2)
        has_other_choices = (places != points)[..., self._held].any(axis=2)
        return np.asarray(
            points[(has_other_choices | is_far & (self._problem.starts > 1)).all(axis=0)]
        )

    def open_if_better(
        self, landscape: Landscape, explored: Samples, points: Floats, rng: np.random.Generator
    ) -> None:
        """At the best of the points, if it clearly beats the leader."""
        if not len(points) or len(self.racing) >= self.most:
            return
        point, first = points[landscape.fears(points).argmin()], self.leader
        if _gain(landscape, first.position, point) > BETTER:
            point = landscape.lowered(point, rng)
            known = (each for each in self.all if _stands_for(landscape, each, point))
            start = next(known, None) or self._start_at(point, landscape, explored, first)
            start.is_dropped = False

    def _promising(self, landscape: Landscape, rng: np.random.Generator) -> list[Floats]:
        """The best first. Unless basins matter, a combination of choices has one at most."""
        (best, *others), basins = landscape.minima(rng), self._problem.starts > 1
        box, held, found = landscape.box, self._held, [best]
        for point in others:
            has_choices = any((point == each)[held].all() for each in found)
            shares = box.shares(point)
            gaps = np.abs(box.shares(np.array(found)) - shares)
            is_beside = (gaps[:, ~held].max(axis=1) < ELSEWHERE).any()  # calls there will tell
            is_at_edge = (box.is_cut & (np.abs(shares - 0.5) > 0.45)).any()
            has_hope = basins or is_at_edge or _gain(landscape, best, point) > -HOPELESS
            if basins if has_choices else has_hope and not is_beside:
                found.append(point)
        is_rugged = basins and len(found) > 1  # so the surrogate may well have missed a basin
        for point in landscape.far_from_better() if is_rugged else ():
            if (np.abs(box.shares(np.array(found)) - box.shares(point)).max(axis=1) > FAR).all():
                found.append(point)
        return found

    def _start_at(
        self, point: Floats, landscape: Landscape, explored: Samples, like: Start | None = None
    ) -> Start:
        box, lengths = landscape.box, np.ones(point.size)
        lengths[~box.unordered] = landscape.region.lengths[: (~box.unordered).sum()]
        steps = box.steps(point, np.clip(OF_LENGTH * lengths, SHORTEST, LONGEST))
        if like:
            away = np.abs(point - like.position)[like.own] / 2
            steps[like.own] = np.minimum(steps[like.own], np.maximum(like.steps, away))
        steps = np.where(box.user.integer, np.maximum(steps, 1), steps)
        start = Start(self._problem, self._held, point, steps, self._tol)
        start.first_value = self.all[0].first_value
        start.state.memory.is_noisy |= np.any(
            [each.state.memory.is_noisy for each in self.all], axis=0
        )
        for samples in (explored, *(each.samples for each in self.all)):
            near = samples[start.steps_to(samples.points) <= NEAR]
            start.adopt(near[~landscape.are_apart(point, near.points)])
        self.all.append(start)
        return start

    def save(self) -> list[Any]:
        return [start.save() for start in self.all]

    def load(self, records: list[Any]) -> None:
        self.all = [Start.loaded(self._problem, self._held, each, self._tol) for each in records]


def _stands_for(landscape: Landscape, start: Start, point: Floats) -> bool:
    """Whether a start at the point would do what this one does."""
    if landscape.are_apart(point, start.position[None])[0]:
        return False
    is_near = (
        np.abs(landscape.box.shares(point) - landscape.box.shares(start.position)).max() <= FAR
    )
    return bool(
        start.steps_to(point) <= REACH
        or is_near
        and _gain(landscape, start.position, point) < BETTER
    )


def _gain(landscape: Landscape, origin: Floats, point: Floats) -> float:
    """In standard errors."""
    before, after = landscape.merits(np.array([origin, point])).clip(max=1e100)
    return float((before - after) / (landscape.errors(origin, point[None])[0] + 1e-9))
