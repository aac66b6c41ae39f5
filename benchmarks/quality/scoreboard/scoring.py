"""Gaps, and their ratios to the peers'.

A run's gap is (f(x) - f*) / (f(x0) - f*), kept between the problem's floor and 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.peers.one_objective import PEERS
from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES, Solver
from benchmarks.quality.scoreboard.recording import Record, read_records
from benchmarks.quality.scoreboard.runs import Answer, product, run

OURS = "ours"

# problem -> solver -> the gap of each run. OURS comes first, then the peers.
Table = dict[str, dict[str, np.ndarray]]
# regime -> problem -> the answer of each run
Answers = dict[str, dict[str, list[Answer]]]


class Ratios(NamedTuple):
    """Our gap over the peers'; below 1 is a win."""

    geometric: float  # to the one peer with the best geometric mean
    arithmetic: float  # to the one peer with the best arithmetic mean
    per_problem_best: float  # geometric, to whichever peer is best on each problem


def score(
    solver: Solver | str = product,
    suite: str = "main",
    seeds: Sequence[int] = range(10),
    names: Iterable[str] | None = None,
    share: float = 1,
    processes: int | None = None,
) -> dict[str, Table]:
    """Run a solver and return, per regime, its gaps beside the recorded peers'.

    The solver goes to other processes, so it must be a name or picklable. It gets `share` of each
    budget; the peers' gaps are always those of the whole budget.
    """
    return gap_tables(suite, solve(solver, suite, seeds, names, share, processes))


def solve(
    solver: Solver | str,
    suite: str,
    seeds: Sequence[int],
    names: Iterable[str] | None = None,
    share: float = 1,
    processes: int | None = None,
) -> Answers:
    records = read_records(suite)
    names = list(suites.load(suite) if names is None else names)
    if missing := [name for name in names if name not in records]:
        raise LookupError(f"suite {suite} has no record of {', '.join(missing)}")
    answers: Answers = {regime: {} for regime in REGIMES}
    pool = ProcessPoolExecutor(processes)
    try:
        jobs = {
            (regime, name): [pool.submit(run, solver, suite, name, regime, s, share) for s in seeds]
            for regime in REGIMES
            for name in names
        }
        for (regime, name), batch in jobs.items():
            answers[regime][name] = [job.result() for job in batch]
    finally:
        pool.shutdown(cancel_futures=True)  # show a solver's error now, not after all other runs
    return answers


def gap_tables(suite: str, answers: Answers) -> dict[str, Table]:
    records = read_records(suite)
    # A peer that is recorded on only some of the problems has no mean to compare.
    peers = [p for p in PEERS if all(p in records[n][r] for r in answers for n in answers[r])]
    tables: dict[str, Table] = {regime: {} for regime in answers}
    for regime, problems in answers.items():
        for name, runs in problems.items():
            values = {OURS: [answer.value for answer in runs]}
            values |= {peer: records[name][regime][peer] for peer in peers}
            tables[regime][name] = {s: gaps(v, records[name]) for s, v in values.items()}
    return tables


def joined(scores: Sequence[dict[str, Table]]) -> dict[str, Table]:
    """Several suites' scores as one suite's, with the solvers that all of them have."""
    tables: dict[str, Table] = {}
    for regime in REGIMES:
        rows = {name: row for one in scores for name, row in one[regime].items()}
        solvers = [s for s in (OURS, *PEERS) if all(s in row for row in rows.values())]
        tables[regime] = {name: {s: row[s] for s in solvers} for name, row in rows.items()}
    return tables


def gaps(values: ArrayLike, record: Record) -> np.ndarray:
    gap = (np.array(values) - record["best"]) / (record["start"] - record["best"])
    return np.clip(gap, record["floor"], 1)


def geomean(values: ArrayLike) -> float:
    return float(np.exp(np.mean(np.log(values))))


def typical_gaps(table: Table) -> np.ndarray:
    """Geometric means over the runs: a row a problem, a column a solver."""
    return np.array([[geomean(runs) for runs in row.values()] for row in table.values()])


def geometric_means(table: Table) -> np.ndarray:
    return np.array([geomean(column) for column in typical_gaps(table).T])


def arithmetic_means(table: Table) -> np.ndarray:
    return np.mean([[runs.mean() for runs in row.values()] for row in table.values()], axis=0)


def ratios(table: Table) -> Ratios:
    geometric, arithmetic = geometric_means(table), arithmetic_means(table)
    return Ratios(
        float(geometric[0] / geometric[1:].min()),
        float(arithmetic[0] / arithmetic[1:].min()),
        float(geometric[0] / geomean(typical_gaps(table)[:, 1:].min(axis=1))),
    )


def ratios_to(peer: str, table: Table) -> Ratios:
    return ratios({name: {OURS: row[OURS], peer: row[peer]} for name, row in table.items()})


def behind_median(table: Table) -> dict[str, float]:
    """The problems on which our typical gap exceeds the median peer's, and by what factor."""
    typical = typical_gaps(table)
    factors = typical[:, 0] / np.median(typical[:, 1:], axis=1)
    # The margin keeps a tie at the floor from turning into a loss by rounding.
    return {name: float(f) for name, f in zip(table, factors, strict=True) if f > 1 + 1e-9}
