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
EFFECT = 4.0  # standard errors; over many sweeps, fewer would come up by chance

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
        self._half_box = space.upper / 2 - space.lower / 2
        self.lengths = np.append(space.step, np.full(valleys, VALLEY_STEPS[1]))
        self._widest = np.minimum(WIDEST * space.step, self._half_box)
        self.has_effect, self._flat, self._settled = np.zeros((3, space.size), bool)

    @property
    def of_coordinates(self) -> Floats:
        return self.lengths[: self._space.size]

    @property
    def saw_effect(self) -> bool:
        return bool(self.has_effect.any())

    @property
    def all_settled(self) -> bool:
        """No probe can tell any more: each step is tiny, or its variable is flat."""
        return bool(self._settled.all())

    def is_lost(self, i: int) -> bool:
        """Even the widest step has shown nothing."""
        return not self.has_effect[i] and bool(self.lengths[i] >= self._widest[i])

    def restart(self, i: int, step: float) -> None:
        """A scout has found where the variable matters, and at what scale."""
        self.lengths[i] = self._widest[i] = max(step, self._widest[i])
        self.has_effect[i], self._settled[i] = True, False

    def widen_to_first(self) -> None:
        np.maximum(self.of_coordinates, self._space.step, out=self.of_coordinates)

    def update(self, line: Line, reading: Reading, replications: float, taken: float) -> None:
        """`taken` is how far the linesearch went."""
        if line.number < self._space.size:
            self._observe(line, reading, taken)
        self.lengths[line.number] = max(line.step * factor(line, reading, replications), taken / 2)

    def confined(self, y: Floats) -> Floats:
        """The lengths after a sweep that ends at y: within the η floor and the widest steps."""
        space, steps = self._space, self.of_coordinates
        travelled = WIDEST * TRAVEL_SHARE * np.abs(y - space.start) * self.has_effect
        widest = np.maximum(self._widest, np.minimum(travelled, self._half_box))
        leaders = ~space.integer & ~self._flat
        floor = ETA * np.max(steps / space.step, where=leaders, initial=0) * space.step
        steps = np.maximum(np.clip(steps, floor, widest), space.integer)
        return np.append(steps, np.clip(self.lengths[space.size :], *VALLEY_STEPS[::2]))

    def _observe(self, line: Line, reading: Reading, taken: float) -> None:
        i, lost = line.number, LOST_IN_ROUNDING * reading.rounding
        self.has_effect[i] |= any(
            EFFECT * reading.error < abs(c) < math.inf for c in reading.changes
        )
        self._flat[i] = reading.largest == 0
        exact = reading.error <= lost
        self._settled[i] = not taken and (
            line.step < self._tol * self._space.step[i]
            or (exact and reading.largest <= lost)
            or (exact and self._space.integer[i] and line.step < 1.5)
        )
