"""What a wider round costs in answer per call: `python -m benchmarks.quality.batch_size [RUNS]`.

A figure is the geometric mean gap with a batch over that with the default, on the same seeds. In
brackets is what `gap_factor` tells users to expect.
"""

import sys
from functools import partial

from benchmarks.problems import suites
from benchmarks.quality.scoreboard.runs import product
from benchmarks.quality.scoreboard.scoring import geomean, geometric_means, score
from sdfl_dist.search.adaptive.rounds.round_size import gap_factor

BATCHES = (32, 64, 128)
PROBLEMS = {
    "small": ["seat-revenue", "kinks-5", "mixed-6", "staffing", "rotated-10"],  # 150 to 300 calls
    "tuning": ["helical-valley", "wood", "kinks-5", "mixed-6", "busy-inventory"],  # 1,000 to 1,500
}


def gap(suite: str, batch: int | None, runs: int) -> float:
    tables = score(partial(product, batch=batch), suite, range(runs), PROBLEMS[suite])
    return geomean([geometric_means(table)[0] for table in tables.values()])


def forecast(suite: str, batch: int) -> float:
    problems = [suites.load(suite)[name] for name in PROBLEMS[suite]]
    return geomean([gap_factor(p.budget, p.x0.size, batch) for p in problems])


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 6
    print(f"| Suite | {' | '.join(map(str, BATCHES))} |\n|---|" + "---:|" * len(BATCHES))
    for suite in PROBLEMS:
        usual = gap(suite, None, runs)
        cells = (f"{gap(suite, b, runs) / usual:.1f} ({forecast(suite, b):.1f})" for b in BATCHES)
        print(f"| {suite} | {' | '.join(cells)} |", flush=True)
