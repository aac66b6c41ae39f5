"""Four more fits to data, which no default may be tuned on."""

from __future__ import annotations

from benchmarks.problems.calibration import dose, furnace, ladder, workshop
from benchmarks.problems.problem import Problem


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (furnace, ladder, workshop, dose)}
