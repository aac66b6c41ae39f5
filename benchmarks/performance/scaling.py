"""Simulated speed-up on up to 4,096 workers, with calls of 1 s. Redraws `docs/speed-up.png`."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from matplotlib.figure import Figure

from sdfl_dist import shutdown

from .calibration import measure_overheads
from .virtual import Overheads, simulate_run
from .workloads import quadratic, start

WORKERS = (4, 16, 64, 100, 256, 1024, 4096)
BUDGETS = (10**3, 10**4, 10**5)
VARIABLES = 6
PICTURE = Path(__file__).parents[2] / "docs/speed-up.png"

Case = tuple[int, bool, int]  # budget, look-ahead, workers


def speed_up(case: Case, overheads: Overheads) -> tuple[float, float]:
    """And the unused calls, as a share of the budget."""
    budget, lookahead, workers = case
    options = {"budget": budget, "rng": 1, "lookahead": lookahead}
    run = simulate_run(quadratic, start(VARIABLES), workers, 1.0, overheads, **options)
    return run.result.nfev / run.seconds, run.result.nunused / budget


def draw(found: dict[Case, tuple[float, float]]) -> None:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(WORKERS, WORKERS, color="0.8", label="every worker busy")
    for (number, budget), lookahead in product(enumerate(BUDGETS), (False, True)):
        gains = [found[budget, lookahead, workers][0] for workers in WORKERS]
        label = f"{budget:,} calls" + ", look-ahead" * lookahead
        axes.plot(
            WORKERS, gains, "o--" if lookahead else "o-", color=f"C{number}", ms=3, label=label
        )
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
    cases = list(product(BUDGETS, (False, True), WORKERS))
    with ProcessPoolExecutor() as pool:
        found = dict(zip(cases, pool.map(speed_up, cases, [overheads] * len(cases)), strict=True))
    print(f"| Budget | Look-ahead | {' | '.join(f'{n:,}' for n in WORKERS)} |")
    print("|---:|---|" + "---:|" * len(WORKERS))
    for budget, lookahead in product(BUDGETS, (False, True)):
        row = (found[budget, lookahead, workers] for workers in WORKERS)
        cells = (f"{gain:.3g}" + f" (+{unused:.0%})" * lookahead for gain, unused in row)
        print(f"| {budget:,} | {'on' if lookahead else 'off'} | {' | '.join(cells)} |")
    draw(found)


if __name__ == "__main__":
    main()
