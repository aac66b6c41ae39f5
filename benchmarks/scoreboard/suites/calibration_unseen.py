"""Four more fits to data, which no default may be tuned on."""

from __future__ import annotations

from ..calibration import dose, furnace, ladder, workshop
from ..problem import Problem


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (furnace, ladder, workshop, dose)}
