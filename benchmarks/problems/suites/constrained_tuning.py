"""Seven problems with named outputs and constraints, on which the defaults may be tuned."""

from __future__ import annotations

from functools import cache

from benchmarks.problems.constrained.hock_schittkowski import hs18, hs22, hs43
from benchmarks.problems.constrained.simopt_problems import activities, facilities, routing
from benchmarks.problems.problem import Problem
from benchmarks.problems.real import call_centre


@cache
def load() -> dict[str, Problem]:
    problems = [facilities(), activities(), routing(), hs18(), hs22(), hs43(), call_centre.PROBLEM]
    return {problem.name: problem for problem in problems}
