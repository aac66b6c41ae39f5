"""What a run that is found in its folder should do under the limits given now."""

from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.budget import final_pairs
from sdfl_dist.results.result import Status
from sdfl_dist.results.state import Findings, RunState
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.store.record import Record

CHANGED = (
    "The simulator's code or constants seem to have changed since this run began. If its output "
    "changed too, old and new calls do not belong together: start again in a new run folder."
)


def check_simulator(state: RunState, fingerprint: str) -> None:
    """Fingerprints begin with the version of Python, and compare only within one."""
    same_python = state.simulator.partition(":")[0] == fingerprint.partition(":")[0]
    if same_python and state.simulator != fingerprint:
        state.warn(CHANGED)
    state.simulator = fingerprint


def prepare(state: RunState, record: Record, budget: int | None, spent: int) -> bool:
    """Reopen a stopped search if it can get further. False if the run has nothing left to do."""
    if budget is not None and budget < spent:
        raise InputError(
            f"budget is {budget:,}, but the run has already made {spent:,} calls. The "
            "budget counts them too: give a larger one, or leave it out to keep the run's own."
        )
    larger = budget is None or (state.budget is not None and budget > state.budget)
    was_reported = state.answer is not None
    cut_short = state.status == Status.TIME or (state.status == Status.CALLBACK and was_reported)
    if cut_short or (larger and state.status == Status.BUDGET):
        # Else a thin final estimate would take the place of a good one.
        if not was_reported or budget is None or budget - spent > 2 * final_pairs(budget):
            record.charge_backlog(state.counts)
            _reopen(state)
        elif larger:
            warn(
                f"The budget leaves {budget - spent:,} more calls, but a new final estimate alone "
                f"takes {2 * final_pairs(budget):,}. The run stays as it was; give a larger budget."
            )
    return state.answer is None


def _reopen(state: RunState) -> None:
    """Let the search go on. The final estimate so far stays charged, and is not added to."""
    if state.answer is not None:
        state.earlier = state.at_x0, state.at_answer, state.answer, state.findings
    state.held_out += max(state.at_x0.size, state.at_answer.size, 4 * final_pairs(state.plan))
    state.at_x0, state.at_answer, state.answer = Replications(), Replications(), None
    state.out.clear()
    state.status, state.reason, state.repeat, state.findings = None, "", None, Findings()
