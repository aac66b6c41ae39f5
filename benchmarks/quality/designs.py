"""`select` against its peers, and whether its statements hold.

`python -m benchmarks.quality.designs [picks] [calls] [statements] [speed]`, or all four.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.peers import designs as peers
from benchmarks.problems import designs as problems
from sdfl_dist import Selection, select

RUNS = {10: 200, 30: 200, 100: 100, 1000: 24}  # by the number of designs
CALLS_PER_DESIGN = (20, 60)
TOLERANCES = (0.1, 0.3)  # of the best design's noise
NEAR_TIES, RUNS_OF_TIES = ((2, 600), (10, 600), (30, 1500)), 200
WORKERS, SECONDS = 16, 0.2


def race(table: np.ndarray, budget: int, seed: int, **options: object) -> Selection:
    def simulate(x: np.ndarray, seed: int) -> float:
        return table[int(x[0]), seed % table.shape[1]]

    designs = np.arange(len(table))[:, None]
    return select(simulate, designs, budget, rng=seed, workers=0, progress=False, **options)


def _pick(name: str, count: int, budget: int, seed: int) -> list[float]:
    table = problems.real(name, count, rng := np.random.default_rng(seed))
    best, found = table.mean(axis=1).argmin(), race(table, budget, seed)
    others = (peer(table, budget, rng) != best for peer in (peers.equal_shares, peers.ocba))
    return [best in found.contenders, len(found.contenders), found.best != best, *others]


def _guarantee(name: str, count: int, share: float, seed: int) -> list[float]:
    table = problems.real(name, count, rng := np.random.default_rng(seed))
    means = table.mean(axis=1)
    tolerance = share * table[means.argmin()].std()
    found, (pick, calls) = (
        race(table, 10**7, seed, tolerance=tolerance),
        peers.kn(table, tolerance, rng),
    )
    return [found.nfev, calls, *(means[[found.best, pick]] <= means.min() + tolerance)]


def _holds(name: str, count: int, budget: int, seed: int) -> list[float]:
    return [
        0
        in race(
            problems.near_tie(name, count, np.random.default_rng(seed)), budget, seed
        ).contenders
    ]


def mean_of(trial: partial, runs: int) -> np.ndarray:
    with ProcessPoolExecutor() as pool:
        return np.mean(list(pool.map(trial, range(3000, 3000 + runs), chunksize=4)), axis=0)


def picks() -> None:
    print("| Simulator | Designs | Budget | Held | Left | Wrong | Equal shares | OCBA |")
    rows = []
    for name in problems.REAL:
        for count, runs in RUNS.items():
            for budget in (count * each for each in CALLS_PER_DESIGN):
                rows.append(found := mean_of(partial(_pick, name, count, budget), runs))
                held, left, *wrong = found
                cells = " | ".join(f"{each:.0%}" for each in wrong)
                print(
                    f"| {name} | {count:,} | {budget:,} | {held:.1%} | {left:.0f} | {cells} |",
                    flush=True,
                )
    ours, equal, ocba = np.mean(rows, axis=0)[2:]
    print(f"Wrong picks over equal shares': {ours / equal:.2f}; over OCBA's: {ours / ocba:.2f}")


def calls() -> None:
    print("| Simulator | Designs | Tolerance | Calls | Over KN's | Within it | KN within it |")
    for name in problems.REAL:
        for count, runs in RUNS.items():
            for share in TOLERANCES:
                ours, theirs, *good = mean_of(partial(_guarantee, name, count, share), runs // 4)
                cells = f"{ours:,.0f} | {ours / theirs:.2f} | {good[0]:.0%} | {good[1]:.0%}"
                print(f"| {name} | {count:,} | {share} | {cells} |", flush=True)


def statements() -> None:
    print(f"| Noise | {' | '.join(f'{count} designs' for count, _ in NEAR_TIES)} |")
    for name in (*problems.NOISES, *problems.CHANCES):
        held = (mean_of(partial(_holds, name, *each), RUNS_OF_TIES)[0] for each in NEAR_TIES)
        print(f"| {name} | {' | '.join(f'{each:.1%}' for each in held)} |", flush=True)


def speed() -> None:
    table = problems.real("clinic", 30, np.random.default_rng(0))
    for spread in (0, 0.25, 0.5):
        lengths = []

        def sleep(
            x: np.ndarray, seed: int, spread: float = spread, lengths: list = lengths
        ) -> float:
            lengths.append(SECONDS * np.random.default_rng([seed, int(x[0])]).lognormal(0, spread))
            time.sleep(lengths[-1])
            return table[int(x[0]), seed % table.shape[1]]

        with ThreadPoolExecutor(WORKERS) as pool:
            began = time.monotonic()
            select(sleep, np.arange(30)[:, None], 600, rng=1, executor=pool, progress=False)
            gain = sum(lengths) / (time.monotonic() - began)
        print(f"Speed-up on {WORKERS} workers, with a log spread of {spread}: {gain:.1f}")

    ends, means = [], np.random.default_rng(0).normal(size=(10_000, 1))

    def instant(x: np.ndarray, seed: int) -> float:
        ends.append(time.monotonic())
        return x[0] + seed * x[0] % 1

    began = time.monotonic()
    select(instant, means, 100_000, rng=1, workers=0, progress=False)
    pauses = np.diff([began, *ends, time.monotonic()])
    print(f"Longest pause of the driver, with 10,000 designs: {pauses.max():.2f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("picks", "calls", "statements", "speed"):
        {each.__name__: each for each in (picks, calls, statements, speed)}[part]()
