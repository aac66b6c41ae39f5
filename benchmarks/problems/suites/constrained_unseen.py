"""Seven more problems with constraints, which no default may be tuned on."""

from __future__ import annotations

from functools import cache

from benchmarks.problems.constrained.hock_schittkowski import hs34, hs71, hs100
from benchmarks.problems.constrained.simopt_problems import contamination, matchmaking, restaurant
from benchmarks.problems.problem import Problem
from benchmarks.problems.real import frugal_amplifier


@cache
def load() -> dict[str, Problem]:
    problems = [contamination(), matchmaking(), restaurant(), hs34(), hs71(), hs100()]
    return {problem.name: problem for problem in [*problems, frugal_amplifier.PROBLEM]}
