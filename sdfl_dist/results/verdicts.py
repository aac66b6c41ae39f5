"""Whether the answer meets the constraints: the verdicts, and what to say about them."""

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.state import RunState
from sdfl_dist.results.statistics.measurement import Measurement, Verdict
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import listed


def verdicts(problem: Problem, state: RunState, x: Floats, measure: Measurement) -> list[Verdict]:
    """In the order given. A constraint on the variables holds at every call, and so at x."""
    goal, findings, found = problem.goal, state.findings.constraints, []
    for k, constraint in enumerate(goal.constraints):
        if constraint in goal.on_outputs:
            verdict = measure.verdict(constraint, x, state.at_answer)
        else:
            # The run folder does not have a constraint that is a function.
            slack = findings[k].slack if findings else float(goal.slack(constraint, x))
            slack = 0.0 if constraint.is_equality or slack < 0 else slack  # by rounding
            verdict = Verdict(constraint.text, slack, (slack, slack), "met")
        if findings:
            verdict = verdict._replace(binding=bool(findings[k].binds), price=findings[k].price)
        found.append(verdict)
    return found


def are_missed(found: list[Verdict], state: RunState) -> list[bool]:
    """On fresh seeds beyond doubt, or on them and by the search's surrogate too."""
    return [
        verdict.status == "violated" or (holds is False and verdict.slack < 0)
        for verdict, holds in zip(found, _expected(found, state), strict=True)
    ]


def in_words(found: list[Verdict], state: RunState) -> str:
    """For the result's message."""
    rows = list(zip(found, _expected(found, state), are_missed(found, state), strict=True))
    if unreached := [verdict for verdict, holds, missed in rows if missed and holds is False]:
        return (
            f"No point was found that meets {_quoted(unreached)}: the answer is the nearest one "
            "found. Loosen the target or the bounds, start elsewhere, or give a larger budget."
        )
    if violated := [verdict for verdict, _, missed in rows if missed]:
        surprise = ", though the search expected it to hold. A larger budget goes on from here"
        is_surprise = all(holds for _, holds, missed in rows if missed)
        return f"On fresh seeds the answer violates {_quoted(violated)}{surprise * is_surprise}."
    if undecided := [verdict for verdict in found if verdict.status == "undecided"]:
        if all(holds for _, holds, _ in rows):
            return (
                f"The search expects the answer to meet {_quoted(undecided)}, but fresh seeds "
                "leave it open."
            )
        return f"Too few calls to tell whether the answer meets {_quoted(undecided)}."
    return (
        "The answer meets the constraints."
        if len(found) > 1
        else "The answer meets the constraint."
    )


def _expected(found: list[Verdict], state: RunState) -> list[bool | None]:
    return [each.holds for each in state.findings.constraints] or [None] * len(found)


def _quoted(found: list[Verdict]) -> str:
    return listed([f'"{verdict.text}"' for verdict in found], 4)
