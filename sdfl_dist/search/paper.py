"""Algorithm 1 of arXiv:2508.00495, in its own notation. Read it beside the paper."""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import bdtrc

from sdfl_dist.problem.calls.confirmation import Shortfall
from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.problem.variables import Problem
from sdfl_dist.search.protocol import Answer, Batch, Heard
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_float, save_floats

PILOT = 16  # calls at x0 that estimate V, or a tenth of a small budget
FIRST_SAMPLE = 8  # p in the first sweep, when c·ε_f is ours to choose
NOISE_FREE_C_EPS = 1e-6  # with V = 0, no p depends on c·ε_f, and a small one rejects little
LARGEST_SAMPLE = 1e18  # beyond any budget, and keeps p finite
FEW = 3  # a sample this small may lose most of its calls by chance
UNLIKELY = 0.05  # so many failed calls are then the point's own doing

T = TypeVar("T")
Asking = Generator[Batch, Sequence[Floats], T]  # yields batches, and is sent their values


class Constants(NamedTuple):
    """NaN stands for one that the first sweep chooses."""

    theta: float
    gamma: float
    eta: float
    beta: float
    c_eps: float  # c·ε_f
    variance: float
    tol: float


def sample_size(variance: float, c_eps: float, beta: float, delta: float) -> int:
    """p = ⌈V / (c²ε_f²(1-β)δ⁴)⌉, so that |F - f| ≤ c·ε_f·δ² with probability β."""
    root = math.sqrt(variance / (1 - beta)) / c_eps / delta / delta
    return max(1, math.ceil(min(root * root, LARGEST_SAMPLE) * (1 - 1e-12)))  # 8.000…01 is 8


