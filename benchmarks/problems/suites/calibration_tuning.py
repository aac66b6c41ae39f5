"""Four fits of third-party simulators to data, on which the defaults may be tuned."""

from __future__ import annotations

from benchmarks.problems.calibration import arma, gene, helpdesk, outbreak
from benchmarks.problems.problem import Problem


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (outbreak, gene, arma, helpdesk)}
