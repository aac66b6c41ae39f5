"""The peers' recorded results, in `records/<suite>.json`, and the runs that make them.

A problem's record holds the truth at x0 (`start`), its least known value (`best`), the smallest
gap that the truth can resolve (`floor`) and, per regime and peer, the truth at each run's answer.
With constraints, `feasible` holds in the same way whether each answer truly meets them all.
A calibration's also holds its statistical `limit`, as a gap: see `calibration.limit`.

A peer has ten runs, on seeds 0 to 9, unless it is slow: see `run_counts`. The peers that fit a
surrogate never use a seed twice, so the regimes are alike to them and share their runs.
"""

from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Collection, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks.json_files import read, write
from benchmarks.peers import RECORDS
from benchmarks.peers.one_objective import PEERS
from benchmarks.problems import suites
from benchmarks.problems.calibration.limit import best_fit, expected_excess
from benchmarks.problems.multimodal.optimum import lowest_anywhere
from benchmarks.problems.optimum import lowest_in_box, lowest_near, lowest_value
from benchmarks.problems.problem import REGIMES, Problem
from benchmarks.problems.suites.small import SOURCES
from benchmarks.quality.scoreboard.runs import Answer, run_peer

EXACT_FLOOR, MONTE_CARLO_FLOOR = 1e-4, 1e-3
CALIBRATION_FLOOR = 1e-7  # the means are exact, and some limits lie below EXACT_FLOOR
SURROGATE_RUNS = {"pybads": 10, "optuna-gp": 2, "botorch": 2}
SLOW, SLOW_RUNS = ("wolves", "virus", "vaccination"), {"cma-es": 5, "pybads": 5}
LEAST_SQUARES_RUNS = {"dfo-ls": 10, "tranquilo": 5}
MULTIMODAL_RUNS = {"ipop-cma-es": 10, "optuna-gp": 3, "optuna-tpe": 10}
FRESH_SEEDS = (*SURROGATE_RUNS, "optuna-tpe")

Record = dict[str, Any]


def read_records(name: str) -> dict[str, Record]:
    return read(RECORDS / f"{name}.json")


def run_counts(suite: str, problem: Problem) -> dict[str, int]:
    """The suite's peers, and how many runs each has in a regime."""
    if suite in suites.REAL:
        return {"cma-es": 10} | SURROGATE_RUNS | (SLOW_RUNS if problem.name in SLOW else {})
    if suite in suites.RARE:
        return {"cma-es": 10}
    if suite in suites.CONSTRAINED:
        return {"cma-es": 10, "cobyqa": 10, "nomad": 10}
    if suite in suites.CALIBRATION:
        return {"cma-es": 10} | LEAST_SQUARES_RUNS
    if suite in suites.MULTIMODAL:
        return MULTIMODAL_RUNS | ({"optuna-gp": 2} if suite == "multimodal-unseen" else {})
    specialists = (*SURROGATE_RUNS, *LEAST_SQUARES_RUNS, *MULTIMODAL_RUNS, "nomad")
    counts = {peer: 10 for peer in PEERS if peer not in specialists}
    if suite == "small":
        return counts | SURROGATE_RUNS
    return counts | {"py-bobyqa": 5 if problem.x0.size < 20 else 1}


def record_peers(
    suite: str,
    names: Iterable[str] | None = None,
    peers: Collection[str] = PEERS,
    processes: int | None = None,
) -> None:
    """Run those of `peers` that the suite has, keep the others' records, and save each problem.

    A recorded `best` is kept unless a peer beats it. Delete a problem's line after changing it.
    """
    problems = suites.load(suite)
    with ProcessPoolExecutor(processes) as pool:
        for name in problems if names is None else names:
            began = time.monotonic()
            counts = {p: n for p, n in run_counts(suite, problems[name]).items() if p in peers}
            if not counts:
                continue
            record = _record(pool, suite, problems[name], counts)
            records = read_records(suite) | {name: record}
            write(RECORDS / f"{suite}.json", {n: records[n] for n in problems if n in records})
            print(f"recorded {suite}/{name} in {time.monotonic() - began:.0f} s", file=sys.stderr)


def _record(pool: Executor, suite: str, problem: Problem, counts: dict[str, int]) -> Record:
    jobs: dict[tuple[str, str], list[Future[Answer]]] = {}
    for (peer, count), regime in itertools.product(counts.items(), REGIMES):
        if peer in FRESH_SEEDS and regime != REGIMES[0]:
            jobs[regime, peer] = jobs[REGIMES[0], peer]
        else:
            run = partial(pool.submit, run_peer, peer, suite, problem.name, regime)
            jobs[regime, peer] = [run(seed) for seed in range(count)]
    answers = {key: [job.result() for job in batch] for key, batch in jobs.items()}
    winner = min((a for batch in answers.values() for a in batch), key=lambda a: a.value)
    record, earlier = _scale(suite, problem, winner), read_records(suite).get(problem.name, {})
    for regime in REGIMES:
        # Rounding must not take a value below `best`.
        values = earlier.get(regime, {}) | {
            peer: [max(rounded(a.value), record["best"]) for a in answers[regime, peer]]
            for peer in counts
        }
        record[regime] = {peer: values[peer] for peer in PEERS if peer in values}
    if problem.goal:
        record["feasible"] = {
            regime: earlier.get("feasible", {}).get(regime, {})
            | {peer: [all(a.holding) for a in answers[regime, peer]] for peer in counts}
            for regime in REGIMES
        }
    return record


def _scale(suite: str, problem: Problem, winner: Answer) -> Record:
    if problem.data:
        return _calibration_scale(suite, problem, winner)
    source = SOURCES[problem.name][0] if suite == "small" else suite
    records = [read_records(name).get(problem.name) for name in (source, suite)]
    known = [record["best"] for record in records if record]
    search = lowest_in_box if suite in suites.REAL else lowest_value
    if suite in suites.MULTIMODAL:
        search = lowest_anywhere
    elif problem.name in SLOW:
        search = lowest_near
    best = min(known) if known else search(problem, winner.x)
    start, best = problem.truth(problem.x0), min(best, winner.value)
    if best >= start:
        raise ValueError(f"{problem.name} starts at its optimum, so it has no gap to measure")
    return {
        "start": start,
        "best": best,
        "floor": EXACT_FLOOR if problem.exact else MONTE_CARLO_FLOOR,
    }


def _calibration_scale(suite: str, problem: Problem, winner: Answer) -> Record:
    earlier = read_records(suite).get(problem.name)
    if earlier and earlier["best"] <= winner.value:
        return {key: earlier[key] for key in ("start", "best", "floor", "limit")}
    x = best_fit(problem, [winner.x])
    start, best = problem.truth(problem.x0), min(problem.truth(x), winner.value)
    limit = rounded(expected_excess(problem, x) / (start - best))
    return {"start": start, "best": best, "floor": CALIBRATION_FLOOR, "limit": limit}


def rounded(value: float) -> float:
    """Nine digits keep the files short and still resolve every floor."""
    return float(np.format_float_scientific(value, precision=8))
