"""Score `tradeoff` against the record, or `--record` the peers.

`python -m benchmarks.quality.tradeoffs`

A score is the hypervolume missed, and a ratio is ours over the peer's. "Optuna" is the best setting
of NSGA-II and TPE. Seconds are the processor's, and include the simulator. "Held" is the share of
the noisy objectives' intervals that hold the truth. "Wrongly met" is the share of the points that
break a limit whose verdict is "met".
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

import sdfl_dist
from benchmarks.json_files import read
from benchmarks.peers import RECORDS
from benchmarks.peers import tradeoffs as peers
from benchmarks.problems.tradeoffs.hypervolume import missed
from benchmarks.problems.tradeoffs.problems import HALVES, POINTS, PROBLEMS
from benchmarks.quality import harness
from benchmarks.quality.harness import Figures, Run, mean, shown

RECORD = RECORDS / "tradeoffs.json"
RIVALS = {"Optuna": ("nsga2", "tpe"), "BoTorch": ("botorch",), "Loop": ("loop",)}


def run_ours(name: str, budget: int, seed: int) -> Figures:
    problem, began = PROBLEMS[name], time.process_time()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        front = sdfl_dist.tradeoff(
            problem.simulate,
            problem.x0,
            dict(problem.objectives),
            points=POINTS,
            bounds=problem.bounds,
            integrality=problem.integrality,
            constraints=problem.constraints,
            budget=budget,
            rng=seed,
            workers=0,
            progress=False,
        ).front
    seconds = time.process_time() - began
    truths = [problem.means(np.asarray(point.x, float)) for point in front]
    figures = {"score": missed(problem, truths), "seconds": seconds, "points": len(front)}
    figures |= {"intervals": 0, "held": 0, "infeasible": 0, "wrongly met": 0}
    for point, truth in zip(front, truths, strict=True):
        for output in problem.objectives.keys() - problem.noiseless:
            figures["intervals"] += 1
            figures["held"] += harness.holds(point.objectives[output].interval, truth[output])
        verdicts = zip(point.constraints, problem.excesses(truth), strict=True)
        broken = [verdict.status for verdict, excess in verdicts if excess > 0]
        figures["infeasible"] += bool(broken)
        figures["wrongly met"] += "met" in broken
    return figures


def run_peer(name: str, setting: str, budgets: Sequence[int], seed: int) -> list[Run]:
    problem, runs, began = PROBLEMS[name], [], time.process_time()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for budget, xs in peers.settings(problem)[setting](problem, budgets, seed):
            timing = {"seconds": time.process_time() - began} if "botorch" in setting else {}
            score = missed(problem, map(problem.means, xs))
            runs.append((name, setting, budget, seed, {"score": score, **timing}))
    return runs


def compare(names: Sequence[str], budgets: Sequence[int], seeds: range, processes: int) -> None:
    entries, cells = read(RECORD), [(n, b) for n in names for b in budgets]
    results = harness.starmap(run_ours, [(*c, seed) for c in cells for seed in seeds], processes)
    ratios: dict[str, list[float]] = {rival: [] for rival in (*RIVALS, "BoTorch's seconds")}
    titles = [title for rival in RIVALS for title in (rival, "Ratio")]
    ends = ("Seconds", "BoTorch's", "Points", "Infeasible", "Wrongly met", "Held")
    harness.print_head("Problem", "Budget", "Ours", *titles, *ends, "Optuna's setting")
    every = []
    for name, budget in cells:
        every += (ours := [next(results) for _ in seeds])
        best = {r: harness.best_setting(entries, name, budget, RIVALS[r]) for r in RIVALS}
        row = [shown(mean(ours, "score"))]
        for rival, (_, theirs) in best.items():
            ratios[rival].append(harness.ratio(ours, theirs))
            row += [shown(mean(theirs, "score")), shown(ratios[rival][-1], ".2f")]
        seconds = mean(ours, "seconds"), mean(best["BoTorch"][1], "seconds")
        ratios["BoTorch's seconds"].append(seconds[0] / seconds[1])
        row += [shown(each, ".1f") for each in (*seconds, mean(ours, "points"))]
        row += [share(ours, each, "points") for each in ("infeasible", "wrongly met")]
        harness.print_row(name, budget, *row, share(ours, "held", "intervals"), best["Optuna"][0])
    print()
    for rival, values in ratios.items():
        print(f"Geometric mean over {rival}: {shown(harness.geometric_mean(values))}")
    print(f"Intervals that hold the truth: {share(every, 'held', 'intervals')}")


def share(runs: Sequence[Figures], part: str, whole: str) -> str:
    return shown(mean(runs, part) / (mean(runs, whole) or np.nan), ".0%")


def main() -> None:
    flags = harness.parser(HALVES, runs=6)
    flags.add_argument("--peers", nargs="+", default=peers.PEERS, help="how their labels start")
    args = flags.parse_args()
    names, seeds = harness.chosen(HALVES, args)
    if not args.record:
        compare(names, args.budgets, seeds, args.processes)
        return
    jobs = [
        (name, setting, args.budgets, seed)
        for seed in seeds
        for name in names
        for setting in peers.settings(PROBLEMS[name])
        if setting.startswith(tuple(args.peers))
    ]
    harness.record(RECORD, harness.starmap(run_peer, jobs, args.processes))


if __name__ == "__main__":
    main()
