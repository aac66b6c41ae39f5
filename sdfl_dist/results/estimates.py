"""What `estimate` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sdfl_dist.results.statistics.intervals import with_interval
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.results.text import verdict_text
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import VALUE, counted, printable


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each array has a row for each point. Differences are paired, and from the first point."""

    values: Floats  # a column for each seed; NaN where the call failed
    mean: Floats
    stderr: Floats
    interval: Floats
    difference: Floats
    difference_stderr: Floats
    difference_interval: Floats

    def lines(self, row: int, label: str) -> list[str]:
        lines = [f"{printable(label):>13}: {with_interval(self.mean[row], self.interval[row])}"]
        if row:
            difference = with_interval(self.difference[row], self.difference_interval[row])
            if np.array_equal(self.values[row], self.values[0]):
                difference = "0 on every seed"
            lines.append(f"  minus first: {difference}")
        return lines


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(Comparison):
    """Of the objective. With several outputs and no objective, those figures are NaN."""

    points: Floats
    seeds: list[int]
    outputs: dict[str, Comparison]
    constraints: list[list[Verdict]]  # for each point
    nfev: int
    nfail: int
    notes: list[str]
    rng: Any
    labels: list[str]  # of the points, for printing

    def __repr__(self) -> str:
        lines = [f"{counted(len(self.seeds), 'replication')} of each point, on shared seeds"]
        for i, label in enumerate(self.labels):
            lines.append(label)
            if not np.isnan(self.mean).all():
                lines += self.lines(i, "mean")
            for name, output in self.outputs.items() if list(self.outputs) != [VALUE] else ():
                lines += output.lines(i, name)
            lines += [f"   constraint: {verdict_text(each)}" for each in self.constraints[i]]
        return "\n".join(lines + [f"note: {note}" for note in self.notes])
