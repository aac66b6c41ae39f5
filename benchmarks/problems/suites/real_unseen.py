"""Seven more third-party simulators at 200 or 300 calls. Never choose a setting by them."""

from __future__ import annotations

from benchmarks.problems.problem import Problem
from benchmarks.problems.real import (
    cabin,
    cartpole,
    combustor,
    epidemic,
    mountain_car,
    vaccination,
    virus,
)


def load() -> dict[str, Problem]:
    modules = epidemic, cartpole, combustor, cabin, mountain_car, virus, vaccination
    return {m.PROBLEM.name: m.PROBLEM for m in modules}
