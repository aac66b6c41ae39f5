"""The fields that a table of designs and a selection have alike."""

from typing import Any

from sdfl_dist.problem.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.result import Status
from sdfl_dist.results.state import RunState

SURVIVORS = (
    "Means and differences are over the surviving calls alone, and ranks follow the differences."
)


def common_fields(
    problem: Problem, seeds: Seeds, state: RunState, unfinished: str, verdict: str
) -> dict[str, Any]:
    counts, is_over = state.counts, state.status is not None
    status = Status.UNFINISHED if state.status is None else Status(state.status)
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
        "notes": state.notes + counts.notes(problem.goal) + [SURVIVORS] * bool(counts.nfail),
        "rng": seeds.rng,
    }
