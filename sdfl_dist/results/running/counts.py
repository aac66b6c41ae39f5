"""The count of a run's calls, and of what went wrong with them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from sdfl_dist.errors import SimulatorError, UnknownOutput
from sdfl_dist.problem.goals.goal import Goal
from sdfl_dist.results.running.seed_check import SeedSizes
from sdfl_dist.simulators.calls import OUT_OF_MEMORY, TIMED_OUT, Call, Failure, Finished, Outcome
from sdfl_dist.simulators.outputs import LACKING, MISMATCH, SEVERAL
from sdfl_dist.simulators.protocol import Simulator

LONGEST_CAUSE = 300  # characters of the simulator's own error in a note
OTHER_UNIT = (
    "The program's {} had {} in one call and {} in another, so they cannot be compared. Set "
    'scale="si" or scale="spice" to apply such a suffix, or have the program keep to one unit. '
    "Values that are already recorded cannot be converted: start again in a new run folder."
)


class FailedCall(NamedTuple):
    call: Call
    failure: Failure


@dataclass
class CallCounts:
    nfev: int = 0
    nrerun: int = 0
    nunused: int = 0
    next_id: int = 0  # of a call
    any_success: bool = False
    reasons: dict[str, int] = field(default_factory=dict)
    first_failure: FailedCall | None = None  # in the order asked for
    last_failure: FailedCall | None = None
    units: dict[str, str] = field(default_factory=dict)  # that the outputs have
    cautions: set[str] = field(default_factory=set)
    seed_sizes: SeedSizes = field(default_factory=SeedSizes)
    outage_seeds: int = 0  # of the latest sweeps in which every call failed
    outage_calls: int = 0

    @property
    def nfail(self) -> int:
        return sum(self.reasons.values())

    def count(self, call: Call, outcome: Outcome) -> None:
        self.nrerun += outcome.reruns
        self.seed_sizes.watch(call.id, call.seed, not outcome.failure)
        if outcome.caution:
            self.cautions.add(outcome.caution)
        if outcome.units:
            self.units = outcome.units | self.units
        if not (failure := outcome.failure):
            self.any_success = True
            return
        self.reasons[failure.reason] = self.reasons.get(failure.reason, 0) + 1
        first, self.last_failure = self.first_failure, FailedCall(call, failure)
        is_earlier = not first or call.id < first.call.id
        if is_earlier or (failure.is_bug and not self.any_success):
            self.first_failure = self.last_failure

    def refuse_other_units(self, finished: Finished) -> SimulatorError | None:
        """A value in another unit than the run's becomes a failed call, and is to end the run."""
        known, error = self.units, None
        for place, (call, outcome) in enumerate(finished):
            if not outcome.units:
                continue
            known = outcome.units | known
            for name in (name for name, unit in outcome.units.items() if known[name] != unit):
                units = known[name], outcome.units[name]
                words = OTHER_UNIT.format(
                    name, *(f"the unit {u!r}" if u else "no unit" for u in units)
                )
                error = SimulatorError(words, call.point.tolist(), call.seed)
                failure = Failure("changed its unit", words)
                finished[place] = (
                    call,
                    outcome._replace(value=math.nan, failure=failure, units=None),
                )
        return error

    def error(
        self, simulator: Simulator | None, goal: Goal, hint: str = "", is_at_start: bool = False
    ) -> SimulatorError:
        """For a simulator that gives no value at the start, or no longer gives any."""
        has_stopped = self.any_success and not is_at_start
        case = self.last_failure if has_stopped else self.first_failure
        assert case
        call, failure = case
        if has_stopped:
            others = (
                " It has stopped working: all recent calls failed, also where it worked before."
            )
            remedy = "Mend the cause. A run that has a run folder then resumes where it was."
        else:
            others = "" if failure.is_bug else f" No call has succeeded ({self.nfail} tried)."
            others = " No call there has succeeded." if self.any_success else others
            remedy = "Mend the simulator, or start from a point where it works."
        if is_misnamed := not self.any_success and failure.reason.startswith(
            (LACKING, SEVERAL, MISMATCH)
        ):
            remedy = "Have the simulator and the goal agree on the outputs."
        if simulator:
            remedy += f" To repeat the call:\n{simulator.repeat_line(call.point, call.seed)}"
        paragraphs = (
            f"The simulator {failure.reason} at {_place(call, goal)}.{others}",
            failure.detail,
            hint,
            *self.seed_sizes.notes(),
            remedy,
        )
        message = "\n\n".join(filter(None, paragraphs))
        return (UnknownOutput if is_misnamed else SimulatorError)(
            message, call.point.tolist(), call.seed, failure.detail
        )

    def notes(self, goal: Goal) -> list[str]:
        notes = []
        if self.first_failure:
            call, failure = self.first_failure
            reasons = ", ".join(f"{n:,} {reason}" for reason, n in sorted(self.reasons.items()))
            cause = f" ({failure.cause[:LONGEST_CAUSE]})" if failure.cause else ""
            notes.append(f"Failed calls: {reasons}. The first was at {_place(call, goal)}{cause}.")
        notes += self.seed_sizes.notes() + sorted(self.cautions)
        if by_load := sorted(self.reasons.keys() & {TIMED_OUT, OUT_OF_MEMORY}):
            notes.append(
                f"Calls {' or '.join(by_load)}, which depends on the machine and its load, so the "
                "same seed may not repeat this run."
            )
        if self.nrerun:
            notes.append(
                f"Re-runs of calls whose worker died: {self.nrerun:,}. They used the same seeds "
                "and are outside the budget."
            )
        if self.nunused:
            notes.append(
                f"Calls made ahead and never used: {self.nunused:,}. They are outside the budget."
            )
        return notes


def _place(call: Call, goal: Goal) -> str:
    texts = (
        goal.choices[i].shown(value) if i in goal.choices else repr(value).removesuffix(".0")
        for i, value in enumerate(call.point.tolist())
    )
    values = map("{}={}".format, goal.variables, texts)
    return f"{', '.join(values)} with seed={call.seed}"
