"""What overlap gains in time on calls of uneven length, and what it costs in the answer.

`real`: 16 real workers with sleeping calls. `many`: 64 and 256 simulated ones. `cost`: the gap on
the scoreboard's problems over that without overlap, on 16 simulated workers.
"""

import argparse
import logging
import time
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context

import numpy as np

import sdfl_dist
from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES
from benchmarks.quality.scoreboard import runs
from benchmarks.quality.scoreboard.recording import read_records
from benchmarks.quality.scoreboard.scoring import gaps
from benchmarks.speed.calibration import measure_overheads
from benchmarks.speed.virtual import Overheads, simulate_run, virtual_workers
from benchmarks.speed.workloads import log_normal, quadratic, start

OVERLAPS, SIGMAS, WORKERS, VARIABLES = (0, 1, "free"), (0.5, 1.0), 16, 4
BUDGET, FIRST_SEED = 320, 3000
MANY = ((64, 1000), (256, 10_000))  # workers and budget
# Those of 2 to 10 variables that are quick to score. Half are kept out of tuning.
PROBLEMS = {
    "small": "rosenbrock decay-fit powell kinks-5 mixed-6 rotated-10 gamma-fit",
    "real-tuning": "enzyme",
    "unseen": "kowalik-osborne brown-dennis watson-6 osborne chebyquad-7 brown-mixed-8",
    "real-unseen": "combustor cabin",
}


def uneven(x: np.ndarray, seed: int, rng: np.random.Generator, sigma: float) -> float:
    time.sleep(log_normal(1.0, sigma)(x, seed))
    return quadratic(x, rng)


def real(count: int, _: Executor) -> None:
    options = {"workers": WORKERS, "progress": False}
    sdfl_dist.minimize(uneven, start(VARIABLES), args=(0.0,), budget=4, **options)  # starts Ray
    print(f"| Overlap | {' | '.join(f'σ = {sigma:g}' for sigma in SIGMAS)} |\n|---|---:|---:|")
    for overlap in OVERLAPS:
        cells = []
        for sigma in SIGMAS:
            began, calls = time.perf_counter(), 0
            for seed in range(count):
                setting = {"args": (sigma,), "budget": BUDGET, "overlap": overlap, "rng": seed}
                calls += sdfl_dist.minimize(uneven, start(VARIABLES), **setting, **options).nfev
            cells.append(f"{calls / (time.perf_counter() - began):.1f}")
        print(f"| {overlap} | {' | '.join(cells)} |", flush=True)


def on_many(workers: int, budget: int, overlap: object, overheads: Overheads, seed: int) -> tuple:
    setting = quadratic, start(VARIABLES), workers, log_normal(1.0, 0.5), overheads
    result, seconds, _ = simulate_run(*setting, budget=budget, overlap=overlap, rng=seed)
    return result.nfev / seconds, np.log(np.sum((result.x - 1) ** 2))


def many(count: int, pool: Executor) -> None:
    print(f"Handling and travel: {(overheads := measure_overheads(workers=8))}\n")
    sdfl_dist.shutdown()
    print("| Workers | Budget | Overlap | Speed-up | Gap |\n|---:|---:|---|---:|---:|")
    for (workers, budget), overlap in product(MANY, OVERLAPS):
        one = partial(on_many, workers, budget, overlap, overheads)
        speeds, logs = np.array(list(pool.map(one, range(count)))).T
        if not overlap:
            plain = logs
        ratio = _ratio(logs[None], plain[None]) if overlap else "1"
        print(f"| {workers} | {budget:,} | {overlap} | {speeds.mean():.0f} | {ratio} |", flush=True)


def log_gap(overlap: object, sigma: float, suite: str, name: str, regime: str, seed: int) -> float:
    warnings.simplefilter("ignore")
    share = (BUDGET + 0.5) / suites.load(suite)[name].budget
    with virtual_workers(WORKERS, log_normal(1.0, sigma), Overheads(driver_counts=False)):
        found = runs.run(partial(runs.product, overlap=overlap), suite, name, regime, seed, share)
    return float(np.log(gaps(found.value, read_records(suite)[name])))


def cost(count: int, pool: Executor) -> None:
    cases = [(suite, name) for suite, names in PROBLEMS.items() for name in names.split()]
    seeds = range(FIRST_SEED, FIRST_SEED + count)

    def logs(overlap: object, sigma: float) -> np.ndarray:
        jobs = [
            [pool.submit(log_gap, overlap, sigma, *case, regime, seed) for seed in seeds]
            for case, regime in product(cases, REGIMES)
        ]
        return np.array([[job.result() for job in row] for row in jobs])

    plain = logs(0, 0.5)
    for overlap, sigma in ((1, 0.5), *(("free", sigma) for sigma in SIGMAS)):
        own = logs(overlap, sigma)
        ratios = np.exp((own - plain).reshape(len(cases), -1).mean(axis=1))
        print(f"overlap={overlap}, σ = {sigma:g}: {_ratio(own, plain)}", end=", ")
        print(f"and {np.median(ratios):.2f} on the median problem")
        each = (f"{name} {ratio:.2f}" for (_, name), ratio in zip(cases, ratios, strict=True))
        print(f"  {', '.join(each)}", flush=True)


def _ratio(logs: np.ndarray, plain: np.ndarray) -> str:
    """With its standard error. A row is one problem's runs."""
    ratio = np.exp((changes := logs - plain).mean())
    return f"{ratio:.2f} ± {ratio * np.sqrt(changes.var(axis=1, ddof=1).mean() / changes.size):.2f}"


def _quiet() -> None:
    logging.getLogger("sdfl_dist").setLevel(logging.ERROR)  # hints would break up the table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["real", "many", "cost"])
    parser.add_argument("runs", type=int)
    flags = parser.parse_args()
    _quiet()
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=_quiet) as processes:
        {"real": real, "many": many, "cost": cost}[flags.part](flags.runs, processes)
