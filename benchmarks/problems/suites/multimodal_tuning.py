"""Two problems with several basins, two with choices and one with both, to tune the defaults on."""

from __future__ import annotations

from benchmarks.problems.multimodal.tuning import hartmann, pump, stub, styblinski_tang, trid
from benchmarks.problems.problem import Problem


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (styblinski_tang, stub, pump, trid, hartmann)}
