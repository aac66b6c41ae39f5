"""Levenberg and Marquardt's method, with a step, its probes and rival steps in one round."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.search.fitting.constants import (
    ASTRAY,
    DONE,
    FIRST_PROBE,
    FIRST_RADIUS,
    GOOD,
    GROW,
    HUGE,
    LARGEST_RADIUS,
    LEAST_SIZE,
    LINE,
    LONGER,
    LONGEST_PROBE,
    ONE_SIDED,
    POOR,
    SHORT_STEP,
    SHORTER,
    SHRINK,
    SLOW,
    SPACING,
    STALLED,
    TO_FLOOR,
)
from sdfl_dist.search.fitting.probes import roughness_of, slopes_from
from sdfl_dist.search.fitting.steps import Linear, Steps
from sdfl_dist.utils.arrays import Floats


class Round(NamedTuple):
    """Its points are the main one, its probes by variable, a row through it, and the rivals."""

    points: Floats
    sides: int
    row: int


def round_cost(variables: int, is_survey: bool) -> int:
    """The most calls."""
    return 2 + len(SHORTER) + variables * (1 + is_survey) + (LINE - 1) * is_survey


@dataclass
class Marquardt:
    """Points are in the search's coordinates, and residuals in units of sigma."""

    space: Space
    data: Floats
    best: Floats
    residuals: Floats = field(default_factory=lambda: np.empty(0))  # there
    missed: tuple[Floats, Floats] | None = None  # a short step that did not pay, and its residuals
    base: Linear | None = None  # from which the next step is made
    before: Linear | None = None  # the base before it
    spans: Floats = field(default_factory=lambda: np.empty(0))  # of the probes at the base
    noise: Floats = field(default_factory=lambda: np.empty(0))  # of each residual
    roughness: float = 0.0  # the noise along a row, over the outputs' size
    scatter: float = 0.0  # of a residual, between seeds
    slope_error: float = 1.0  # from curvature, as a share of the base's slopes
    progress: float = 0.0  # of the sum in the last round
    radius: float = FIRST_RADIUS
    rounds: int = 0
    failures: int = 0  # rounds in a row in which a probe of the best point failed
    stalled: int = 0
    returns: bool = False  # to the best point, after steps that have not paid
    is_surveying: bool = False  # with probes both ways and a row, since it seems to be done
    is_over: bool = False

    def propose(self, calls_left: int) -> Round:
        """The last round that fits measures the slopes at the best point."""
        base, main, rivals = self.base, self.best, list[Floats]()
        n, is_rough = self.space.size, not base or self._noise_share > ONE_SIDED
        usual = round_cost(n, self.is_surveying or is_rough or self.rounds <= 1)
        is_last = calls_left < usual + 1 + n * (1 + is_rough)
        if base and not (is_last or self.returns):
            steps = Steps(self.space, base, self.sizes, self.before)
            main = steps.within(self.radius)
            length = min(self._length(main - base.point), self.radius) or self.radius
            rivals = [*(steps.within(length * share) for share in SHORTER), self.repeated[0]]
        is_survey = self.is_surveying or (is_last and round_cost(n, True) <= calls_left)
        sides = 2 if is_survey or is_rough else 1
        lengths = self._probe_lengths(sides)
        if is_last and self.rounds == 1:  # no later round could allow for what the row shows
            lengths = FIRST_PROBE * self.space.step
        probes = [z for each in enumerate(lengths) for z in self._probes_of(main, *each)[:sides]]
        row = self._row_through(main) if base and (is_survey or self.rounds == 1) else []
        return Round(np.array([main, *probes, *row, *rivals]), sides, len(row))

    @property
    def repeated(self) -> tuple[Floats, Floats]:
        """The point that a round calls again on a new seed, and its residuals so far.

        A short step may have missed because the simulator is noisy there, though not at the best.
        """
        return self.missed or (self.best, self.residuals)

    def _probe_lengths(self, sides: int) -> Floats:
        """They balance the noise against the curvature."""
        if not self.base:
            return FIRST_PROBE * self.space.step
        change = self._spread * self._noise_share ** (1 / (1 + sides))
        lengths = change / (np.linalg.norm(self.base.slopes, axis=1) + 1e-300)
        lengths = np.minimum(lengths, LONGER * self.spans) / SHRINK**self.failures
        return np.asarray(lengths.clip(1e-11 * self.sizes, LONGEST_PROBE * self.sizes))

    def _probes_of(self, point: Floats, i: int, length: float) -> list[Floats]:
        """Beside a bound, both go the other way."""
        up, down = self.space.upper[i] - point[i], point[i] - self.space.lower[i]
        length = 1 if self.space.integer[i] else min(length, max(up, down) / 2)
        way = 1 if up >= down else -1
        moves = way * length, -way * length if min(up, down) >= length else 2 * way * length
        return [self.space.moved(point, i, move) for move in moves]

    def _row_through(self, point: Floats) -> list[Floats]:
        assert self.base
        effects = np.linalg.norm(self.base.slopes, axis=1) * math.sqrt(point.size) + 1e-300
        up, down = self.space.upper - point, point - self.space.lower
        longest = np.minimum(LONGEST_PROBE * self.sizes, np.maximum(up, down)) / LINE
        # The first row shows how fine a later one may be, in which no curve passes for noise.
        spacing = SPACING if self.rounds == 1 else min(SPACING, self._noise_share ** (1 / 3))
        move = np.minimum(spacing * self._spread / effects, longest) * np.where(up >= down, 1, -1)
        return [self.space.nearest(point + k * move * ~self.space.integer) for k in range(1, LINE)]

    def hear(self, made: Round, residuals: Floats, rounding: Floats) -> None:
        """NaN marks a failed call."""
        residuals = np.where(np.abs(residuals).max(axis=1, keepdims=True) < HUGE, residuals, np.nan)
        self._watch_noise(made, residuals, rounding)
        main, self.rounds = self._linear(made, residuals), self.rounds + 1
        if not self.base:
            self.best, self.residuals, self.is_over = made.points[0], residuals[0], main is None
            return self._move_to(main, made)
        sums = np.nan_to_num((residuals**2).sum(axis=1), nan=np.inf, posinf=np.inf)
        sums[1 : 1 + self.space.size * made.sides + made.row] = np.inf  # a probe is no step
        before = self.sum
        doubt = self.doubt_of_sum
        is_return = np.array_equal(made.points[0], self.best)
        if main:
            sums[0] -= doubt  # where the sums cannot tell, the slopes can
        if sums[winner := int(sums.argmin())] < before:
            self.best, self.residuals = made.points[winner], residuals[winner]
        is_near = self._length(made.points[0] - self.best) < SHORT_STEP
        has_missed = is_near and before < sums[0] < math.inf
        self.missed = (made.points[0], residuals[0]) if has_missed else None
        if is_return:
            self._move_to(main, made)
        else:
            self._judge(self.base, main, made, doubt)
        self.progress = before - self.sum
        is_slow = self.sum > (1 - SLOW) * before - doubt
        self.stalled = self.stalled + 1 if is_slow else 0
        seems_done = self.stalled >= STALLED or self.gain_left <= self._least_gain
        is_at_best = np.array_equal(self.base.point, self.best)
        self.is_over = seems_done and made.sides == 2 and self.is_surveying and is_at_best
        self.is_over |= self.stalled >= 2 * STALLED
        self.is_surveying |= seems_done
        self.returns = not is_at_best and self.stalled > 0 and self.stalled % ASTRAY == 0
        if self.returns:
            self.radius /= 4

    def _judge(self, base: Linear, main: Linear | None, made: Round, doubt: float) -> None:
        """A step along a curved valley leaves its floor, so each end counts as if back on it."""
        length = self._length(made.points[0] - base.point)
        share = -math.inf  # of the expected gain
        if main:
            here, there = (self._floor(each, TO_FLOOR * length) for each in (base, main))
            expected = (
                here
                - base.sum
                + base.gain_to(Steps(self.space, base, self.sizes).within(length * (1 + TO_FLOOR)))
            )
            share = (here - there + doubt) / max(expected, doubt, 1e-300)
        if share > 0:
            self._move_to(main, made)
        if share > GOOD:
            self.radius = min(max(self.radius, GROW * length), LARGEST_RADIUS)
        elif share < POOR:
            self.radius = max(length / (2 if share > 0 else SHRINK), 1e-15)

    def _floor(self, at: Linear, radius: float) -> float:
        return at.sum - at.gain_to(Steps(self.space, at, self.sizes).within(max(radius, 1e-15)))

    def _linear(self, made: Round, residuals: Floats) -> Linear | None:
        """At the main point."""
        slopes = []
        for i in range(self.space.size):
            rows = [0, *range(1 + i * made.sides, 1 + (i + 1) * made.sides)]
            slopes.append(slopes_from(made.points[rows, i], residuals[rows]))
        known = [each for each in slopes if each is not None and np.isfinite(each).all()]
        if np.isnan(residuals[0]).any() or len(known) < len(slopes):
            return None
        return Linear(made.points[0], residuals[0], np.array(known))

    def _watch_noise(self, made: Round, residuals: Floats, rounding: Floats) -> None:
        size = float(np.linalg.norm(residuals[0] + self.data))
        if made.row and size > 0:
            first = 1 + self.space.size * made.sides
            row = residuals[[0, *range(first, first + made.row)]]
            self.roughness = float(np.linalg.norm(roughness_of(row))) / size
        outputs = self.data + (self.residuals if self.base else np.nan_to_num(residuals[0]))
        rough = self.roughness * np.linalg.norm(outputs) / math.sqrt(outputs.size)
        self.noise = np.maximum(rounding, max(rough, self.scatter))

    def _move_to(self, main: Linear | None, made: Round) -> None:
        self.failures = 0 if main else self.failures + 1
        if not main:
            return
        self.before, self.base, n = self.base, main, self.space.size
        own = made.points[1 : 1 + n * made.sides].reshape(n, made.sides, n)[range(n), :, range(n)]
        self.spans = np.ptp(np.column_stack([own, self.base.point]), axis=1)
        reach = self.spans * np.linalg.norm(main.slopes, axis=1) / made.sides / self._spread
        self.slope_error = float(reach[~self.space.integer].max() ** made.sides)

    def _length(self, move: Floats) -> float:
        return float(np.linalg.norm(move / self.sizes))

    @property
    def sizes(self) -> Floats:
        return np.maximum(np.abs(self.best), LEAST_SIZE * self.space.step)

    @property
    def sum(self) -> float:
        return float(self.residuals @ self.residuals) if self.base else math.inf

    @property
    def gain_left(self) -> float:
        """By the slopes at the base."""
        assert self.base
        return self.base.gain_to(Steps(self.space, self.base, self.sizes).within(FIRST_RADIUS))

    @property
    def _least_gain(self) -> float:
        return DONE * self.sum + 4 * self.space.size * float(np.mean(self.noise**2))

    @property
    def doubt_of_sum(self) -> float:
        doubt = 6 * np.linalg.norm(self.residuals * self.noise) + self.noise @ self.noise
        return min(float(doubt), self.sum / 5)

    @property
    def _spread(self) -> float:
        """Of the outputs: a change that the slopes will not follow."""
        assert self.base
        outputs = self.data + self.residuals
        effects = np.linalg.norm(self.base.slopes, axis=1) * self.sizes
        # Outputs that are residuals themselves shrink to nothing, while their effects stay.
        size = max(np.linalg.norm(outputs), min(effects[effects > 0], default=1e-100))
        return float(max(np.linalg.norm(outputs - outputs.mean()), size / 100))

    @property
    def _noise_share(self) -> float:
        return min(max(float(np.linalg.norm(self.noise)) / self._spread, 1e-16), 1)

    def save(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("space", "data")}

    @classmethod
    def loaded(cls, space: Space, data: Floats, saved: dict[str, Any]) -> Self:
        linear: dict[str, Any] = {
            name: saved[name] and Linear(*saved[name]) for name in ("base", "before")
        }
        return cls(space, data, **saved | linear)
