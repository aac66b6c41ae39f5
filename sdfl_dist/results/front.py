"""The trade-off that a run's state amounts to."""

import math
from itertools import pairwise

import numpy as np

from sdfl_dist.problem.calls.final_calls import FinalCalls
from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.profiles import Front
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.findings.judge import Judge, Measured
from sdfl_dist.results.printing.tabular import settings_text
from sdfl_dist.results.result import Status
from sdfl_dist.results.running.state import RunState
from sdfl_dist.results.statistics.intervals import Summary
from sdfl_dist.results.statistics.measurement import Verdict
from sdfl_dist.results.statistics.replications import Replications
from sdfl_dist.results.tradeoff import Point, Tradeoff
from sdfl_dist.utils.text import counted, listed

UNMEASURED = "There is no final estimate, so the curve is provisional."
NONE_FEASIBLE = (
    "No point was found that meets the constraints: this is the nearest one found. Loosen the "
    "targets or the bounds, or give a larger budget."
)
AT_EDGE = (
    "The curve reaches the edge of the region that was searched, so it may go on. Give each "
    "variable bounds."
)


def conclude(problem: Problem, seeds: Seeds, state: RunState, unfinished: str) -> Tradeoff:
    goal, judge, counts = problem.goal, Judge(problem, state), state.counts
    is_over = state.answer is not None and state.status is not None
    status = Status(state.status or 0) if is_over else Status.UNFINISHED
    notes = state.notes + state.seed_check.notes() + counts.notes(goal)
    notes += FinalCalls(goal, seeds.half, state.confirm).notes(state.budget) if state.budget else []
    found, start = state.findings.front, Measured(problem.x0, state.at_x0)
    pairs = zip(found.points if found else (), state.at_front if is_over else (), strict=False)
    measured = [Measured(*each) for each in pairs]
    start = next((own for own in measured if np.array_equal(own.x, start.x)), start)
    if provisional := not (found and any(each.calls.worked.sum() > 1 for each in measured)):
        front, verdict = _unmeasured(problem, judge, found), UNMEASURED
        status = Status.NO_ESTIMATE if status.success else status
    else:
        assert found
        kept, left_out = _sifted(judge, measured)
        kept.sort(key=lambda each: judge.objectives(each)[goal.objectives[0].text].mean)
        front = [judge.point(own, before) for before, own in pairwise([None, *kept]) if own]
        is_missed = all(_is_missed(own.constraints, found.is_feasible) for own in front)
        status = Status.VIOLATED if is_missed and status.success else status
        verdict = NONE_FEASIBLE if is_missed else _verdict(problem, judge, found, kept, start)
        notes += left_out + _notes(kept, found)
    return Tradeoff(
        nfev=counts.nfev,
        nfail=counts.nfail,
        nreused=state.reused,
        status=int(status),
        success=status.success,
        message=f"{state.reason if is_over else unfinished} {verdict}",
        verdict=verdict,
        notes=notes,
        rng=seeds.rng,
        front=front,
        start=judge.point(start),
        directions={own.text: "min" if own.sign > 0 else "max" for own in goal.objectives},
        provisional=provisional,
        nit=len(state.history),
    )


def _unmeasured(problem: Problem, judge: Judge, found: Front | None) -> list[Point]:
    objectives, front = problem.goal.objectives, []
    for x, values in zip(found.points, found.values.tolist(), strict=True) if found else ():
        means = {own.text: Summary(own.sign * v) for own, v in zip(objectives, values, strict=True)}
        front.append(judge.point(Measured(x, Replications()))._replace(objectives=means))
    return sorted(front, key=lambda point: point.objectives[objectives[0].text].mean)


def _sifted(judge: Judge, points: list[Measured]) -> tuple[list[Measured], list[str]]:
    """Less those that fresh seeds rule out, unless that is all of them. Also a note on each."""

    def lacks_value(own: Measured) -> bool:
        return not all(math.isfinite(e.stderr) for e in judge.objectives(own).values())

    objections = {
        "too few of its calls gave a value": lacks_value,
        "it violates a constraint": lambda own: _is_missed(judge.verdicts(own), True),
        "another point is better": lambda own: any(judge.beats(each, own) for each in points),
    }
    notes = []
    for reason, applies in objections.items():
        if not all(flags := list(map(applies, points))):
            for own in (own for own, flag in zip(points, flags, strict=True) if flag):
                settings = settings_text(judge.point(own).variables)
                notes.append(f"The point {settings} is left out: on fresh seeds {reason}.")
            points = [own for own, flag in zip(points, flags, strict=True) if not flag]
    return points, notes


def _is_missed(verdicts: list[Verdict], was_expected_to_hold: bool) -> bool:
    return any(
        each.status == "violated" or (each.slack < 0 and not was_expected_to_hold)
        for each in verdicts
    )


def _verdict(
    problem: Problem, judge: Judge, found: Front, kept: list[Measured], start: Measured
) -> str:
    names = [own.text for own in problem.goal.objectives]
    if len(kept) == 1:
        words = _of_one_point(judge, found, kept[0], start, len(names))
    elif judge.shows_conflict(kept):
        words = f"{len(kept)} points show how {listed(names)} trade off."
    else:
        words = (
            f"Fresh seeds cannot tell whether the objectives conflict over these {len(kept)} "
            "points: the differences are within the noise. A larger budget would say more."
        )
    statuses = [{each.status for each in judge.verdicts(own)} for own in kept]
    if doubtful := [str(k) for k, own in enumerate(statuses, 1) if own - {"met"}]:
        which = (
            f"point {doubtful[0]} meets"
            if len(doubtful) == 1
            else f"points {listed(doubtful)} meet"
        )
        words += f" It is not certain that {which} the constraints."
    elif problem.goal.on_outputs:
        words += f" {'All meet' if len(kept) > 1 else 'It meets'} the constraints."
    if better := [str(k) for k, own in enumerate(kept, 1) if judge.beats(own, start)]:
        which = f"Point {better[0]} is" if len(better) == 1 else f"Points {listed(better)} are"
        words += f" {which} better than the start, and in no objective worse."
    elif any(judge.beats(start, own) for own in kept):
        words += " The start is better than a point of the curve, so the search has not settled."
    elif len(kept) > 1 and (beyond := judge.best_alone(start, kept)):
        words += f" The start is better in {listed(beyond)} than any point, so that end is missing."
    return words


def _of_one_point(judge: Judge, found: Front, point: Measured, start: Measured, count: int) -> str:
    if found.shows_conflict:
        return "One point is left, so the calls cannot tell whether the objectives conflict."
    if doubtful := judge.may_hide_conflict(point, start):
        return (
            "Cannot tell whether the objectives conflict: the search found one point, but others "
            f"may be better in {listed(doubtful)}. A larger budget would say more."
        )
    return (
        "The objectives do not conflict, as far as the search could see: one point is the best in "
        f"{'both' if count == 2 else 'all three'}. The noise may hide a small gain elsewhere."
    )


def _notes(kept: list[Measured], found: Front) -> list[str]:
    notes = [AT_EDGE] if found.is_at_edge else []
    if failures := sum(int((~own.calls.worked).sum()) for own in kept):
        notes.append(
            f"{counted(failures, 'call')} of the final estimate failed. The figures are over the "
            "surviving calls alone, and may flatter the points."
        )
    return notes
