"""SDFL's sweep on paired samples, followed by a step to the model's lowest point."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive import model_step, snapshot
from sdfl_dist.search.adaptive.evidence import Evidence, Kind
from sdfl_dist.search.adaptive.guesses import Outlook
from sdfl_dist.search.adaptive.lines import Line
from sdfl_dist.search.adaptive.model import Beliefs, Model, fit
from sdfl_dist.search.adaptive.reading import (
    CLEAR,
    SURE,
    SURE_AGAIN,
    change,
    own_error,
    read,
    record_jump,
)
from sdfl_dist.search.adaptive.sample_size import SampleSize
from sdfl_dist.search.adaptive.sampler import Sampler
from sdfl_dist.search.adaptive.scale import Scale
from sdfl_dist.search.adaptive.scouts import Scouts
from sdfl_dist.search.adaptive.step_size import EFFECT, Steps
from sdfl_dist.search.protocol import Asking, Request
from sdfl_dist.search.space import Space

BENEFIT_OF_DOUBT = 0.3  # standard errors; the model has seen far more than one comparison has
PROMISE_KEPT = 0.7  # of the model's gain; a step that gains less is not worth doubling
LEASH = 20  # first steps, within which the model may move a variable that has shown no effect
PATIENCE = 0.25  # of the calls; if all are equal by then, not even a rare event is likely to come
LONGEST_TRAIL = 32  # iterates; the first ones and the latest
SETTLED_SWEEPS = 5  # in a row end a noisy run; one may be a lucky sample


class AdaptiveSearch:
    def __init__(self, user: Space, tol: float) -> None:
        self.scale = Scale(user)
        self.space = self.scale.space
        valleys = model_step.valley_count(user.size)
        self.sampler = Sampler(self.scale)
        self.sample_size = SampleSize(points=2 * (user.size + valleys) + 2)
        self.step_size = Steps(self.space, valleys, tol)
        self.scouts = Scouts(self.space)
        self.evidence, self.beliefs = Evidence(user.size), Beliefs()
        self.trust = model_step.TrustRegion(self.space.step)
        self.valleys: list[Floats] = []
        self.curvatures = np.zeros(user.size)
        self.y = self.tried = self.space.start  # the iterate, and the last one that had a value
        self.trail = [self.y]  # where sweeps began, to retreat to
        self.centre = np.empty(0)  # the sample at `tried`
        self.progressed, self.settled_sweeps, self.converged = True, 0, False

    def checkpoint(self) -> dict[str, Any]:
        return snapshot.take(self)

    def restore(self, record: dict[str, Any]) -> None:
        snapshot.restore(self, record)

    def learn(self, points: Floats, seeds: Sequence[int], values: Floats, next_draw: int) -> None:
        self.sampler._first = max(self.sampler._first, next_draw)
        if not np.isnan(values).all():
            best = int(np.nanargmin(values))
            self.sampler._unit = self.sampler._unit or 1.0
            self._move(self.scale._inward(points[best]), values[[best]] / self.sampler._unit)

    def sweep(self, calls_left: int, batch: int | None) -> Asking[None]:
        yield from self._begin(calls_left)
        for number in self._outlook.numbers():
            if line := self._outlook.line(self.y, number):
                error = yield from self._linesearch(line)
                if number < self.space.size and self.step_size.is_lost(number):
                    yield from self._scout(number, line.step, error)
        yield from self._model_step()
        self._end()

    def _linesearch(self, line: Line) -> Asking[float]:
        """Probe both ways in one batch; on sufficient decrease, move and extrapolate."""
        likely = self.sampler.on_this_block(self._outlook.after_probes(line, self.progressed))
        samples = yield from self.sampler.sample(*line.probes, then=likely)
        reading = read(self.evidence, line, self.centre, samples)
        taken = 0.0
        if reading.decreases_sufficiently(line):
            gain, offset = -reading.changes[reading.best], line.offsets[reading.best]
            self._move(line.probes[reading.best], samples[reading.best])
            self.progressed |= gain > CLEAR * reading.error
            taken = abs(offset)
            if gain > reading.curvature * offset**2:  # the parabola falls further
                taken *= yield from self._extrapolate(line.number, line.centre, reading.error)
        self.step_size.update(line, reading, self.sample_size.largest, taken)
        if line.number < self.space.size and not math.isnan(reading.curvature):
            self.curvatures[line.number] = abs(reading.curvature) + reading.curvature_error
        if line.number == 0 and self.sample_size.is_scarce:
            self.sampler.count = 1  # the first line's replications have shown the noise
        return reading.error

    def _extrapolate(self, number: int, start: Floats, error: float) -> Asking[int]:
        """Double the move from `start` while that gains, and return the multiple reached."""
        move, multiple = self.y - start, 1
        while (self.y != (farther := self.space.nearest(start + 2 * multiple * move))).any():
            likely = self._outlook.after_doubling(number, self.y, start, move, 2 * multiple)
            (sample,) = yield from self.sampler.sample(
                farther, then=self.sampler.on_this_block(likely)
            )
            record_jump(self.evidence, number, self.y, self.centre, farther, sample)
            if not change(self.centre, sample) < -SURE_AGAIN * error:
                break
            self._move(farther, sample)
            multiple *= 2
        return multiple

    def _scout(self, i: int, step: float, near_error: float) -> Asking[None]:
        """Look far along a variable that has shown no effect nearby."""
        blind = not self.step_size.saw_effect
        if not (probes := self.scouts.probes(self.y, i, step, self.evidence.sweep, blind)):
            return
        samples = yield from self.sampler.sample_far(*probes.values())
        for (side, point), sample in zip(probes.items(), samples, strict=True):
            doubt = EFFECT * max(near_error, own_error(self.centre, sample))
            if (found := change(self.centre, sample)) > doubt:
                self.scouts.recall(i, side)
            elif found < -doubt:
                self.step_size.restart(i, abs(point[i] - self.y[i]) / 2)
                self._move(point, sample)

    def _model_step(self) -> Asking[None]:
        """Try the model's lowest point within the trust region, and extrapolate if it delivers."""
        if (model := self._fit(self.beliefs)) is None:
            return
        self.valleys = model_step.valleys(model, self.space)
        start, steps, count = self.y, model.steps, self.sampler.count
        point, gain = model_step.lowest_point(
            model, self._known_space(), self.trust.radius(steps), model_step.BOLD
        )
        length = float(np.linalg.norm((point - start) / steps))
        (slope, _), (bend, _) = map(self.evidence.recent_variance, (Kind.SLOPE, Kind.BEND))
        variance = slope + bend / 4  # of one replication of a change over one step
        if length == 0 or (
            length < 1 and gain**2 < variance / count and not self.sampler.near_wall
        ):
            self.y = point  # no comparison could judge so small a move
            return
        (sample,) = yield from self.sampler.sample(point, then=self._after_model_step(point))
        squares = record_jump(self.evidence, self.space.size, start, self.centre, point, sample)
        error = math.sqrt((squares + 3 * variance) / (count + 2) / count)
        found = change(self.centre, sample)
        self.trust.update(steps, length, gain, found, error)
        if found < BENEFIT_OF_DOUBT * error:
            self._move(point, sample)
            self.progressed |= found < -CLEAR * error
            if found < -max(SURE * error, PROMISE_KEPT * gain):
                yield from self._extrapolate(self.space.size, start, error)

    def _after_model_step(self, point: Floats) -> Iterator[Request]:
        """The next sweep begins at this point or where we are, with no fewer replications."""
        for y in (point, self.y):
            outlook = Outlook(self.space, self.step_size.confined(y), self.valleys)
            yield from self.sampler.on_next_block(
                [y, *outlook.if_still(y, 0, 2)], self.sampler.block
            )

    def answer(self) -> Floats:
        """The model's lowest point, which rests on all the sweeps and not on one comparison."""
        if self.sampler.near_wall or self.converged or not self.sampler.saw_noise:
            return self.scale.outward(self.tried)
        if (model := self._fit(dataclasses.replace(self.beliefs))) is None:
            return self.x
        # Wide enough to undo the last sweep, which a few lucky seeds may have led astray.
        radius = model_step.FIRST_RADIUS * math.sqrt(self.space.size)
        radius += self._steps_since_sweep_began()
        point, _ = model_step.lowest_point(model, self._known_space(), radius, model_step.CAREFUL)
        return self.scale.outward(point)

    def _begin(self, calls_left: int) -> Asking[None]:
        """A fresh block of seeds, and the centre's sample on it."""
        self.sample_size.calls = self.sampler.spent + calls_left
        yield from self._inquire(calls_left)
        travel = self._steps_since_sweep_began() / math.sqrt(self.space.size)
        noise_free = self.step_size.saw_effect and not self.sampler.saw_noise
        count = self.sample_size.next(calls_left, self.progressed, travel, noise_free)
        self.sampler.renew(max(count, self.sampler.hazards.fewest_replications))
        self.evidence.begin_sweep()
        self.progressed = False
        likely = self.sampler.on_this_block(self._outlook.if_still(self.y, 0))
        (sample,) = yield from self.sampler.sample(self.y, then=likely)
        if np.array_equal(self.y, self.tried):
            self.sampler.compare(self.centre, sample)
        elif np.isnan(sample).all():
            self.y = self.tried
            (sample,) = yield from self.sampler.sample(self.y)
        self._move(self.y, sample)
        yield from self._retreat()
        self.trail = [*self.trail[: LONGEST_TRAIL - 1], self.y]

    def _inquire(self, calls_left: int) -> Asking[None]:
        """Extra calls, where the last sweep saw no noise or saw some calls fail."""
        if self.evidence.sweep == 1 and not self.sampler.saw_noise:
            self.sampler.renew(self.sample_size.to_find_rare_noise)
            yield from self.sampler.sample(self.space.nearest(self.y + self.space.step / 3))
        suspect = self.sampler.hazards.next_suspect(self.evidence.sweep)
        if suspect is not None and (yield from self.sampler.convicts(suspect, calls_left)):
            self._forget()

    def _retreat(self) -> Asking[None]:
        """Leave a place where calls fail, going back faster each time."""
        while self.sampler.hazards.rate and np.isnan(self.centre).all():
            if np.array_equal(self.y, self.space.start):
                return
            earlier, self.trail = self.trail[-1], self.trail[: (len(self.trail) + 1) // 2]
            self._forget()
            (sample,) = yield from self.sampler.sample(earlier)
            self._move(earlier, sample)

    def _forget(self) -> None:
        """Survivors have misled the model and the steps."""
        self.evidence.differences.clear()
        self.step_size.widen_to_first()

    def _end(self) -> None:
        self.step_size.lengths = self.step_size.confined(self.y)
        explored = bool((self.step_size.has_effect | self.scouts.returned).all())
        self.settled_sweeps = (self.settled_sweeps + 1) * (self.step_size.all_settled and explored)
        if self.step_size.saw_effect:
            enough = SETTLED_SWEEPS if self.sampler.saw_noise else 1
            self.converged = self.settled_sweeps >= enough
        elif not self.sampler.saw_noise:
            self.converged = explored and self.sampler.spent > PATIENCE * self.sample_size.calls

    def _known_space(self) -> Space:
        """Along a variable that has shown no effect, the model would follow the noise far out."""
        room = np.where(self.step_size.has_effect, np.inf, LEASH * self.space.step)
        lower = self.space.nearest(np.minimum(self.space.start - room, self.y))
        upper = self.space.nearest(np.maximum(self.space.start + room, self.y))
        return dataclasses.replace(self.space, lower=lower, upper=upper)

    def _steps_since_sweep_began(self) -> float:
        return float(np.linalg.norm((self.y - self.trail[-1]) / self.step_size.of_coordinates))

    def _move(self, point: Floats, sample: Floats) -> None:
        self.y = self.tried = point
        self.centre = sample

    def _fit(self, beliefs: Beliefs) -> Model | None:
        steps = self.step_size.of_coordinates
        rises = self.curvatures * steps**2
        if not (rises.any() and self.evidence.differences):
            return None
        return fit(self.evidence, self.y, steps, rises, beliefs)

    @property
    def _outlook(self) -> Outlook:
        return Outlook(self.space, self.step_size.lengths, self.valleys)

    @property
    def next_draw(self) -> int:
        return self.sampler.next_draw

    @property
    def x(self) -> Floats:
        return self.scale.outward(self.y)

    @property
    def value(self) -> float:
        return self.sampler.mean(self.centre)

    @property
    def steps(self) -> Floats:
        return self.scale.outward_steps(self.y, self.step_size.of_coordinates)

    @property
    def replications(self) -> int:
        return self.sampler.block
