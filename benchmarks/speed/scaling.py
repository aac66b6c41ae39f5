"""Simulated speed-up on up to 4,096 workers, with calls of 1 s. It redraws the manual's plot."""

import logging
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.speed.calibration import measure_overheads
from benchmarks.speed.virtual import Overheads, simulate_run
from benchmarks.speed.workloads import quadratic, start
from sdfl_dist import shutdown

WORKERS = (4, 16, 64, 256, 1024, 4096)
BUDGETS = (10**3, 10**4, 10**5)
VARIABLES = 6
PICTURE = Path(__file__).parents[2] / "docs/images/speed-up.png"

Case = tuple[int, int]  # budget, workers


def speed_up(case: Case, overheads: Overheads) -> float:
    budget, workers = case
    logging.getLogger("sdfl_dist").setLevel(logging.ERROR)  # hints would bury the table
    run = simulate_run(quadratic, start(VARIABLES), workers, 1.0, overheads, budget=budget, rng=1)
    return run.result.nfev / run.seconds


def draw(found: dict[Case, float]) -> None:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(WORKERS, WORKERS, color="0.8", label="every worker busy")
    for budget in BUDGETS:
        gains = [found[budget, workers] for workers in WORKERS]
        axes.plot(WORKERS, gains, "o-", ms=3, label=f"{budget:,} calls")
    axes.set(xscale="log", yscale="log", xlabel="workers", ylabel="times faster than serial")
    axes.set_title(f"Simulated: calls of 1 s, {VARIABLES} variables", fontsize="medium")
    axes.legend(frameon=False, fontsize="small")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=110)


def main() -> None:
    readings = [measure_overheads(workers=8) for _ in range(5)]  # they vary by a third
    overheads = sorted(readings, key=lambda each: each.handling)[2]
    shutdown()
    print(f"Handling and travel: {overheads}\n")
    cases = list(product(BUDGETS, WORKERS))
    with ProcessPoolExecutor() as pool:
        found = dict(zip(cases, pool.map(speed_up, cases, [overheads] * len(cases)), strict=True))
    print(f"| Budget | {' | '.join(f'{n:,}' for n in WORKERS)} |")
    print("|---:|" + "---:|" * len(WORKERS))
    for budget in BUDGETS:
        cells = (f"{found[budget, workers]:.3g}" for workers in WORKERS)
        print(f"| {budget:,} | {' | '.join(cells)} |")
    draw(found)


if __name__ == "__main__":
    main()
