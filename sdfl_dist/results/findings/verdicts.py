"""Whether the answer meets the constraints: the verdicts, and what to say about them."""

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.running.state import Estimate, RunState
from sdfl_dist.results.statistics.measurement import Effect, Measurement, Verdict
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.text import counted, listed

EFFECTS: dict[bool | None, Effect] = {True: "shown", False: "negligible", None: "unknown"}


def verdicts(problem: Problem, state: RunState, x: Floats) -> list[Verdict]:
    """In the order given. A constraint on the variables holds at every call, and so at x."""
    goal, findings, found = problem.goal, state.findings.constraints, []
    measure = Measurement(goal, state.experience, rule=state.rule)
    for k, constraint in enumerate(goal.constraints):
        if constraint in goal.on_outputs:
            verdict = measure.verdict(constraint, x, state.at_answer)
        else:
            # The run folder does not have a constraint that is a function.
            slack = findings[k].slack if findings else float(goal.slack(constraint, x))
            slack = 0.0 if constraint.is_equality or slack < 0 else slack  # by rounding
            verdict = Verdict(constraint.text, slack, (slack, slack), "met")
        if findings:
            _, binds, _, price = findings[k]
            if not binds and verdict.status != "met":  # the fresh seeds do not show that room
                binds = None
            verdict = verdict._replace(binding=bool(binds), price=price, effect=EFFECTS[binds])
        found.append(verdict)
    return found


def are_met(problem: Problem, state: RunState, estimate: Estimate) -> bool:
    calls, x, rule = estimate.at_answer, estimate.answer, estimate.rule
    measure = Measurement(problem.goal, state.experience, rule=rule)
    return x is not None and all(
        measure.verdict(each, x, calls).status == "met" for each in problem.goal.on_outputs
    )


def is_open(problem: Problem, state: RunState, but: list[str]) -> bool:
    """Whether more calls at the answer may yet confirm it, `but` for these constraints."""
    if state.answer is None or not state.at_answer.worked.any():
        return False
    found = verdicts(problem, state, state.answer)
    is_undecided = any(each.status == "undecided" and each.text not in but for each in found)
    return is_undecided and not any(are_missed(found, state))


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
        words = f"On fresh seeds the answer violates {_quoted(violated)}"
        return f"{words}{surprise}." if is_surprise else f"{words}."
    if undecided := [verdict for verdict in found if verdict.status == "undecided"]:
        calls = counted(int(state.at_answer.worked.sum()), "call")
        return (
            f"It is not certain that the answer meets {_quoted(undecided)}: the {calls} that "
            "checked it were too few to tell."
        )
    return (
        "The answer meets the constraints."
        if len(found) > 1
        else "The answer meets the constraint."
    )


def _expected(found: list[Verdict], state: RunState) -> list[bool | None]:
    return [each.holds for each in state.findings.constraints] or [None] * len(found)


def _quoted(found: list[Verdict]) -> str:
    return listed([f'"{verdict.text}"' for verdict in found], 4)
