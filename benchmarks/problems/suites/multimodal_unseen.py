"""Five more with several basins or with choices, which no default may be tuned on."""

from __future__ import annotations

from benchmarks.problems.multimodal.unseen import camel, fit_out, footbridge, gallagher, proximity
from benchmarks.problems.problem import Problem


def load() -> dict[str, Problem]:
    return {m.PROBLEM.name: m.PROBLEM for m in (gallagher, footbridge, fit_out, proximity, camel)}
