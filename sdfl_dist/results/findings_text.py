"""What the surrogate learned, in words: for the printed result, the notebook and the report."""

import math
from typing import Any

from scipy.optimize import OptimizeResult

from sdfl_dist.labels.objects import label_of
from sdfl_dist.problem.choices import is_plain
from sdfl_dist.results.sensitivity import Sensitivity
from sdfl_dist.results.statistics.intervals import to_precision
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.utils.text import listed, printable, short

OUTLOOKS = {
    "settled": "more calls would gain little",
    "improving": "more calls would probably help",
    "unclear": "more calls may or may not help",
}
MOST_RANGES = 4  # variables; of more, those that matter most are named instead


def outlook_text(result: OptimizeResult) -> str:
    return f"{result.outlook}: {OUTLOOKS[result.outlook]} (surrogate's estimate)"


def sensitivity_text(result: OptimizeResult) -> str:
    lines: dict[str, Sensitivity] = result.sensitivity
    free = {name: line for name, line in lines.items() if line.matters and not line.bound}
    parts = []
    if len(free) > MOST_RANGES:
        parts.append(f"{listed(by_importance(free)[:3])} matter most")
    elif ranges := [
        f"{name} {range_text(line)}" + " at least" * any(line.reaches_further)
        for name, line in free.items()
        if has_room(line)
    ]:
        parts.append(f"about as good with {listed(ranges)}")
    elif free:
        parts.append(f"any change in {listed(list(free), last='or')} does worse")
    if idle := [name for name, line in lines.items() if not line.matters]:
        parts.append(f"no effect of {listed(idle, 6)} shows")
    for side in ("lower", "upper"):
        if held := [name for name, line in lines.items() if line.bound == side]:
            parts.append(f"the {side} bound holds {listed(held, 6)}")
    return printable("; ".join(parts)) + " (surrogate's estimate)" * bool(parts)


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
    size = short(float(f"{abs(price):.2g}"))
    return f"{change} {'gains' if price > 0 else 'costs'} about {size} a unit"


def choice_text(value: Any) -> str:
    if type(value) in (int, float):
        return short(float(value))
    return (
        '""'
        if isinstance(value, str) and not value
        else printable(str(value) if is_plain(value) else label_of(value))
    )
