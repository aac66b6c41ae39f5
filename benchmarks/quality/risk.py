"""`python -m benchmarks.quality.risk`: score sdfl-dist against the record, or `--record` CMA-ES.

A score is the share of the start's gap that is left, and the ratio is ours over that of CMA-ES at
its best setting. For each interval the table gives the share that hold the truth and, in brackets,
the share with an infinite end. An interval that is missing does not hold it.
"""

from __future__ import annotations

import itertools
import time
import warnings
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

import sdfl_dist
from benchmarks.json_files import read
from benchmarks.peers import RECORDS
from benchmarks.peers import risk as peers
from benchmarks.problems.risk.measures import Samples
from benchmarks.problems.risk.problems import HALVES, PROBLEMS, REFERENCES, Problem
from benchmarks.quality import harness
from benchmarks.quality.harness import Figures, Run, mean, shown

RECORD = RECORDS / "risk.json"
INTERVALS = ("Value", "Improvement", "Slack")


def gap(problem: Problem, population: Samples) -> float:
    reference = read(REFERENCES)[problem.name]
    value = problem.fined(population, reference["multiplier"])
    return (value - reference["best"]) / (reference["start"] - reference["best"])


def run_ours(name: str, budget: int, seed: int, confirm: bool) -> Figures:
    problem, began = PROBLEMS[name], time.process_time()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        found = (sdfl_dist.minimize if problem.sign > 0 else sdfl_dist.maximize)(
            problem.simulate,
            problem.x0,
            objective=problem.objective,
            constraints=["{} <= {}".format(*problem.limit)] if problem.limit else None,
            confirm=confirm,
            bounds=problem.bounds,
            integrality=problem.integrality,
            budget=budget,
            rng=seed,
            workers=0,
            progress=False,
        )
    figures = {"seconds": time.process_time() - began}
    population = problem.population(found.x)
    loss, start = problem.loss(population), problem.loss(problem.population(problem.x0))
    claims = [(found.interval, problem.sign * loss), (found.improvement_interval, start - loss)]
    if problem.limit:
        claims.append((found.constraints[0].interval, problem.slack(population)))
        figures["met"] = found.constraints[0].status == "met"
        figures["feasible"] = problem.slack(population) >= 0
    for title, (interval, truth) in zip(INTERVALS, claims, strict=False):
        figures[title] = harness.holds(interval, truth)
        figures[f"{title} infinite"] = bool(np.isinf(interval).any())
    return figures | {"score": gap(problem, population)}


def run_peer(name: str, size: int, step: float, budgets: Sequence[int], seed: int) -> list[Run]:
    problem, multiplier = PROBLEMS[name], read(REFERENCES)[name]["multiplier"]
    setting = f"cma-es {size} calls, step {step}"
    return [
        (name, setting, budget, seed, {"score": gap(problem, problem.population(x))})
        for budget, x in peers.cma_es(problem, budgets, seed, size, step, multiplier)
    ]


def coverage(runs: Sequence[Figures], title: str) -> str:
    held, infinite = mean(runs, title), mean(runs, f"{title} infinite")
    return "-" if np.isnan(held) else f"{held:.0%} ({infinite:.0%})"


def main() -> None:
    flags = harness.parser(HALVES, runs=10)
    flags.add_argument("--no-confirm", action="store_true", help="pass confirm=False")
    args = flags.parse_args()
    names, seeds = harness.chosen(HALVES, args)
    if args.record:
        jobs = list(itertools.product(names, peers.SIZES, peers.STEPS, [args.budgets], seeds))
        harness.record(RECORD, harness.starmap(run_peer, jobs, args.processes))
        return
    jobs = list(itertools.product(names, args.budgets, seeds, [not args.no_confirm]))
    results, entries = harness.starmap(run_ours, jobs, args.processes), read(RECORD)
    titles = ("Ours", "CMA-ES", "Ratio", *INTERVALS, "Feasible", "Met", "Seconds", "Its setting")
    harness.print_head("Problem", "Budget", *titles)
    ratios, every = [], []
    for name, budget in itertools.product(names, args.budgets):
        every += (ours := [next(results) for _ in seeds])
        setting, theirs = harness.best_setting(entries, name, budget, ["cma-es"])
        ratios.append(harness.ratio(ours, theirs))
        row = [shown(mean(ours, "score")), shown(mean(theirs, "score")), shown(ratios[-1], ".2f")]
        row += [coverage(ours, title) for title in INTERVALS]
        row += [shown(mean(ours, each), ".0%") for each in ("feasible", "met")]
        row.append(shown(mean(ours, "seconds"), ".1f"))
        harness.print_row(name, budget, *row, setting)
    print(f"\nGeometric mean over CMA-ES: {shown(harness.geometric_mean(ratios))}")
    for title in INTERVALS:
        print(f"{title} intervals that hold the truth (infinite): {coverage(every, title)}")


if __name__ == "__main__":
    main()
