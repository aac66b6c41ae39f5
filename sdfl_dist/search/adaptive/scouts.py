"""Long probes along a variable that has shown no effect: it may be on a plateau.

A scout goes farther each time, until it finds a change or runs out of room. What it sees stays out
of the evidence, since values from so far away would spoil the pooled noise and the model.
"""

import numpy as np

from sdfl_dist.arrays import Floats
from sdfl_dist.search.space import Space

EVERY = 3  # sweeps, once some variable shows an effect and the calls have a better use
GROWTH = 2.0  # more would step over narrow basins
FARTHEST = 100  # first steps; the variable may just be irrelevant, and absurd values costly
FARTHEST_BLIND = 1e6  # first steps, when no variable has shown an effect

SIDES = (1, -1)


class Scouts:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.distances = np.zeros(space.size)
        self._out = np.ones((space.size, len(SIDES)), bool)  # sides still worth a look
        self.returned = np.zeros(space.size, bool)

    def probes(self, y: Floats, i: int, step: float, sweep: int, blind: bool) -> dict[int, Floats]:
        """The points to try in this sweep, by side."""
        if not self._out[i].any() and blind:  # with nothing else to do, look again
            self._out[i], self.distances[i] = True, 0
        # A variable that has gone very far shows that the first steps were too short.
        travel = float(np.max(np.abs(y - self._space.start) / self._space.step))
        reach = max(FARTHEST_BLIND if blind else FARTHEST, travel) * self._space.step[i]
        if travel > FARTHEST and GROWTH * self.distances[i] <= reach and not self._out[i].any():
            self._out[i] = True
        if not self._out[i].any() or (sweep % EVERY and not blind):
            return {}
        self.distances[i] = distance = GROWTH * max(self.distances[i], step)
        is_last = GROWTH * distance > reach
        probes = {}
        for side in np.flatnonzero(self._out[i]).tolist():
            point = self._space.moved(y, i, SIDES[side] * distance)
            if is_last or point[i] in (self._space.lower[i], self._space.upper[i]):
                self.recall(i, side)
            if point[i] != y[i]:
                probes[side] = point
        return probes

    def recall(self, i: int, side: int) -> None:
        self._out[i, side] = False
        self.returned[i] |= not self._out[i].any()
