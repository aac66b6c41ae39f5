"""Six third-party simulators at 200 or 300 calls, on which the defaults may be tuned."""

from __future__ import annotations

from benchmarks.problems.problem import Problem
from benchmarks.problems.real import amplifier, clinic, controller, enzyme, pendulum, wolves


def load() -> dict[str, Problem]:
    modules = amplifier, controller, clinic, enzyme, pendulum, wolves
    return {m.PROBLEM.name: m.PROBLEM for m in modules}
