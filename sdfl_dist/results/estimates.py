"""What `estimate` returns."""

from dataclasses import dataclass
from typing import Any

from sdfl_dist.results.intervals import with_interval
from sdfl_dist.utils.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False)
class Estimates:
    """Each array has a row for each point. Differences are paired, and from the first point."""

    points: Floats
    values: Floats  # a column for each seed; NaN where the call failed
    seeds: list[int]
    mean: Floats
    stderr: Floats
    interval: Floats
    difference: Floats
    difference_stderr: Floats
    difference_interval: Floats
    nfev: int
    nfail: int
    notes: list[str]
    rng: Any

    def __repr__(self) -> str:
        lines = [f"{len(self.seeds):,} replications of each point, on shared seeds"]
        for i, point in enumerate(self.points):
            lines.append(f"[{', '.join(f'{v:.6g}' for v in point)}]")
            lines.append(f"         mean: {with_interval(self.mean[i], self.interval[i])}")
            if i:
                difference = with_interval(self.difference[i], self.difference_interval[i])
                lines.append(f"  minus first: {difference}")
        return "\n".join(lines + [f"note: {note}" for note in self.notes])
