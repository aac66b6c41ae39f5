"""What the samples at a centre and its probes say, and whether a point is better."""

import math
from typing import NamedTuple

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive.evidence import Evidence, Kind
from sdfl_dist.search.adaptive.lines import Line

SURE = 2.0  # standard errors by which a probe must win
SURE_AGAIN = 1.0  # and a doubling, whose direction has won already
CLEAR = 3.0  # standard errors beyond which a change is taken for a fact
GAMMA = 1e-3  # the paper's γα², free of units: a share of the rise that the curvature gives
ROUNDING = 1e-14  # relative noise of any floating-point computation of some length
TINY = 1e-290

HALF_DIFFERENCE = np.array([0.5, -0.5, 0])


class Reading(NamedTuple):
    changes: tuple[float, float]  # from the centre to each probe; inf where it is unusable
    curvature: float  # the second derivative along the line; NaN if a probe had no value
    error: float  # the standard error of a change
    slope_variance: float  # of one replication
    bend_variance: float
    curvature_error: float
    rounding: float  # changes below this mean nothing

    @property
    def best(self) -> int:
        return int(self.changes[1] < self.changes[0])

    @property
    def largest(self) -> float:
        return max(map(abs, self.changes))

    @property
    def shows_effect(self) -> bool:
        return self.largest > CLEAR * self.error

    def decreases_sufficiently(self, line: Line) -> bool:
        rise = 0 if math.isnan(self.curvature) else self.curvature * line.offsets[self.best] ** 2
        return self.changes[self.best] < -SURE * self.error - GAMMA * abs(rise)


def change(centre: Floats, sample: Floats) -> float:
    """The paired mean difference. A point that fails more often than the centre cannot win."""
    paired = sample - centre[: sample.size]
    if not (lost := np.isnan(paired)).any():
        return float(paired.mean())
    if lost.all() or np.isnan(sample).sum() > np.isnan(centre[: sample.size]).sum():
        return math.inf
    return float(paired[~lost].mean())


def own_error(centre: Floats, sample: Floats) -> float:
    """The standard error of `change`, from these replications alone."""
    values = _shared([sample, centre])
    count = values.shape[1]
    return float(np.std(values[0] - values[1], ddof=1)) / math.sqrt(count) if count > 1 else 0.0


def record_jump(
    evidence: Evidence, line: int, start: Floats, centre: Floats, end: Floats, sample: Floats
) -> float:
    """Keep what a single move showed, and return its changes' squared deviations."""
    values = _shared([sample, centre, sample])
    if not values.size:
        return 0.0
    return 4 * evidence.add(Kind.JUMP, line, [end, start, end], HALF_DIFFERENCE, values).squares


def read(evidence: Evidence, line: Line, centre: Floats, samples: list[Floats]) -> Reading:
    """Add the line's differences to the evidence, and judge them by the pooled noise."""
    (a, b), (first, second) = line.offsets, line.probes
    values = _shared([*samples, centre])
    curvature, scale = math.nan, 1.0
    if values.size:
        points = [first, second, line.centre]
        outer = HALF_DIFFERENCE if line.two_sided else np.array([0.5, 0, -0.5])
        order = [0, 1, 2] if line.two_sided else [0, 2, 1]  # a slope's two ends come first
        evidence.add(
            Kind.SLOPE, line.number, [points[k] for k in order], outer[order], values[order]
        )
        # Else only one other point exists, as for an integer that is 0 or 1, or 1/(a·b) overflows.
        if a != b and abs(a * b) > TINY:
            weights = 2 / np.array([a * (a - b), b * (b - a), a * b])
            scale = math.sqrt(6) / math.hypot(*weights)  # as noisy as the plain 1, 1, -2
            bend = evidence.add(Kind.BEND, line.number, points, scale * weights, values)
            curvature = bend.mean / scale
    else:
        for probe, sample in zip(line.probes, samples, strict=True):
            record_jump(evidence, line.number, line.centre, centre, probe, sample)
    slope_variance, degrees = evidence.recent_variance(Kind.SLOPE, line.number)
    bend_variance, _ = evidence.recent_variance(Kind.BEND, line.number)
    count = samples[0].size
    rounding = ROUNDING * float(np.fmax.reduce(np.abs(centre)))
    student = 1 + 2 / degrees  # a variance from few replications is often too small
    return Reading(
        changes=(change(centre, samples[0]), change(centre, samples[1])),
        curvature=curvature,
        error=student * math.sqrt((slope_variance + bend_variance / 4) / count) + rounding,
        slope_variance=slope_variance,
        bend_variance=bend_variance,
        curvature_error=math.sqrt(bend_variance / count) / scale,
        rounding=rounding,
    )


def _shared(samples: list[Floats]) -> Floats:
    """A row for each sample, over the seeds on which all of them have a value."""
    count = min(sample.size for sample in samples)
    values = np.array([sample[:count] for sample in samples])
    return values[:, ~np.isnan(values).any(axis=0)]
