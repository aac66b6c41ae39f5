"""What the surrogate learned, in words: for the printed result, the notebook and the report."""

import math
from typing import Any

from scipy.optimize import OptimizeResult

from sdfl_dist.labels.objects import label_of
from sdfl_dist.problem.domain.choices import is_plain
from sdfl_dist.problem.profiles import CLEAR
from sdfl_dist.results.sensitivity import Sensitivity
from sdfl_dist.results.statistics.intervals import to_precision
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.text import listed, printable, short

OUTLOOKS = {
    "settled": "more calls would gain little",
    "improving": "the search was still gaining, so more calls may help",
    "unclear": "more calls may or may not help",
}
BINDS = {"shown": "binding", "negligible": "not binding", "unknown": "may bind"}
MOST_RANGES = 4  # variables; of more, those that matter most are named instead
MOST_TIES = 12
FINEST_STEP = 1e-4  # of a limit, for which its price is given


def outlook_text(result: OptimizeResult) -> str:
    return f"{result.outlook}: {OUTLOOKS[result.outlook]} (surrogate's estimate)"


def sensitivity_text(result: OptimizeResult) -> str:
    lines: dict[str, Sensitivity] = result.sensitivity
    free = {name: line for name, line in lines.items() if line.matters and not line.bound}
    parts = []
    if len(free) > MOST_RANGES:
        parts.append(f"{listed(by_importance(free)[:3])} matter most")
    elif ranges := [
        f"{name} {range_text(line)}" + (" at least" if any(line.reaches_further) else "")
        for name, line in free.items()
        if has_room(line)
    ]:
        parts.append(f"about as good with {listed(ranges)}")
    elif alone := [name for name, line in free.items() if is_alone(line)]:
        or_barred = "" if all(all(free[name].allowed) for name in alone) else " or is not allowed"
        parts.append(f"any change in {listed(alone, last='or')} does worse{or_barred}")
    for name, line in lines.items():
        if (ties := other_ties(line)) and (
            name in result.choices or not has_room(line) and line.matters
        ):
            parts.append(
                f"{name} {listed(ties, MOST_TIES, last='or')} cannot be told from the answer"
            )
    if idle := [name for name, line in lines.items() if line.effect == "negligible"]:
        parts.append(f"any effect of {listed(idle, 6)} is too small to matter")
    if unknown := [name for name, line in lines.items() if is_unknown(line)]:
        verb = "matter" if unknown[1:] else "matters"
        parts.append(f"{cannot_tell(result)} whether {listed(unknown, 6)} {verb}")
    for side in ("lower", "upper"):
        if held := [name for name, line in lines.items() if line.bound == side]:
            parts.append(f"the {side} bound holds {listed(held, 6)}")
    return printable("; ".join(parts)) + " (surrogate's estimate)" if parts else ""


def safety_text(result: OptimizeResult) -> str:
    if not result.safety_cost:
        return "keeping clear of the limits costs too little to see (surrogate's estimate)"
    cost = _two_digits(result.safety_cost)
    return (
        f"keeping clear of the limits costs about {cost} (surrogate's estimate); confirm=False "
        "goes closer, but seldom shows that they are met"
    )


def cannot_tell(result: OptimizeResult) -> str:
    spans = [result.interval, *(each.interval for each in result.constraints)]
    return (
        "too noisy to tell" if any(low != high for low, high in spans) else "too few calls to tell"
    )


def is_unknown(line: Sensitivity) -> bool:
    """One that cannot move has no effect to ask about."""
    return line.effect == "unknown" and not line.matters


def is_alone(line: Sensitivity) -> bool:
    """Every other value is worse, or is not allowed."""
    rows = zip(line.values, line.changes, line.errors, line.allowed, strict=True)
    return not line.ties and all(
        value in line.range or abs(change) > CLEAR * error or not allowed
        for value, change, error, allowed in rows
    )


def other_ties(line: Sensitivity) -> list[str]:
    """Those that the range which is about as good does not name."""
    if line.effect == "negligible":
        return []
    is_ordered, is_named = not math.isnan(line.step), line.matters and not line.bound
    return [
        choice_text(value)
        for value in line.ties
        if not (
            is_named
            and (line.range[0] <= value <= line.range[1] if is_ordered else value in line.range)
        )
    ]


def has_room(line: Sensitivity) -> bool:
    return len(set(line.range)) > 1


def range_text(line: Sensitivity) -> str:
    if math.isnan(line.step):
        return " or ".join(map(choice_text, line.range))
    low, high = line.range
    if low == high:
        return choice_text(low)
    if isinstance(line.step, int):
        return f"{choice_text(low)} to {choice_text(high)}"
    return " to ".join(to_precision(end, high - low) for end in (low, high))


def by_importance(lines: dict[str, Sensitivity]) -> list[str]:
    return sorted(lines, key=lambda name: -lines[name].importance)


def price_text(verdict: Verdict) -> str:
    if math.isnan(price := verdict.price):
        return ""
    change = "raising its right side" if " == " in verdict.text else "loosening it"
    verb, width = "gains" if price > 0 else "costs", verdict.interval[1] - verdict.interval[0]
    if FINEST_STEP <= width < 1:  # a whole unit would be far beyond what the price holds for
        step = 10.0 ** math.floor(math.log10(width))
        return f"{change} by {step:g} {verb} about {_two_digits(abs(price) * step)}"
    return f"{change} {verb} about {_two_digits(abs(price))} a unit"


def _two_digits(number: float) -> str:
    return short(float(f"{number:.2g}"))


def choice_text(value: Any) -> str:
    if type(value) in (int, float):
        return short(float(value))
    return (
        '""'
        if isinstance(value, str) and not value
        else printable(str(value) if is_plain(value) else label_of(value))
    )
