"""The points that a sweep will probably ask for next, likeliest first. They decide nothing."""

from collections.abc import Iterator

from sdfl_dist.arrays import Floats
from sdfl_dist.search.adaptive.lines import Line, coordinate_line, valley_line
from sdfl_dist.search.space import Space

DOUBLINGS = (2, 4)
FARTHEST = 12  # lines; beyond these, some move is all but sure to come between


class Outlook:
    """The lines of a sweep, as they would be from any point."""

    def __init__(self, space: Space, steps: Floats, valleys: list[Floats]) -> None:
        self._space, self._steps, self._valleys = space, steps, valleys

    def line(self, y: Floats, number: int) -> Line | None:
        space, step = self._space, float(self._steps[number])
        if number < space.size:
            return coordinate_line(space, y, number, step)
        return valley_line(space, y, number, self._valleys[number - space.size], step)

    def numbers(self, first: int = 0) -> range:
        return range(first, self._space.size + len(self._valleys))

    def if_still(self, y: Floats, first: int, most: int = FARTHEST) -> Iterator[Floats]:
        """The probes of the lines from `first` on, if none of them moves y."""
        for number in self.numbers(first)[:most]:
            if line := self.line(y, number):
                yield from line.probes

    def after_probes(self, line: Line, restless: bool) -> Iterator[Floats]:
        """`restless`: lately most lines have moved y."""
        following, near = line.number + 1, 1 if restless else FARTHEST
        yield from self.if_still(line.centre, following, near)
        for probe in line.probes:
            yield self._doubled(line.centre, probe, 2)
            yield from self.if_still(probe, following, 1)
        for probe in line.probes:
            yield self._doubled(line.centre, probe, 4)
            yield from self.if_still(self._doubled(line.centre, probe, 2), following, 1)
        for y in (line.centre, *line.probes):
            yield from self.if_still(y, following)

    def after_doubling(
        self, number: int, y: Floats, start: Floats, move: Floats, multiple: int
    ) -> Iterator[Floats]:
        """While `start + multiple·move` is being compared with y."""
        farther = [self._space.nearest(start + k * multiple * move) for k in (1, *DOUBLINGS)]
        yield from self.if_still(y, number + 1, 1)
        yield farther[1]
        yield from self.if_still(farther[0], number + 1, 1)
        yield farther[2]
        for point in (y, *farther):
            yield from self.if_still(point, number + 1)

    def _doubled(self, start: Floats, probe: Floats, multiple: int) -> Floats:
        return self._space.nearest(start + multiple * (probe - start))
