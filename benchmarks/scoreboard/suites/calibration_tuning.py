"""Four fits of third-party simulators to data, on which the defaults may be tuned."""

from __future__ import annotations

from ..calibration import arma, gene, helpdesk, outbreak
from ..problem import Problem


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (outbreak, gene, arma, helpdesk)}
