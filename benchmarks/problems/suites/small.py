"""Problems of other suites on budgets of 50 to 300 calls: all that a slow simulator allows.

The peers keep their settings. SimOpt's Nelder-Mead refuses seven of these budgets and is scored at
x0 there; COBYQA and Py-BOBYQA, at ten replications a point, see only 5 to 30 points.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from benchmarks.problems import suites
from benchmarks.problems.problem import Problem

# name: (the suite that defines it, budget)
SOURCES = {
    "gamma-fit": ("main", 50),
    "busy-inventory": ("tuning", 60),
    "rosenbrock": ("main", 100),
    "decay-fit": ("main", 100),
    "seat-revenue": ("tuning", 150),
    "powell": ("main", 80),
    "kinks-5": ("tuning", 200),
    "mixed-6": ("tuning", 150),
    "staffing": ("main", 250),
    "rotated-10": ("main", 300),
}


@cache
def load() -> dict[str, Problem]:
    return {
        name: replace(suites.load(suite)[name], budget=budget)
        for name, (suite, budget) in SOURCES.items()
    }
