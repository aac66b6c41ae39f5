"""What confirming the constraints gains and costs.

`python -m benchmarks.quality.confirmation [RUNS]`

The constrained suites are solved with and without it. Then come limits that are broken by a hair
wherever the search goes, which is where a false "met" is likeliest, and a limit on an output whose
rare, huge values the fresh seeds may all miss.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES
from benchmarks.quality.scoreboard.runs import Answer, product
from benchmarks.quality.scoreboard.scoring import OURS, gap_tables, geomean, solve
from sdfl_dist import SdflWarning, minimize

FIRST_SEED, HAIR = 3000, 1e-3
# Each has the mean 0.1.
NOISES = {
    "normal": lambda rng: 0.1 + 0.1 * rng.normal(),
    "exponential": lambda rng: rng.exponential(0.1),
    "log-normal": lambda rng: 0.1 * rng.lognormal(-0.5, 1),
    "0 or 1": lambda rng: rng.random() < 0.1,
    "rare and huge": lambda rng: 0.05 * rng.exponential() + 10 * (rng.random() < 0.005),
}
BROKEN_BY = {"rare and huge": 0.1}  # of the mean; the others by a hair


def row(name: str, runs: list[Answer], bold: list[Answer], ratios: list[float]) -> str:
    met, bold_met = (np.mean([set(r.statuses) == {"met"} for r in each]) for each in (runs, bold))
    false = sum(("met", False) in zip(r.statuses, r.holding, strict=True) for r in runs)
    return (
        f"| {name} | {met:.0%} | {bold_met:.0%} | {false} of {len(runs)} | {geomean(ratios):.2f} |"
    )


def on_the_suites(seeds: range) -> None:
    print('| Problems | All "met" | With `confirm=False` | A false "met" | Gap over its gap |')
    print("|---|---:|---:|---:|---:|")
    cells = []
    for suite in suites.CONSTRAINED:
        both = [solve(partial(product, confirm=each), suite, seeds) for each in (True, False)]
        tables = [gap_tables(suite, answers) for answers in both]
        for regime, name in itertools.product(REGIMES, suites.load(suite)):
            safe, bold = (geomean(table[regime][name][OURS]) for table in tables)
            runs = (answers[regime][name] for answers in both)
            cells.append(({name, suite, regime, "all"}, *runs, [safe / bold]))
    names = [name for suite in suites.CONSTRAINED for name in suites.load(suite)]
    for group in (*names, *suites.CONSTRAINED, *REGIMES, "all"):
        columns = zip(*(cell[1:] for cell in cells if group in cell[0]), strict=True)
        print(row(group, *(sum(column, []) for column in columns)), flush=True)


def says_met(noise: str, seed: int) -> bool:
    def simulate(x: np.ndarray, seed: int) -> dict[str, float]:
        rng = np.random.default_rng([seed, *x.view(np.uint32)])
        return {"cost": (x[0] - 1) ** 2 + 0.1 * rng.normal(), "risk": NOISES[noise](rng)}

    warnings.simplefilter("ignore", SdflWarning)
    goal = {"objective": "cost", "constraints": f"risk <= {0.1 * (1 - BROKEN_BY.get(noise, HAIR))}"}
    result = minimize(simulate, [3], **goal, budget=200, rng=seed, workers=0, progress=False)
    return bool(result.constraints[0].status == "met")


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 6
    on_the_suites(range(FIRST_SEED, FIRST_SEED + runs))
    with ProcessPoolExecutor() as pool:
        for noise in NOISES:
            false = sum(pool.map(partial(says_met, noise), range(25 * runs)))
            print(f'A broken limit, {noise}: "met" in {false} of {25 * runs} runs', flush=True)
