"""The objective and the constraints as the responses' models have them, each of a size near 1."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from sdfl_dist.problem.domain.space import Space
from sdfl_dist.problem.goals.expressions import Expression, names_in
from sdfl_dist.search.surrogate.constants import NEAR_POINTS, NUDGE
from sdfl_dist.search.surrogate.gaussian_process.process import Model, Process
from sdfl_dist.search.surrogate.responses import Responses
from sdfl_dist.search.surrogate.samples import Samples
from sdfl_dist.utils.arrays import Floats

UNDEFINED = 1e12  # stands for a function's value where it has none


class Function(Protocol):
    """Points are in steps from the centre."""

    @property
    def models(self) -> Sequence[Process]: ...

    @property
    def observed(self) -> Floats:
        """What each sample's own calls make of it."""

    @property
    def probe_noise(self) -> float: ...

    @property
    def call_noise(self) -> float: ...

    def mean(self, points: Floats) -> Floats: ...

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]: ...

    def covariance(self, points: Floats) -> Floats: ...

    def variance(self, points: Floats) -> Floats: ...

    def raw_value(self, point: Floats) -> float:
        """In the user's units."""

    def raw_size(self, size: float) -> float:
        """A small difference near the centre, in the user's units."""


def errors_from_first(function: Function, points: Floats) -> Floats:
    """The standard error of the change from the first point to each."""
    covariance = function.covariance(points)
    return np.asarray(np.sqrt((np.diag(covariance) + covariance[0, 0] - 2 * covariance[0]).clip(0)))


class WeightedSum:
    def __init__(self, terms: Sequence[tuple[float, Function]], shift: float = 0.0) -> None:
        self.terms, self._shift = [(weight, each) for weight, each in terms if weight], shift
        self.models = [model for _, each in self.terms for model in each.models]
        self.probe_noise = math.hypot(*(weight * each.probe_noise for weight, each in self.terms))
        self.call_noise = math.hypot(*(weight * each.call_noise for weight, each in self.terms))

    def shifted(self, by: float) -> "WeightedSum":
        return WeightedSum(self.terms, self._shift + by)

    @property
    def observed(self) -> Floats:
        return np.asarray(self._shift + sum(weight * each.observed for weight, each in self.terms))

    def mean(self, points: Floats) -> Floats:
        return np.asarray(self._shift + sum(w * each.mean(points) for w, each in self.terms))

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        total, slopes = np.full(len(points), self._shift), np.zeros(points.shape)
        for weight, each in self.terms:
            mean, gradient = each.mean_and_gradient(points)
            total, slopes = total + weight * mean, slopes + weight * gradient
        return total, slopes

    def covariance(self, points: Floats) -> Floats:
        return np.asarray(sum(w * w * each.covariance(points) for w, each in self.terms))

    def variance(self, points: Floats) -> Floats:
        return np.asarray(sum(w * w * each.variance(points) for w, each in self.terms))

    def raw_value(self, point: Floats) -> float:
        """Of the first term, which is all that an excess has."""
        return self.terms[0][1].raw_value(point)

    def raw_size(self, size: float) -> float:
        weight, first = self.terms[0]
        return first.raw_size(size / weight)


