"""The peers on parts of the main suite's budgets, for a plot of gap against calls.

`python -m benchmarks.scoreboard.curves` rewrites `records/curves.json`, which holds
problem -> regime -> peer -> share of the budget -> the truth at each run's answer. Each share is a
run of its own, since a solver may plan by its budget.
"""

from __future__ import annotations

import itertools
from concurrent.futures import ProcessPoolExecutor

from . import suites
from .problem import REGIMES
from .recording import Record, read_records, rounded, write_records
from .runs import run_peer
from .scoring import gaps, geomean

CURVE_PEERS = ("astro-df", "nelder-mead", "cma-es", "cobyqa")
SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2)
RUNS = 3


def peer_curves(regime: str) -> dict[str, dict[float, float]]:
    """Peer -> share of the budget -> geometric mean gap. Share 1 is the main suite's record."""
    records, curves = read_records("main"), read_records("curves")

    def gap(name: str, peer: str, share: float) -> float:
        record = records[name]
        values = record[regime][peer] if share == 1 else curves[name][regime][peer][str(share)]
        return geomean(gaps(values, record))

    return {
        peer: {s: geomean([gap(name, peer, s) for name in records]) for s in (*SHARES, 1)}
        for peer in CURVE_PEERS
    }


def record_curves() -> None:
    cases = itertools.product(suites.load("main"), REGIMES, CURVE_PEERS, SHARES)
    curves: dict[str, Record] = {}
    with ProcessPoolExecutor() as pool:
        jobs = {
            (name, regime, peer, share): [
                pool.submit(run_peer, peer, "main", name, regime, seed, share)
                for seed in range(RUNS)
            ]
            for name, regime, peer, share in cases
        }
        for (name, regime, peer, share), batch in jobs.items():
            curve = curves.setdefault(name, {}).setdefault(regime, {}).setdefault(peer, {})
            curve[str(share)] = [rounded(job.result().value) for job in batch]
    write_records("curves", curves)


if __name__ == "__main__":
    record_curves()
