"""The count of a run's calls, and of what went wrong with them."""

from dataclasses import dataclass, field
from typing import Any

from sdfl_dist.errors import SimulatorError
from sdfl_dist.runners.protocol import Call
from sdfl_dist.simulators.outcome import OUT_OF_MEMORY, TIMED_OUT, Outcome
from sdfl_dist.simulators.protocol import Simulator

LONGEST_CAUSE = 200  # characters of an exception's message in a note


@dataclass
class Tally:
    nfev: int = 0
    nrerun: int = 0
    nunused: int = 0
    tickets: int = 0  # given out
    any_success: bool = False
    reasons: dict[str, int] = field(default_factory=dict)
    first_failure: dict[str, Any] = field(default_factory=dict)  # in the order asked for
    last_failure: dict[str, Any] = field(default_factory=dict)

    @property
    def nfail(self) -> int:
        return sum(self.reasons.values())

    def count(self, call: Call, outcome: Outcome) -> None:
        self.nrerun += outcome.reruns
        if not (failure := outcome.failure):
            self.any_success = True
            return
        self.reasons[failure.reason] = self.reasons.get(failure.reason, 0) + 1
        first, self.last_failure = self.first_failure, call._asdict() | failure._asdict()
        if not first or call.ticket < first["ticket"] or (failure.is_bug and not self.any_success):
            self.first_failure = self.last_failure

    def error(self, simulator: Simulator, names: tuple[str, ...]) -> SimulatorError:
        """For a simulator that never gave a value, or no longer does."""
        if self.any_success:
            case = self.last_failure
            others = (
                " It has stopped working: all recent calls failed, also where it worked before."
            )
            remedy = "Mend the cause. With a run_dir, the same call then resumes the run."
        else:
            case = self.first_failure
            others = "" if case["is_bug"] else f" No call has succeeded ({self.nfail} tried)."
            remedy = "Mend the simulator, or start from a point where it works."
        paragraphs = (
            f"The simulator {case['reason']} at {_place(case, names)}.{others}",
            case["detail"],
            f"{remedy} To repeat the call:\n{simulator.repeat_line(case['point'], case['seed'])}",
        )
        message = "\n\n".join(filter(None, paragraphs))
        return SimulatorError(message, case["point"].tolist(), case["seed"], case["detail"])

    def notes(self, names: tuple[str, ...]) -> list[str]:
        notes = []
        if first := self.first_failure:
            counts = ", ".join(f"{n:,} {reason}" for reason, n in sorted(self.reasons.items()))
            last_line = first["detail"].rpartition("\n")[2][-LONGEST_CAUSE:]
            cause = f" ({last_line})" if last_line and "raised" in first["reason"] else ""
            notes.append(f"Failed calls: {counts}. The first was at {_place(first, names)}{cause}.")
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


def _place(case: dict[str, Any], names: tuple[str, ...]) -> str:
    pairs = zip(names, case["point"].tolist(), strict=True)
    values = (f"{name}={repr(value).removesuffix('.0')}" for name, value in pairs)
    return f"{', '.join(values)} with seed={case['seed']}"