class Composite:
    """An expression in the variables and the responses, with errors by the delta method."""

    def __init__(
        self,
        responses: Responses,
        expression: Expression,
        models: Sequence[Model],
        box: Space,
        outward: Callable[[Floats], Floats],
        samples: Samples,
    ) -> None:
        """`box` is in steps from the centre, and `outward` gives the user's points for those."""
        self._responses, self._expression, self._box = responses, expression, box
        used = names_in(expression)
        self._columns = [k for k, name in enumerate(responses.names) if name in used]
        self.models, self._outward = [models[k] for k in self._columns], outward
        points = samples.points
        near = self._raw(points[:NEAR_POINTS], self._means(points[:NEAR_POINTS]))
        near = near[np.isfinite(near)]
        gaps = np.abs(near - np.median(near)) if near.size else near
        self._level = float(np.median(near)) if near.size else 0.0
        self._unit = (
            float(np.quantile(gaps[gaps > 0], 0.7)) if gaps.any() else abs(self._level) or 1.0
        )
        self._unit *= max(1, math.hypot(*self._at_centre("probe_noise")))
        self.observed = self._evaluate(points, samples.means[:, self._columns])

    @cached_property
    def probe_noise(self) -> float:
        return math.hypot(*self._at_centre("probe_noise"))

    @cached_property
    def call_noise(self) -> float:
        """A risk's tail has all of its noise, also that of its level and its spread."""
        kinds = (self._responses.parts.get(k, "tail") for k in self._columns)
        pairs = zip(self._at_centre("call_noise"), kinds, strict=True)
        return math.hypot(*(noise for noise, kind in pairs if kind == "tail"))

    def mean(self, points: Floats) -> Floats:
        return self._evaluate(points, self._means(points))

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        (count, n), box = points.shape, self._box
        points = np.clip(points, box.lower, box.upper)
        nudges = np.where(points + box.step > box.upper, -box.step, box.step)
        moves = np.vstack([np.zeros(n), np.eye(n)]) * nudges[:, None]
        means = np.empty((count, n + 1, len(self.models)))
        for k, model in enumerate(self.models):
            mean, gradient = model.mean_and_gradient(points)
            raw, rate = model.raw(mean)
            means[:, :, k] = raw[:, None] + rate[:, None] * (moves @ gradient[:, :, None])[:, :, 0]
        values = self._evaluate(points[:, None] + moves, means)
        return values[:, 0], (values[:, 1:] - values[:, :1]) / nudges

    def covariance(self, points: Floats) -> Floats:
        total = np.zeros((len(points), len(points)))
        for rate, model in zip(self._rates(points), self.models, strict=True):
            total += np.outer(rate, rate) * model.covariance(points)
        return total

    def variance(self, points: Floats) -> Floats:
        pairs = zip(self._rates(points), self.models, strict=True)
        return sum(
            (rate**2 * model.variance(points) for rate, model in pairs), np.zeros(len(points))
        )

    def raw(self, means: Floats) -> tuple[Floats, Floats]:
        return self._level + self._unit * means, np.full(means.shape, self._unit)

    def raw_size(self, size: float) -> float:
        return size * self._unit

    @property
    def zero(self) -> float:
        return -self._level / self._unit

    def raw_value(self, point: Floats) -> float:
        return float(self._raw(point[None], self._means(point[None]))[0])

    def _at_centre(self, noise: str) -> list[float]:
        rates = self._rates(np.zeros((1, self._box.size)))[:, 0]
        return [
            rate * getattr(model, noise) for rate, model in zip(rates, self.models, strict=True)
        ]

    def _rates(self, points: Floats) -> Floats:
        """By each model's mean, a row each. Over its error, so that a kink near by counts."""
        count = len(self.models)
        table = np.empty((2 * count, len(points), count))
        errors = [np.sqrt(model.variance(points)) + NUDGE for model in self.models]
        for k, (model, error) in enumerate(zip(self.models, errors, strict=True)):
            mean = model.mean(points)
            table[:, :, k] = model.raw(mean)[0]
            table[k, :, k], table[count + k, :, k] = (
                model.raw(mean + e)[0] for e in (error, -error)
            )
        values = self._evaluate(points, table)
        change = np.where(np.abs(values) < UNDEFINED, values, np.nan)
        rates = (change[:count] - change[count:]) / 2 / np.reshape(errors, (count, len(points)))
        return np.asarray(np.nan_to_num(rates, nan=1.0))

    def _means(self, points: Floats) -> Floats:
        means = [model.raw(model.mean(points))[0] for model in self.models]
        return np.reshape(means, (len(self.models), len(points))).T

    def _evaluate(self, points: Floats, means: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = (self._raw(points, means) - self._level) / self._unit
        return np.where(np.isfinite(values), values, UNDEFINED).clip(-UNDEFINED, UNDEFINED)

    def _raw(self, points: Floats, means: Floats) -> Floats:
        table = np.zeros((*means.shape[:-1], len(self._responses.names)))
        table[..., self._columns] = means
        return self._responses.evaluate(self._expression, self._outward(points), table)
