"""The flags, records and tables that the trade-off and risk suites share."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.json_files import read, write

BUDGETS = (200, 500, 1000)
FLOOR = 1e-3  # the references resolve no smaller mean score

Figures = dict[str, float]  # of one run, such as its "score"
Run = tuple[str, str, int, int, Figures]  # the problem, peer's setting, budget and seed come first


def parser(halves: Mapping[str, Sequence[Any]], runs: int) -> argparse.ArgumentParser:
    names = [problem.name for half in halves.values() for problem in half]
    flags = argparse.ArgumentParser()
    flags.add_argument("--half", choices=list(halves), default="tuning")
    flags.add_argument("--problems", nargs="+", choices=names, help="instead of a half")
    flags.add_argument("--budgets", nargs="+", type=int, default=BUDGETS)
    flags.add_argument("--runs", type=int, default=runs)
    flags.add_argument("--first-seed", type=int, default=3000)
    flags.add_argument("--processes", type=int, default=1)
    flags.add_argument("--record", action="store_true", help="run the peers instead of sdfl-dist")
    return flags


def chosen(halves: Mapping[str, Sequence[Any]], args: argparse.Namespace) -> tuple[list, range]:
    """The names of the problems, and the seeds."""
    names = args.problems or [problem.name for problem in halves[args.half]]
    return names, range(args.first_seed, args.first_seed + args.runs)


def starmap(function: Callable, jobs: Sequence[tuple], processes: int) -> Iterator:
    if processes == 1:
        yield from (function(*job) for job in jobs)
    else:
        with ProcessPoolExecutor(processes) as pool:
            yield from pool.map(function, *zip(*jobs, strict=True))


def record(path: Path, batches: Iterable[Sequence[Run]]) -> None:
    """Save the runs as they come. Those of other seeds stay: delete a changed problem's lines."""
    began = time.monotonic()
    for batch in filter(None, batches):
        entries = read(path)
        for name, setting, budget, seed, figures in batch:
            rounded = {key: round(value, 5) for key, value in figures.items()}
            entries.setdefault(f"{name}/{budget}/{setting}", {})[str(seed)] = rounded
        write(path, entries)
        print(f"{time.monotonic() - began:.0f} s: {name}, {setting}, {seed}", file=sys.stderr)


def mean(runs: Iterable[Figures], figure: str) -> float:
    values = [run[figure] for run in runs if figure in run]
    return float(np.mean(values)) if values else np.nan


def best_setting(
    entries: Mapping[str, Any], name: str, budget: int, peers: Sequence[str]
) -> tuple[str, list[Figures]]:
    """The setting of these peers with the lowest mean score, and its runs."""
    cell = f"{name}/{budget}/"
    found = [
        (f"{key.removeprefix(cell)} ({len(runs)} runs)", list(runs.values()))
        for key, runs in entries.items()
        if key.startswith(tuple(cell + peer for peer in peers))
    ]
    return min(found, key=lambda each: mean(each[1], "score"), default=("-", []))


def ratio(ours: Iterable[Figures], theirs: Iterable[Figures]) -> float:
    return max(mean(ours, "score"), FLOOR) / max(mean(theirs, "score"), FLOOR)


def geometric_mean(ratios: Iterable[float]) -> float:
    known = [each for each in ratios if not np.isnan(each)]
    return float(np.exp(np.mean(np.log(known)))) if known else np.nan


def shown(value: float, form: str = ".3f") -> str:
    return "-" if np.isnan(value) else format(value, form)


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_head(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")


def holds(interval: Sequence[float], truth: float) -> bool:
    """An output without noise has an interval of no width, so rounding is allowed for."""
    rounding = 1e-9 * abs(truth)
    return bool(interval[0] - rounding <= truth <= interval[1] + rounding)
