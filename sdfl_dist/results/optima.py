"""The other optima that a run has found."""

from typing import Any, NamedTuple

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import Findings
from sdfl_dist.utils.arrays import Floats


class Optimum(NamedTuple):
    """Of another basin, or of other choices. Its `fun` is the surrogate's estimate."""

    x: Floats
    variables: dict[str, Any]
    fun: float


def other_optima(problem: Problem, findings: Findings, fun: float) -> list[Optimum]:
    """The best first. The search knows how far each is behind the answer better than its level."""
    return [Optimum(x, problem.by_name(x), fun + problem.sign * gap) for x, gap in findings.optima]
