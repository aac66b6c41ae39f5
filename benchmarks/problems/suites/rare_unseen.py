"""More rare losses and log-normal noise. Never choose a setting by them."""

from __future__ import annotations

from benchmarks.problems import rare
from benchmarks.problems.problem import Problem


def load() -> dict[str, Problem]:
    return {problem.name: problem for problem in rare.unseen()}
