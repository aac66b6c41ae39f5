"""Whether the answer meets the constraints: the verdicts, and what to say about them."""

from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.measurement import Measurement, Verdict
from sdfl_dist.results.state import RunState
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
            slack = 0.0 if constraint.is_equality else slack
            verdict = Verdict(constraint.text, slack, (slack, slack), "met")
        found.append(verdict._replace(binding=bool(findings and findings[k].binds)))
    return found


def in_words(found: list[Verdict], state: RunState) -> str:
    """For the result's message."""
    unreached = [
        v for v, own in zip(found, state.findings.constraints, strict=False) if not own.holds
    ]
    violated, undecided = ([v for v in found if v.status == s] for s in ("violated", "undecided"))
    if impossible := [verdict for verdict in unreached if verdict.status != "met"]:
        on_fresh_seeds = "" if violated else ", though fresh seeds do not rule it out"
        return (
            f"No point was found that meets {_quoted(impossible)}{on_fresh_seeds}: x is the "
            "nearest one found. Loosen the target or the bounds, or start elsewhere."
        )
    if violated:
        return (
            f"On fresh seeds x violates {_quoted(violated)}, though the search expected it to "
            "hold. A larger budget goes on from here."
        )
    if undecided:
        return f"The search expects x to meet {_quoted(undecided)}, but fresh seeds leave it open."
    return "x meets the constraints." if len(found) > 1 else "x meets the constraint."


def _quoted(found: list[Verdict]) -> str:
    return listed([f'"{verdict.text}"' for verdict in found], 4)
