"""Four more third-party simulators at 300 calls. Never choose a setting by them."""

from __future__ import annotations

from ..problem import Problem
from ..real import cabin, cartpole, combustor, epidemic


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (epidemic, cartpole, combustor, cabin)}
