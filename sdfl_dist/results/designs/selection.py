"""What `select` returns, and the statement that it makes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from sdfl_dist.problem.designs import Label
from sdfl_dist.results.designs.compared import Compared, Row
from sdfl_dist.utils.text import counted, listed, plural

FEW = 30  # calls, which may well miss a day in ten


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Compared):
    """Which design is best, and which others may be.

    Attributes
    ----------
    best
        The label of the design that leads. None if every design fails or breaks a constraint.
    variables : dict
        That design's.
    contenders : list
        The labels of the designs that are left, the best first. They hold the true best with the
        `confidence` that was asked for.
    decided : bool
        With that confidence, `best` meets the constraints and is within `tolerance` of the true
        best.
    within : float
        With that confidence, no design is better than `best` by more than this.
    calls_needed : int
        About so many more calls would decide, if the differences are as they now seem.
    table : list of dict
        A row for each design: its label, its variables, its `status`, its means and their
        intervals, which allow for the number of designs and for comparing after each round.
    nfev, nfail, nreused, success, status, message, verdict, notes, rng, calls
        As in a `Result`.
    """

    best: Label | None
    variables: dict[str, Any]
    contenders: list[Label]
    decided: bool
    within: float
    calls_needed: int
    tolerance: float
    confidence: float

    @property
    def caption(self) -> str:
        fewest = min((row.calls for row in self.rows if row.status == "worse"), default=FEW)
        words = (
            f"{'Higher' if self.is_maximum else 'Lower'} is better. The intervals "
            "allow for the number of designs, and for comparing them after each round."
        )
        if fewest < FEW:
            words += f" A rare good day may not have shown in a dropped design's {fewest} calls."
        return words


class Standing(NamedTuple):
    decided: bool
    within: float
    calls_needed: int
    tolerance: float
    confidence: float


def statement(rows: list[Row], left: list[Row], now: Standing) -> str:
    """`left` has the contenders, the best first."""
    sure = f"with {100 * now.confidence:.10g}% confidence"
    if not left:
        return _of_none(rows)
    if left[0].status == "contender":
        return "No design has a value yet."
    best, others = left[0], [row.name for row in left[1:]]
    among = f"the {len(rows):,} designs"
    if best.constraints:
        among = f"the designs that meet the {plural('constraint', len(best.constraints))}"
    if not now.decided:
        words = _of_open_race(best, len(left), len(rows), now, sure)
    elif len(rows) == 1:
        words = f"{best.name} is the only design."
    elif len(left) == 1 or now.within == 0:
        words = _of_unbeaten(best, left[1:], among, sure)
    else:
        words = f"{best.name} is within {_rounded_up(now.within)} of the best of {among}, {sure}."
        words += f" The very best may also be {listed(others, 4, last='or')}."
    if best.failed:
        words += f" It failed in {best.failed:,} of its {best.calls:,} calls, which do not count."
    return words


def _of_unbeaten(best: Row, others: list[Row], among: str, sure: str) -> str:
    """The race ends once none can be better, so the others' constraints may still be open."""
    unsure = [row.name for row in others if any(c.status != "met" for c in row.constraints)]
    words = f"{best.name} is the best of {among}, {sure}."
    if tied := [row.name for row in others if row.name not in unsure]:
        words = f"{best.name} ties with {listed(tied, 4)} as the best of {among}, {sure}."
    if unsure:
        verb = "is" if len(unsure) == 1 else "are"
        limits = plural("constraint", len(best.constraints))
        words += f" {listed(unsure, 4)} {verb} as good, but not shown to meet the {limits}."
    return words


def _of_none(rows: list[Row]) -> str:
    if all(row.status == "failed" for row in rows):
        return "No design has a value: its calls failed, or the objective is undefined there."
    subject = "No design that works" if any(row.status == "failed" for row in rows) else "No design"
    return f"{subject} meets the constraints. Loosen them, or add other designs."


def _of_open_race(best: Row, left: int, designs: int, now: Standing, sure: str) -> str:
    words = f"Cannot tell which is best: {left:,} of {counted(designs, 'design')} are left."
    words = f"All designs but {best.name} are out." if left == 1 else f"{words} {best.name} leads"
    if unsure := [f'"{each.text}"' for each in best.constraints if each.status != "met"]:
        words += f"{' It' if left == 1 else ', but'} is not shown to meet {listed(unsure, 4)}."
    elif math.isfinite(now.within):
        words += f", and {sure} none is better by more than {_rounded_up(now.within)}."
    else:
        words += "."
    return f"{words} About {_rounded_up(now.calls_needed)} more calls may decide."


def _rounded_up(number: float) -> str:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(number)) - 1) if number > 0 else 1
    return f"{math.ceil(number / unit - 1e-9) * unit:,.12g}"
