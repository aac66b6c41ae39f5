"""One local search among several: it keeps its choices, and says how well it stands."""

import dataclasses
import math
from typing import Any, NamedTuple, Self

import numpy as np

from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive.constants import RADIUS
from sdfl_dist.search.adaptive.region import Region
from sdfl_dist.search.adaptive.sweep import Found
from sdfl_dist.search.findings import prospect
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.search.multistart.constants import COMPARISONS, FURTHER, RUNNING
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Flags, Floats
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_float, save_floats


class Standing(NamedTuple):
    """At the incumbent, in the objective's units, by the search's own model."""

    value: float = math.nan  # of the objective, with the constraints at their prices
    error: float = math.nan
    potential: float = math.nan  # the most that it is likely to gain yet
    excess: float = 0.0  # of the constraints, if no feasible point is in reach
    noise: float = 0.0  # of a difference between two calls on one seed
    drift: float = 0.0  # the error in carrying earlier comparisons over to the incumbent


class Start(AdaptiveSearch):
    """`origin` and `position` have all the free variables, and `x` those that it moves."""

    def __init__(
        self, problem: Problem, held: Flags, origin: Floats, first_steps: Floats, tol: float
    ) -> None:
        self.origin, self.first_steps, self.own = origin, first_steps, ~held
        x0, step, fixed = problem.expand(origin), problem.step.copy(), ~problem.free
        step[problem.free], fixed[problem.free] = first_steps, held
        lower, upper = (np.where(fixed, x0, end) for end in (problem.lower, problem.upper))
        super().__init__(
            dataclasses.replace(problem, x0=x0, lower=lower, upper=upper, step=step), tol
        )
        self.standing, self.is_dropped = Standing(), False
        self.is_running = True  # its last model step went as far as it may
        self.comparisons: dict[int, Floats] = {}  # of the value on shared seeds, by their draw
        self.residuals = np.empty(0)  # of a calibration, in the data's units
        self.sigma = np.full(self._goal.observations, np.inf)  # by which it last weighed them
        self._last = self.state.path.incumbent, 0.0  # and its constraints at their prices
        self._shifted = 0.0  # the sum of the changes that its moves have made to the comparisons

    @property
    def position(self) -> Floats:
        return self.whole(self.x)

    @property
    def samples(self) -> Samples:
        samples = self.state.memory.samples
        return dataclasses.replace(samples, points=self.whole(self._scale.outward(samples.points)))

    @property
    def has_standing(self) -> bool:
        return not math.isnan(self.standing.value)

    def whole(self, x: Floats) -> Floats:
        points = np.array(np.broadcast_to(self.origin, (*x.shape[:-1], self.origin.size)))
        points[..., self.own] = x
        return points

    def steps_to(self, points: Floats) -> Floats:
        """In the variable where they are most; infinite with other choices."""
        gaps = self._scale.inward(points[..., self.own]) - self.state.path.incumbent
        is_other = (points != self.origin)[..., ~self.own].any(axis=-1)
        return np.where(is_other, np.inf, np.abs(gaps / self.state.steps.lengths).max(axis=-1))

    def adopt(self, samples: Samples) -> None:
        """Calls with its choices that others have made."""
        if samples.successes.any():
            inward = dataclasses.replace(
                samples, points=self._scale.inward(samples.points[:, self.own])
            )
            memory = self.state.memory
            memory.add(memory.samples.followed_by(inward)[len(memory.samples) :])

    def as_compared(self) -> dict[str, Any]:
        """Its incumbent, which may have moved on by the time that the calls there are in."""
        return {"x": self.x, "offsets": np.array([self._last[1], self._shifted])}

    def take_comparison(self, draw: int, then: dict[str, Any], outputs: Floats) -> None:
        x, (priced, shifted) = then["x"], then["offsets"]
        values = self._goal.of_calls(x, outputs)
        self.adopt(Samples.of_round(0, self.whole(x)[None], values[None], self._goal.kept))
        objective = self._goal.evaluate(self._goal.functions[0], x, values)
        since = self._shifted - shifted
        latest = [*self.comparisons.items(), (draw, objective + priced + since)]
        self.comparisons = dict(latest[-COMPARISONS:])

    def _prepare(self, region: Region, found: Found) -> None:
        super()._prepare(region, found)
        if region.misfit:
            self.sigma = region.misfit.sigma
        state, objective, (before, priced_before) = self.state, region.objective, self._last
        y, local = state.path.incumbent, region.local(state.path.incumbent[None])
        excesses = np.array([each.mean(local)[0] for each in region.excesses])
        if not region.multipliers[0]:
            excess = sum(map(lambda f, e: f.raw_size(max(e, 1e-9)), region.excesses, excesses))
            self.standing, self.comparisons = Standing(state.value, 0, 0, float(excess)), {}
            return
        priced = objective.raw_size(float(np.dot(region.multipliers[1:], excesses)))
        shift = objective.raw_value(local[0]) - objective.raw_value(region.local(before))
        self.comparisons = {
            draw: each + shift + priced - priced_before for draw, each in self.comparisons.items()
        }
        self._shifted += float(np.nan_to_num(shift + priced - priced_before, posinf=0, neginf=0))
        self.is_running = bool(
            (np.abs((state.path.centre - y) / region.steps) > 0.9 * RADIUS).any()
        )
        potential = (RUNNING if self.is_running else FURTHER) * prospect.regret(region, y)
        drift = math.hypot(region.errors(before, y[None])[0], region.level_error(y))
        sizes = float(region.model.variance(local)[0]) ** 0.5, region.model.probe_noise, drift
        error, noise, drift = (objective.raw_size(size) * state.memory.saw_noise for size in sizes)
        potential = 0 if state.is_exact and state.stalled > 3 else potential + max(-shift, 0) / 2
        self.standing = Standing(state.value + priced, error, potential, 0, noise, drift)
        self._last = y, priced
        if region.misfit and self._weighs_itself:
            sigma = np.where(np.isfinite(self.sigma), self.sigma, 0)
            self.residuals = region.misfit.linearised(local[0])[0] * sigma

    @property
    def _weighs_itself(self) -> bool:
        return bool(self._goal.target and self._goal.target.sigma is None)

    def save(self) -> dict[str, Any]:
        return {
            "origin": self.origin.tolist(),
            "first_steps": self.first_steps.tolist(),
            "flags": [self.is_dropped, self.is_running],
            "standing": save_floats(np.array(self.standing)),
            "comparisons": [[draw, save_floats(each)] for draw, each in self.comparisons.items()],
            "compared": save_floats(np.append(*self._last)),
            "shifted": save_float(self._shifted),
            "residuals": save_floats(self.residuals),
            "sigma": save_floats(self.sigma),
            "search": self.checkpoint(),
        }

    @classmethod
    def loaded(cls, problem: Problem, held: Flags, record: dict[str, Any], tol: float) -> Self:
        start = cls(problem, held, np.array(record["origin"]), np.array(record["first_steps"]), tol)
        start.restore(record["search"])
        start.is_dropped, start.is_running = record["flags"]
        start.residuals, start.sigma = map(load_floats, (record["residuals"], record["sigma"]))
        start.standing = Standing(*load_floats(record["standing"]).tolist())
        start.comparisons = {draw: load_floats(each) for draw, each in record["comparisons"]}
        compared = load_floats(record["compared"])
        start._last = compared[:-1], float(compared[-1])
        start._shifted = load_float(record["shifted"])
        return start
