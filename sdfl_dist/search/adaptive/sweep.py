"""SDFL's sweep on paired samples, with steps and sample sizes set from the measured noise."""

import math

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.protocol import Asking, Request
from sdfl_dist.search.space import Space

SURE = 1.5  # standard errors by which a probe must win
CLEAR = 4.0  # standard errors by which a rise stands clear of the noise
MEMORY = 0.6  # weight of earlier sweeps in the pooled variances
ETA = 1e-3  # no scaled step is below this share of the largest
WIDEST = 1e3  # first steps
FIRST_SWEEPS = 80  # that the budget would buy at the first sample size
LAST_SWEEPS = 20  # that it would buy at the largest


class AdaptiveSearch:
    def __init__(self, space: Space, tol: float) -> None:
        self.space, self.tol = space, tol
        self.x, self.value, self.steps = space.start.copy(), math.nan, space.step.copy()
        self.replications, self.draws, self.converged = 0, 0, False
        self.squares, self.degrees = np.zeros(space.size), np.zeros(space.size)
        self.calls, self.blocked = 0, False

    def answer(self) -> Floats:
        return self.x

    def sweep(self, calls_left: int) -> Asking[None]:
        self.calls = max(self.calls, calls_left)
        share = self.calls / (2 * self.space.size + 2)
        grown = min(self.replications * (1 + self.blocked), share / LAST_SWEEPS)
        self.draws += self.replications
        self.replications = int(max(2, share / FIRST_SWEEPS, grown))
        (centre,) = yield [self._request(self.x)]
        start, before = self.x, self.steps.copy()
        for i in range(self.space.size):
            centre = yield from self._linesearch(i, centre)
        self.blocked = self.x is start and bool((self.steps >= before).all())
        scaled = self.steps / self.space.step
        self.steps = self.space.step * np.clip(scaled, ETA * scaled.max(), WIDEST)
        self.converged = bool(scaled.max() < self.tol)

    def _linesearch(self, i: int, centre: Floats) -> Asking[Floats]:
        y, step = self.x, self.steps[i]
        probes = [z for s in (step, -step) if (z := self.space.moved(y, i, s))[i] != y[i]]
        if not probes:
            return centre
        samples = yield [self._request(z) for z in probes]
        changes = np.array(samples) - centre
        if not np.isnan(changes).any():
            self.squares[i] = MEMORY * self.squares[i] + changes.var(axis=1).mean() * centre.size
            self.degrees[i] = MEMORY * self.degrees[i] + centre.size - 1
        error = math.sqrt(self.squares[i] / max(self.degrees[i], 1) / centre.size)
        means = np.nan_to_num(changes.mean(axis=1), nan=np.inf)
        best = int(means.argmin())
        self.value = float(centre.mean())
        if means[best] >= -SURE * error:
            if means.mean() > CLEAR * error:
                self.steps[i] /= 2
            elif np.abs(means).max() <= SURE * error:
                self.steps[i] *= 2
            return centre
        z, sample = probes[best], samples[best]
        while True:
            self.x, centre, self.value = z, sample, float(sample.mean())
            self.steps[i] = abs(z[i] - y[i])
            z = self.space.moved(y, i, 2 * (z[i] - y[i]))
            if z[i] == self.x[i]:
                return centre
            (sample,) = yield [self._request(z)]
            if not (sample - centre).mean() < -SURE * error:
                return centre

    def _request(self, point: Floats) -> Request:
        return Request(point, self.draws, self.replications)
