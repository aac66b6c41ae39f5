"""Reasons to doubt the final estimate, which its intervals cannot show."""

from collections.abc import Iterator

import numpy as np

from sdfl_dist.problem.goals.expressions import is_risk
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import DERIVED, listed, printable


def estimate_notes(problem: Problem, state: RunState, moved: bool) -> list[str]:
    return [
        *_of_wrong_tail(problem),
        *_of_failures(state, moved),
        *_of_penalties(problem, state),
        *_of_partial_outputs(problem, state.at_answer),
        *_of_equal_calls(problem, state),
    ]


def _of_wrong_tail(problem: Problem) -> Iterator[str]:
    aim = problem.goal.objective
    if is_risk(aim) and aim.function == "cvar" and aim.way != problem.sign:
        yield (
            f"{printable(aim)} is about the {'highest' if aim.way > 0 else 'lowest'} values, which "
            f"are the best days here. For the worst, give the level {1 - aim.level:g}."
        )


def _of_failures(state: RunState, moved: bool) -> Iterator[str]:
    calls = Replications.joined([state.at_answer, state.at_x0] if moved else [state.at_answer])
    if failures := int((~calls.worked).sum()):
        yield (
            f"{failures:,} of the final estimate's {calls.size:,} calls failed. The figures are "
            "over the surviving calls alone, and may flatter the answer."
        )


def _of_penalties(problem: Problem, state: RunState) -> Iterator[str]:
    if problem.goal.target:
        return
    at_x, at_x0 = (each.of(problem.goal.outputs) for each in (state.at_answer, state.at_x0))
    if penalty := next(filter(None, map(_penalty, [*at_x.T, *at_x0.T])), None):
        yield (
            f"Some of the final estimate's calls gave {penalty:g}, far beyond the others. If that "
            "stands for a failure, return NaN instead: a penalty swamps the mean."
        )


def _of_partial_outputs(problem: Problem, calls: Replications) -> Iterator[str]:
    gaps = np.isnan(calls.table[calls.worked]).sum(axis=0)
    unobserved = set(problem.goal.target.names if problem.goal.target else ())
    pairs = zip((name.lstrip(DERIVED) for name in calls.names), gaps, strict=True)
    if partial := [name for name, gap in pairs if gap and name not in unobserved]:
        yield (
            f"Some calls at the answer gave no number for {printable(listed(partial))}. Such an "
            "output's figures are over the other calls."
        )


def _of_equal_calls(problem: Problem, state: RunState) -> Iterator[str]:
    at_x = state.at_answer.of(problem.goal.outputs)[state.at_answer.worked]
    is_binary = all(state.experience.range_of(name).is_binary for name in problem.goal.outputs)
    if len(at_x) < 2 or (at_x != at_x[0]).any() or not state.seed_check.saw_noise or is_binary:
        return
    if problem.goal.target:
        yield "The simulator has shown no noise at the answer, though it has elsewhere."
    else:
        yield (
            f"The final estimate's {state.at_answer.size:,} calls at the answer were all equal, "
            "though the simulator is noisy. The interval allows for outcomes too rare to show in "
            "so few, if they are no larger than those seen elsewhere in the run."
        )


def _penalty(values: Floats) -> float | None:
    """A huge value of few digits, such as other tools ask for in place of a failure."""
    finite = values[np.isfinite(values) & (values != 0)]
    if not finite.size:
        return None
    largest = float(finite[np.abs(finite).argmax()])
    is_round = abs(largest) > 1e300 or len(set(f"{abs(largest):.5e}"[2:7])) == 1
    usual = max(float(np.quantile(np.abs(finite), 0.25)), 0.01)
    return largest if is_round and abs(largest) / 1e5 > usual else None
