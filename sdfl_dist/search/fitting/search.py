"""The search of a calibration without constraints.

It begins as any search does. If its calls show next to no noise, Marquardt's method takes over,
and further calls then trace the parameters that fit. Noise, or a fit that is stuck, hands it back.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.profiles import Prospect
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.adaptive.state import Path
from sdfl_dist.search.adaptive.trust import Trust
from sdfl_dist.search.findings.inference import fit_from
from sdfl_dist.search.findings.linear_fit import LinearFit
from sdfl_dist.search.findings.plausible import Plausible
from sdfl_dist.search.findings.residuals import may_be_misfit
from sdfl_dist.search.fitting import findings
from sdfl_dist.search.fitting.constants import (
    AMPLE_ROUNDS,
    AMPLE_TO_FINISH,
    CATCHING_UP,
    CLEARLY_LOWER,
    FEW_MISSES,
    FEWEST_ROUNDS,
    FEWEST_TO_FINISH,
    FEWEST_TRACES,
    FOR_RIDGE,
    MOST_TRACES,
    NEAR_ENOUGH,
    RESTARTS,
    SAME,
    SMALL_NOISE,
    TRACED,
    WELL_PREDICTED,
)
from sdfl_dist.search.fitting.marquardt import Marquardt, Round, round_cost
from sdfl_dist.search.local import AdaptiveSearch
from sdfl_dist.search.protocol import Answer, Batch, Heard
from sdfl_dist.search.surrogate.digits import rounding_of
from sdfl_dist.search.surrogate.misfit import nearest_contrasts
from sdfl_dist.utils.arrays import Floats

SWEEPING, FITTING, TRACING, OVER = "sweeping", "fitting", "tracing", "over"


def suits(problem: Problem) -> bool:
    has_slopes = not problem.space.integer.all()
    return bool(problem.goal.target and has_slopes and not problem.goal.constraints)


def _misses_many(plausible: Plausible, points: Floats, residuals: Floats) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        misses = plausible.misses(points, residuals) > WELL_PREDICTED
    return bool(misses.sum() > FEW_MISSES * misses.size)


class CalibrationSearch(AdaptiveSearch):
    def __init__(self, problem: Problem, tol: float) -> None:
        super().__init__(problem, tol)
        assert problem.goal.target
        self._target, observed = problem.goal.target, problem.goal.target.observed
        sigma = self._target.observed_sigma
        self._sigma = np.ones(observed.size) if sigma is None else sigma
        self._phase, self._tries = SWEEPING, 0
        self._fits: list[Marquardt] = []  # the best so far, and any that is under way after it
        self._starts: list[Floats] = []  # for further fits
        self._traced, self._traces = np.empty((0, self._space.size + observed.size)), 0

    @property
    def overlaps(self) -> bool:
        return self._phase == SWEEPING

    def propose(self, calls_left: int, batch: int | None, is_alone: bool = True) -> Batch:
        state, phase = self.state, self._phase
        plausible = (
            self._plausible(self._linear()) if phase == TRACING else self._noisy_ridge(calls_left)
        )
        if plausible:
            count = max(min(max(TRACED, 2 * self._space.size), calls_left), 1)
            points = plausible.to_try(count, np.random.default_rng([4, state.next_draw]))
            made, phase = Round(points, 0, 0), TRACING
        elif phase == SWEEPING:
            self._starts = self._starts if state.spent else [state.path.centre]
            return super().propose(calls_left, batch, is_alone)
        else:
            made = self._fits[-1].propose(calls_left)
        # A fit compares its points, so they share a seed. A ridge is traced by their levels.
        draws = state.next_draw + np.arange(len(made.points)) * (phase == TRACING)
        points = self._scale.outward(made.points)
        requests = [Request(x, draw, 1) for x, draw in zip(points, draws.tolist(), strict=True)]
        state.next_draw, state.spent = int(draws[-1]) + 1, state.spent + len(requests)
        return Batch(requests, plan={"phase": phase, "round": made})

    def _noisy_ridge(self, calls_left: int) -> Plausible | None:
        """A noisy search that has found one gives its last calls to tracing it."""
        state = self.state
        is_late = calls_left <= FOR_RIDGE * (state.spent + calls_left) and calls_left >= TRACED / 2
        is_traceable = state.memory.saw_noise and not self._space.integer.any()
        if self._phase != SWEEPING or not (is_late and is_traceable):
            return None
        region = self._final_region()
        plausible = region and self._inferred(region, state.path.incumbent)[1]
        return plausible if plausible and plausible.has_ridge else None

    def _known(self) -> tuple[Floats, Floats]:
        own, traced = super()._known(), np.hsplit(self._traced, [self._space.size])
        return np.vstack([own[0], traced[0]]), np.vstack([own[1], traced[1]])

    def hear(self, rounds: Sequence[Heard]) -> bool:
        sweeps = [each for each in rounds if "phase" not in each.plan]
        has_swept = bool(sweeps) and super().hear(sweeps)
        if has_swept and self._phase == SWEEPING:
            made = sum(len(each) for each in sweeps[-1].values if each is not None)
            self._consider_fitting(sweeps[-1].plan["calls_left"] - made, made)
        own = [each for each in rounds if "phase" in each.plan and each.is_whole]
        for heard in own:
            asked, outputs = Round(*heard.plan["round"]), np.vstack(heard.values)
            if heard.plan["phase"] == FITTING:
                self._hear_fitting(asked, outputs)
            else:
                self._hear_tracing(asked.points, outputs)
        return has_swept or bool(own)

    def _consider_fitting(self, calls_left: int, sweep_cost: int) -> None:
        """The first fit begins at the start, since long steps may have left the user's basin."""
        state, cost = self.state, round_cost(self._space.size, is_survey=False)
        rounds = calls_left / cost
        if (noise := self._noise_in_sigmas()) > SMALL_NOISE:
            self._fits = []
            return
        fewest: float = FEWEST_ROUNDS
        if self._space.integer.any():  # slopes say little of those, so a fit only finishes
            self._starts, fewest = [], FEWEST_TO_FINISH
            if calls_left - sweep_cost >= AMPLE_TO_FINISH * cost and not state.converged:
                return
        limit = CLEARLY_LOWER * self._fits[0].sum if self._fits else math.inf
        if self._tries <= RESTARTS and self._swept_sum < limit and rounds >= fewest:
            earlier = self._starts if rounds >= AMPLE_ROUNDS else []
            self._starts = [*earlier, state.path.incumbent]
            self._tries, state.converged = self._tries + 1, False
            self._begin_fit(noise)

    @property
    def _swept_sum(self) -> float:
        """At the best point of the sweeps, by its own calls."""
        best = self.state.memory.samples.at(self.state.path.incumbent)
        with np.errstate(over="ignore"):
            sums = (self._residuals(best.means[best.successes > 0]) ** 2).sum(axis=1)
        return float(sums.mean()) if sums.size else math.inf

    def _begin_fit(self, noise: float) -> None:
        start, *others = self._starts
        self._starts = [each for each in others if not np.array_equal(each, start)]
        data = self._target.observed / self._sigma
        self._fits, self._phase = (
            [*self._fits, Marquardt(self._space, data, start, scatter=noise)],
            FITTING,
        )

    def _residuals(self, outputs: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (outputs - self._target.observed) / self._sigma

    def _noise_in_sigmas(self) -> float:
        """Of one call. Infinite if it is not known, or is all that the data's errors go by."""
        state = self.state
        if not state.memory.saw_noise:
            return 0.0 if state.is_exact else math.inf
        runs = nearest_contrasts(
            state.memory.samples.in_steps_from(self.state.path.centre, state.steps.lengths)
        )
        if self._target.sigma is None or not runs.any() or len(state.memory.losses):
            return math.inf
        return float(np.sqrt(np.mean((runs / self._sigma) ** 2)))

    def _hear_fitting(self, made: Round, outputs: Floats) -> None:
        fit, residuals = self._fits[-1], self._residuals(outputs)
        point, earlier = fit.repeated
        if fit.base and np.array_equal(made.points[-1], point):
            scatter = float(np.sqrt(np.mean((residuals[-1] - earlier) ** 2) / 2))
            harmless = 0.0 if self._target.sigma is None else 3 * SMALL_NOISE
            if scatter > harmless:
                self.state.memory.is_noisy[:], self._tries, self._fits = True, RESTARTS + 1, []
                return self._hand_back(fit.best)
            fit.scatter = max(fit.scatter, scatter)
        at = self._target.observed + fit.residuals * self._sigma if fit.base else outputs[0]
        fit.hear(made, residuals, rounding_of(outputs, at) / self._sigma)
        is_behind = fit is not self._best_fit
        if fit.is_over or (is_behind and fit.rounds >= CATCHING_UP):
            best = self._best_fit
            self._fits = [best] if best else []
            self._after_fit(fit)

    def _after_fit(self, last: Marquardt) -> None:
        is_stuck = is_misfit = not self._fits
        if self._fits:
            linear = self._linear()
            is_misfit = may_be_misfit(linear, self._target)
            is_on_plateau = bool(linear.without_effect.any()) and (is_misfit or not linear.has_unit)
            is_stuck = linear.gain_left > NEAR_ENOUGH or is_on_plateau
            is_stuck |= not self._leading_fit
            is_misfit |= bool(linear.is_unseen.any()) and not linear.has_unit
        if self._starts and (is_stuck or is_misfit):
            self._begin_fit(last.scatter)
        elif is_stuck:
            fit = self._leading_fit
            self._hand_back(fit.best if fit else self.state.path.incumbent)
        else:
            self._phase = TRACING

    @property
    def _best_fit(self) -> Marquardt | None:
        """A later one must be lower by more than rounding."""
        fits = [each for each in self._fits if each.base]
        if len(fits) > 1 and fits[1].sum < fits[0].sum * (1 - SAME):
            return fits[1]
        return next(iter(fits), None)

    def _hand_back(self, point: Floats) -> None:
        """The surrogate's longer steps may cross a plateau, or see through a rough simulator."""
        self._phase, self.state.path, self.state.trust = SWEEPING, Path(*[point] * 4), Trust()
        self.state.steps.lengths = self.state.steps.confined(self._space.step)
        nothing = np.empty((0, point.size))
        self.state.plan = self.state.plan._replace(repeats=nothing, proposals=nothing, rounds=0)

    def _hear_tracing(self, points: Floats, outputs: Floats) -> None:
        if self._phase == TRACING:
            plausible, self._traces = self._plausible(self._linear()), self._traces + 1
            is_wrong = _misses_many(plausible, points, self._residuals(outputs))
            is_early = plausible.has_ridge and self._traces < FEWEST_TRACES
            if self._traces >= MOST_TRACES or not (is_early or is_wrong):
                self._phase = OVER
        self._traced = np.vstack([self._traced, np.hstack([points, outputs])])

    def _linear(self) -> LinearFit:
        assert self._best_fit
        is_given = self._target.sigma is not None
        return findings.linear_fit(self._best_fit, self._scale, self._sigma, is_given)

    def _plausible(self, linear: LinearFit) -> Plausible:
        plausible = Plausible(linear)
        if len(self._traced):
            plausible.learn(*self._traced_residuals)
        return plausible

    @property
    def _traced_residuals(self) -> tuple[Floats, Floats]:
        """The traced points, and the residuals there."""
        points, outputs = np.hsplit(self._traced, [self._space.size])
        return points, self._residuals(outputs)

    @property
    def _leading_fit(self) -> Marquardt | None:
        """Unless the sweeps since have done better."""
        if not (fit := self._best_fit):
            return None
        doubt = SAME * fit.sum + 2 * fit.doubt_of_sum
        return None if self._swept_sum < fit.sum - doubt else fit

    def answer(self) -> Answer:
        if not (fit := self._leading_fit):
            return super().answer()
        linear = self._linear()
        plausible = self._plausible(linear)
        if linear.without_effect.any() and _misses_many(plausible, *self._traced_residuals):
            linear = replace(linear, has_jumps=True)
            plausible = Plausible(linear)
        return Answer(
            self.x,
            fit=fit_from(linear, plausible, self._target),
            profiles=findings.profiles(linear),
            prospect=Prospect(linear.gain_left * linear.resolved_unit, fit.progress),
        )

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        """A fit has no use for calls without their probes, and goes on from where it was."""
        if self._phase == SWEEPING:
            return super().learn(points, seeds, outputs, next_draw)
        self.state.next_draw = max(self.state.next_draw, next_draw)
        self.state.spent += len(points)

    def reuse(self, points: Floats, seeds: Sequence[int], outputs: Floats, left: int) -> bool:
        return self._phase != SWEEPING or super().reuse(points, seeds, outputs, left)

    def checkpoint(self) -> dict[str, Any]:
        fits = [each.save() for each in self._fits]
        own = {"phase": self._phase, "tries": self._tries, "fits": fits, "starts": self._starts}
        return super().checkpoint() | {"fitting": own | {"traced": [self._traced, self._traces]}}

    def restore(self, record: dict[str, Any]) -> None:
        super().restore(record)
        if own := record.get("fitting"):
            data = self._target.observed / self._sigma
            self._fits = [Marquardt.loaded(self._space, data, each) for each in own["fits"]]
            self._phase, self._tries, self._starts = own["phase"], own["tries"], own["starts"]
            self._traced, self._traces = own["traced"]

    @property
    def x(self) -> Floats:
        fit = self._leading_fit
        return self._scale.outward(fit.best) if fit else super().x

    @property
    def value(self) -> float:
        fit = self._leading_fit
        return fit.sum if fit else super().value

    @property
    def steps(self) -> Floats:
        if self._phase == SWEEPING or not (fit := self._leading_fit):
            return super().steps
        return self._scale.outward_steps(fit.best, fit.radius * fit.sizes)

    @property
    def replications(self) -> int:
        return super().replications if self._phase == SWEEPING else 1

    @property
    def converged(self) -> bool:
        return self._phase == OVER or (self._phase == SWEEPING and super().converged)
