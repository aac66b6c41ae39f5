"""Four third-party simulators at 300 calls, on which the defaults may be tuned."""

from __future__ import annotations

from ..problem import Problem
from ..real import amplifier, clinic, controller, enzyme


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (amplifier, controller, clinic, enzyme)}