class PaperSearch:
    def __init__(self, problem: Problem, method: Constants) -> None:
        space, self._values = problem.space, problem.signed_values
        self.space, self.method = space, method
        self.x, self.value = space.start.copy(), math.nan
        self.steps = space.step.copy()  # α̃
        self.replications, self.next_draw, self.converged = 0, 0, False
        self.variance, self.c_eps = method.variance, method.c_eps
        self.calls_at_x = self.failed_at_x = 0  # over all iterates: the usual rate of failure
        self.strict = False  # a run begun in format 1, where one failed call voids an estimate
        self._sweep: Asking[None] | None = None

    def propose(self, calls_left: int, batch: int | None, is_alone: bool = True) -> Batch:
        if self._sweep is None:
            self._sweep = self.sweep(calls_left, batch)
            self._batch = next(self._sweep)
        return self._batch

    def hear(self, rounds: Sequence[Heard]) -> bool:
        assert self._sweep
        try:
            self._batch = self._sweep.send(rounds[0].values)
        except StopIteration:
            self._sweep = None
        return self._sweep is None

    def answer(self) -> Answer:
        return Answer(self.x)

    def learn(self, points: Floats, seeds: Sequence[int], outputs: Floats, next_draw: int) -> None:
        """The paper's estimates rest on fresh replications alone, so nothing is pooled."""
        self.next_draw, self._sweep = max(self.next_draw, next_draw), None

    def reuse(self, points: Floats, seeds: Sequence[int], outputs: Floats, left: int) -> bool:
        return True

    overlaps = False
    need = 0.0  # it takes no constraints

    def back_off(self, calls: int) -> None:
        pass

    def safer(self, shortfall: Shortfall) -> None:
        pass

    def checkpoint(self) -> dict[str, Any]:
        return {
            "x": save_floats(self.x),
            "value": save_float(self.value),
            "steps": save_floats(self.steps),
            "replications": self.replications,
            "draws": self.next_draw,
            "converged": self.converged,
            "variance": save_float(self.variance),
            "c_eps": save_float(self.c_eps),
            "calls_at_x": self.calls_at_x,
            "failed_at_x": self.failed_at_x,
            "strict": self.strict,
        }

    def restore(self, record: dict[str, Any]) -> None:
        self.x, self.value = load_floats(record["x"]), load_float(record["value"])
        self.steps, self.replications = load_floats(record["steps"]), record["replications"]
        self.next_draw, self.converged = record["draws"], record["converged"]
        self.variance, self.c_eps = load_float(record["variance"]), load_float(record["c_eps"])
        self.calls_at_x, self.failed_at_x = record["calls_at_x"], record["failed_at_x"]
        self.strict = record["strict"]

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        x_k = self.x
        alpha_bar = np.maximum(self.steps, self.method.eta * self.steps.max())
        yield from self._choose_sample_size(float(alpha_bar.min()), calls_left)
        alpha = np.zeros_like(alpha_bar)
        for i in range(self.space.size):
            alpha[i] = yield from self._linesearch(i, alpha_bar)
        if np.array_equal(self.x, x_k):
            self.steps = self.method.theta * alpha_bar
        else:
            self.steps = np.maximum(alpha, alpha_bar)
        self.converged = bool((self.steps < self.method.tol * self.space.step).all())

    def _linesearch(self, i: int, alpha_bar: Floats) -> Asking[float]:
        """Move along coordinate i, and return the step taken: 0 for a failure."""
        y, alpha = self.x, float(alpha_bar[i])
        probes = self._probes(y, i, alpha)
        if_it_fails = self._later_points(y, i, alpha_bar)
        f_y, *f_probes = yield from self._estimates([y, *probes.values()], if_it_fails)
        self.value = f_y if math.isfinite(f_y) else self.value
        for (sign, z), f_z in zip(probes.items(), f_probes, strict=True):
            if not self._decreases(f_y, f_z, min(alpha, abs(z[i] - y[i]))):
                continue
            while True:
                self.x, self.value = z, f_z
                z = self.space.moved(y, i, sign * 2 * alpha)
                if z[i] != self.x[i]:
                    (f_z,) = yield from self._estimates(
                        [z], self._later_points(self.x, i, alpha_bar)
                    )
                    if not self._decreases(self.value, f_z, min(alpha, abs(z[i] - self.x[i]))):
                        return alpha
                elif z[i] in (self.space.lower[i], self.space.upper[i]):
                    return alpha
                alpha *= 2
        return 0.0

    def _probes(self, y: Floats, i: int, alpha: float) -> dict[int, Floats]:
        probes = {sign: self.space.moved(y, i, sign * alpha) for sign in (1, -1)}
        return {sign: z for sign, z in probes.items() if z[i] != y[i]}

    def _later_points(self, y: Floats, i: int, alpha_bar: Floats) -> Iterator[Floats]:
        """For look-ahead: the rest of the sweep, if it stays at y."""
        for j in range(i + 1, self.space.size):
            yield from (y, *self._probes(y, j, float(alpha_bar[j])).values())

    def _decreases(self, before: float, after: float, step: float) -> bool:
        """Sufficient decrease. A point that fails has a NaN estimate, and never passes."""
        return after < before and after - before <= -self.method.gamma * self.c_eps * step * step

    def _estimates(self, points: list[Floats], likely: Iterable[Floats]) -> Asking[list[float]]:
        """F at each point: the mean of p fresh replications."""
        p = self.replications
        requests = [self._fresh(point, p) for point in points]
        guesses = (Request(z, self.next_draw + k * p, p) for k, z in enumerate(likely))
        samples = yield from self._sample(Batch(requests, guesses))
        if self.strict:
            return [float(np.mean(sample)) for sample in samples]
        if thin := [k for k, got in enumerate(samples) if p <= FEW and np.isnan(got).mean() > 0.5]:
            more = yield from self._sample(Batch([self._fresh(points[k], p) for k in thin]))
            for k, got in zip(thin, more, strict=True):
                samples[k] = np.append(samples[k], got)
        return [self._mean(*each) for each in zip(points, samples, strict=True)]

    def _mean(self, point: Floats, sample: Floats) -> float:
        """Over the calls that worked, unless more failed than is usual: survivors may flatter."""
        worked = sample[~np.isnan(sample)]
        failures = sample.size - worked.size
        if point is self.x:
            self.calls_at_x += sample.size
            self.failed_at_x += failures
        elif failures:
            usual = (self.failed_at_x + 1) / (self.calls_at_x + 2)
            if bdtrc(failures - 1, sample.size, usual) < UNLIKELY:
                return math.nan
        return float(np.mean(worked)) if worked.size else math.nan

    def _sample(self, batch: Batch) -> Asking[list[Floats]]:
        outputs = yield batch
        return [self._values(r.point, got) for r, got in zip(batch.requests, outputs, strict=True)]

    def _fresh(self, point: Floats, count: int) -> Request:
        self.next_draw += count
        return Request(point, self.next_draw - count, count)

    def _choose_sample_size(self, delta: float, calls_left: int) -> Asking[None]:
        beta = self.method.beta
        if math.isnan(self.variance):
            request = self._fresh(self.x, max(2, min(PILOT, calls_left // 10)))
            (pilot,) = yield from self._sample(Batch([request]))
            pilot = pilot[~np.isnan(pilot)]
            self.variance = float(np.var(pilot - pilot[0], ddof=1)) if pilot.size > 1 else 0.0
        if math.isnan(self.c_eps):
            chosen = math.sqrt(self.variance / (FIRST_SAMPLE * (1 - beta))) / delta / delta
            self.c_eps = chosen or NOISE_FREE_C_EPS
        self.replications = sample_size(self.variance, self.c_eps, beta, delta)
