"""Rare losses and log-normal noise, on which the defaults may be tuned."""

from __future__ import annotations

from benchmarks.problems import rare
from benchmarks.problems.problem import Problem


def load() -> dict[str, Problem]:
    return {problem.name: problem for problem in rare.tuning()}
