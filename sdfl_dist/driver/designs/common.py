"""The fields that a table of designs and a selection have alike."""

from typing import Any

from sdfl_dist.driver.designs.stages import race_of
from sdfl_dist.problem.calls.confirmation import TAIL
from sdfl_dist.problem.calls.final_calls import too_few
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.goals.risk import fewest_calls
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.running.state import RunState
from sdfl_dist.search.race.constants import FEWEST
from sdfl_dist.search.race.risks import calls_to_bound
from sdfl_dist.utils.text import counted

SURVIVORS = (
    "Means and differences are over the surviving calls alone, and ranks follow the differences."
)


def risk_notes(problem: Problem, budget: int | None) -> list[str]:
    """Of the risks that so few calls cannot bound."""
    designs, notes = problem.designs, []
    assert designs
    for each in problem.goal.risks:
        if designs.replications:
            if designs.replications < (calls := fewest_calls(each, TAIL)):
                cause = counted(designs.replications, "replication")
                notes.append(too_few(cause, each, calls, "of each design"))
        elif budget:
            calls = calls_to_bound(each, race_of(problem).risk)
            if budget < (wanted := calls + FEWEST * (len(designs.distinct) - 1)):
                remedy = f", and so a budget of over {wanted:,}, before any design can be ruled out"
                cause = f"A run of {budget:,} calls"
                notes.append(too_few(cause, each, calls, "of the best design", remedy))
    return notes


def common_fields(
    problem: Problem, seeds: Seeds, state: RunState, unfinished: str, verdict: str
) -> dict[str, Any]:
    counts, is_over = state.counts, state.status is not None
    status = Status.UNFINISHED if state.status is None else Status(state.status)
    notes = state.notes + risk_notes(problem, state.budget)
    return {
        "objective": problem.goal.text,
        "is_maximum": problem.sign < 0,
        "nfev": counts.nfev,
        "nfail": counts.nfail,
        "nreused": state.reused,
        "status": int(status),
        "success": status.success,
        "message": f"{state.reason if is_over else unfinished} {verdict}".strip(),
        "verdict": verdict,
        "notes": notes + counts.notes(problem.goal) + ([SURVIVORS] if counts.nfail else []),
        "rng": seeds.rng,
    }
