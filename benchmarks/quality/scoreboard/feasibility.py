"""How often answers meet their constraints, and how often a solver's verdicts on them are right."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from benchmarks.problems import suites
from benchmarks.quality.scoreboard.recording import read_records
from benchmarks.quality.scoreboard.scoring import OURS, Answers

STATUSES = ("met", "undecided", "violated")


class Tally(NamedTuple):
    """Of one problem in one regime."""

    feasible: dict[str, list[bool]]  # solver -> whether each run's answer truly meets them all
    verdicts: Counter[tuple[str, bool]]  # ours on outputs, by status and whether it truly holds


Tallies = dict[str, dict[str, Tally]]  # regime -> problem -> tally


def tallies(suite: str, answers: Answers) -> Tallies:
    """Of our answers and the recorded peers'."""
    problems, records = suites.load(suite), read_records(suite)

    def tally(regime: str, name: str) -> Tally:
        goal, runs = problems[name].goal, answers[regime][name]
        feasible = {OURS: [all(run.holding) for run in runs]} | records[name]["feasible"][regime]
        verdicts = Counter(
            (status, holds)
            for run in runs
            if run.statuses
            for c, status, holds in zip(goal.constraints, run.statuses, run.holding, strict=True)
            if not goal.on_variables(c)
        )
        return Tally(feasible, verdicts)

    return {regime: {name: tally(regime, name) for name in answers[regime]} for regime in answers}
