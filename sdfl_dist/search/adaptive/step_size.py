"""How far each line probes.

The paper fixes a step and pays for the sample that it needs. Here the sample is what the budget
allows, and the step is the shortest at which the curvature still stands clear of the noise.
"""

import math

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive.lines import Line
from sdfl_dist.search.adaptive.reading import Reading
from sdfl_dist.search.space import Space

CLEARANCE = 3.0  # standard errors of rise; longer steps see past the optimum's neighbourhood
SLOPE_SHARE = 0.25  # of the slope's noise counts: with pairing, a longer step does not lessen it
FOLLOW = 0.7  # of the distance to the line's lowest point: no step shrinks while that is far
SHRINK, WIDEN = 0.25, 2.0  # the most that one reading can change a step
ETA = 1e-3  # the paper's floor: no step lags the others by more than this

WIDEST = 2.5  # first steps; beyond this most simulators saturate, and show nothing
TRAVEL_SHARE = 0.3  # of the way come so far counts as a first step
WIDEST_BLIND = 1e6  # first steps, for a variable that has shown no effect at all
VALLEY_STEPS = (1.0, 2.0, 100.0)  # shortest, first and longest, in coordinate steps
LOST_IN_ROUNDING = 20  # times the rounding noise


def factor(line: Line, reading: Reading, replications: float) -> float:
    """By how much the line's step should change."""
    if math.isnan(reading.curvature) or reading.largest == math.inf:
        return 1 / WIDEN if math.isnan(reading.curvature) else 1.0
    variance = SLOPE_SHARE**2 * reading.slope_variance + reading.bend_variance / 4
    noise = math.sqrt(variance / replications) + reading.rounding
    rise = reading.curvature * line.step**2
    if not line.two_sided:
        rise = max(rise, 2 * min(reading.changes))
    if rise <= reading.rounding / LOST_IN_ROUNDING:
        return 1.0 if reading.shows_effect and line.two_sided else WIDEN
    wanted = math.sqrt(CLEARANCE * noise / rise)
    if line.two_sided:
        t = line.offsets[0]
        lowest = abs(reading.changes[0] / t / reading.curvature - t / 2)
        wanted = max(wanted, min(FOLLOW * lowest / line.step, WIDEN))
    return min(max(math.sqrt(wanted), SHRINK), WIDEN)  # halfway there, since a reading is noisy


class Steps:
    """A step for each coordinate, and after them one for each valley."""

    def __init__(self, space: Space, valleys: int, tol: float) -> None:
        self._space, self._tol = space, tol
        self.lengths = np.append(space.step, np.full(valleys, VALLEY_STEPS[1]))
        self._reach = space.step.copy()  # what counts as a first step
        self._has_effect = np.zeros(space.size, bool)
        self._flat = np.zeros(space.size, bool)
        self._settled = np.zeros(space.size, bool)

    @property
    def of_coordinates(self) -> Floats:
        return self.lengths[: self._space.size]

    @property
    def saw_effect(self) -> bool:
        return bool(self._has_effect.any())

    def update(self, line: Line, reading: Reading, replications: float, taken: float) -> None:
        """`taken` is how far the linesearch went."""
        i = line.number
        self.lengths[i] = max(line.step * factor(line, reading, replications), taken / 2)
        if i < self._space.size:
            self._has_effect[i] |= reading.shows_effect
            self._flat[i] = reading.largest == 0
            exact = reading.error <= LOST_IN_ROUNDING * reading.rounding
            self._settled[i] = not taken and (
                line.step < self._tol * self._space.step[i]
                or (exact and reading.largest <= LOST_IN_ROUNDING * reading.rounding)
                or (exact and self._space.integer[i] and line.step < 1.5)
            )

    def confine(self, y: Floats) -> None:
        """After a sweep: the η floor and the widest steps."""
        space, steps = self._space, self.of_coordinates
        unknown = self._flat | (not self.saw_effect)
        blind = ~self._has_effect & unknown & (steps >= WIDEST * self._reach)
        self._reach = np.minimum(self._reach * np.where(blind, WIDEN, 1), WIDEST_BLIND * space.step)
        travelled = TRAVEL_SHARE * np.abs(y - space.start) * self._has_effect
        widest = np.minimum(WIDEST * np.maximum(self._reach, travelled), self._half_box)
        leaders = ~space.integer & ~self._flat
        floor = ETA * np.max(steps / space.step, where=leaders, initial=0) * space.step
        steps[:] = np.maximum(np.clip(steps, floor, widest), space.integer)
        self.lengths[space.size :] = np.clip(self.lengths[space.size :], *VALLEY_STEPS[::2])

    def all_settled(self) -> bool:
        """No probe can tell any more: each step is tiny, or its variable is flat however wide."""
        widest = np.minimum(WIDEST_BLIND * self._space.step, self._half_box)
        may_yet_show = ~self._has_effect & (self.of_coordinates < widest)
        return bool((self._settled & ~may_yet_show).all())

    @property
    def _half_box(self) -> Floats:
        return self._space.upper / 2 - self._space.lower / 2
