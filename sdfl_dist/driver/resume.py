"""What a run that is found in its folder should do under the limits given now."""

from sdfl_dist.driver.context import Context
from sdfl_dist.driver.tries import begin_try
from sdfl_dist.errors import InputError, warn
from sdfl_dist.problem.calls.budget import final_pairs
from sdfl_dist.problem.calls.confirmation import SHARE
from sdfl_dist.problem.calls.final_calls import FinalCalls
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.findings.chances import ChanceLimits
from sdfl_dist.results.findings.verdicts import is_open
from sdfl_dist.results.result import Status
from sdfl_dist.results.running.state import Confirmation, Estimate, Findings, RunState
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.results.statistics.uncertainty import Rule
from sdfl_dist.store.files.reused import Reused
from sdfl_dist.utils.text import printable

WORTH_A_SEARCH = 0.2  # of the budget; fewer calls could not confirm a new answer

CHANGED = (
    "The simulator's code or constants seem to have changed since this run began. If its output "
    "changed too, old and new calls do not belong together: start again in a new run folder."
)
CHANGED_SINCE_SOURCE = (
    "The simulator's code or constants seem to have changed since it made the calls in {}. If its "
    "output changed too, those calls mislead this run: leave them out of reuse, and start again in "
    "a new run folder."
)


def check_simulator(state: RunState, fingerprint: str, reused: Reused | None) -> None:
    if _differ(state.simulator, fingerprint):
        state.warn(CHANGED)
    for name, theirs in reused.simulators.items() if reused and not state.simulator else ():
        if _differ(theirs, fingerprint):
            state.warn(CHANGED_SINCE_SOURCE.format(printable(name)))
    state.simulator = fingerprint


def _differ(fingerprint: str, other: str) -> bool:
    """Fingerprints begin with the version of Python, and compare only within one."""
    return fingerprint.partition(":")[0] == other.partition(":")[0] and fingerprint != other


def require_budget(budget: int | None, spent: int) -> None:
    if budget is not None and budget < spent:
        raise InputError(
            f"budget is {budget:,}, but the run has already made {spent:,} calls. The "
            "budget counts them too: give a larger one, or leave it out to keep the run's own."
        )


def prepare(problem: Problem, context: Context, spent: int) -> bool:
    """Reopen a stopped search if it can get further. False if the run has nothing left to do."""
    seeds, limits, state, record, _ = context
    budget = limits.calls
    require_budget(budget, spent)
    final = context.final_calls(problem.goal)
    larger = budget is None or (state.budget is not None and budget > state.budget)
    was_reported = state.answer is not None
    cut_short = state.status == Status.TIME or (state.status == Status.CALLBACK and was_reported)
    if budget and larger and limits.confirm and _wants_verdict(problem, state, seeds, budget):
        record.charge_backlog(state.counts)
        _confirm_further(state, final, seeds, budget)
    elif cut_short or (larger and state.status == Status.BUDGET):
        # Else a thin final estimate would take the place of a good one.
        takes = final.beside_x0(budget or 0) + final.at_x0(budget or 0)
        if not was_reported or budget is None or budget - spent > takes:
            record.charge_backlog(state.counts)
            _reopen(state)
        elif larger:
            warn(
                f"The budget leaves {budget - spent:,} more calls, but a new final estimate alone "
                f"takes {takes:,}. The run stays as it was; give a larger budget."
            )
    return state.answer is None


def _wants_verdict(problem: Problem, state: RunState, seeds: Seeds, budget: int) -> bool:
    if state.answer is None or state.status not in (Status.BUDGET, Status.CONVERGED):
        return False
    if problem.goal.objectives:  # a further search measures a new curve
        return False
    too_rare = ChanceLimits(problem.goal, state.experience, seeds).too_rare(budget)
    has_room = state.at_answer.size < seeds.half and state.spent < budget
    return has_room and is_open(problem, state, [each.text for each in too_rare])


def _confirm_further(state: RunState, final: FinalCalls, seeds: Seeds, budget: int) -> None:
    """The verdict gets the new calls first, and all unless the search has a use for some."""
    assert state.answer is not None
    state.x, state.answer, state.plan, left = state.answer, None, budget, budget - state.spent
    goes_on = state.status == Status.BUDGET
    calls = int(SHARE * budget) if goes_on and left > (SHARE + WORTH_A_SEARCH) * budget else left
    state.confirmation.tries = state.confirmation.tries or 1  # a plain final estimate was one
    begin_try(state, final, min(calls, seeds.half - state.at_answer.size))
    state.confirmation.is_before_search = goes_on


def go_on_after_verdict(state: RunState, budget: float) -> None:
    state.confirmation.is_before_search = False
    if budget - state.spent > WORTH_A_SEARCH * budget:
        state.answer = state.x
        _reopen(state)


def _reopen(state: RunState) -> None:
    """Let the search go on. The final estimate so far stays charged, and is not added to."""
    if state.answer is not None:
        state.earlier = state.estimate
    state.held_out += max(state.at_x0.size, state.at_answer.size, 4 * final_pairs(state.plan))
    state.estimate = Estimate(Replications(), Replications(), None, Findings(), Rule())
    state.out.clear()
    state.status, state.reason, state.repeat = None, "", None
    state.confirmation = Confirmation(since=state.spent)
