"""Wall time to reach a peer's true gap, on 16 workers with sleeping calls of uneven length.

One run says little about a gap, so the calls that each side needs are first found over many seeds
without sleeping. Then a run of just that length is timed for each, start-up aside.
"""

import argparse
import logging
import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

import sdfl_dist
from benchmarks.peers import parallel as rivals
from benchmarks.peers.parallel import WORKERS
from benchmarks.problems import suites
from benchmarks.quality.scoreboard.recording import read_records
from benchmarks.quality.scoreboard.runs import product, run
from benchmarks.quality.scoreboard.scoring import gaps, geomean
from benchmarks.speed.virtual import Overheads, virtual_workers
from benchmarks.speed.workloads import log_normal

SECONDS, SIGMA = 0.1, 0.5  # a call's mean length, and the deviation of its logarithm
LENGTH = log_normal(SECONDS, SIGMA)
OVERLAP = "free"
SEEDS = range(3000, 3005)
SHARES = np.geomspace(1 / 32, 2, 13)  # of a problem's budget; ours may need more than all of it
PEERS = {"CMA-ES": rivals.cma_es, "Ray Tune": rivals.optuna_alone}
TUNE_TRIALS = 160  # timed, after as many again in which its actors start


class Lengths(NamedTuple):
    gap: float  # that the peer leaves with the whole budget
    theirs: int  # the fewest calls with which it gets there
    ours: int | None


def problems() -> list[str]:
    """Those of the main suite that have several variables and a budget of at most 4,000."""
    return [name for name, p in suites.load("main").items() if p.x0.size > 1 and p.budget <= 4000]


def peer_values(peer: str, name: str, seed: int) -> list[float]:
    problem = suites.load("main")[name]
    path = dict(PEERS[peer](problem, seed, lambda xs, ss: list(map(problem.simulate, xs, ss))))
    limits = SHARES[SHARES < 1.01] * problem.budget + 0.5
    answers = [tuple(path.get(max([0, *(n for n in path if n <= m)]), problem.x0)) for m in limits]
    truths = {x: problem.truth(np.array(x)) for x in set(answers)}
    return [truths[x] for x in answers]


def our_values(name: str, seed: int) -> list[float]:
    ours = partial(product, overlap=OVERLAP)
    with virtual_workers(WORKERS, LENGTH, Overheads(driver_counts=False)):
        return [run(ours, "main", name, "paired", seed, share + 1e-9).value for share in SHARES]


def find_lengths(name: str, peers: list[str], pool: ProcessPoolExecutor) -> dict[str, Lengths]:
    record, calls = read_records("main")[name], (SHARES + 1e-9) * suites.load("main")[name].budget

    def curve(values: Callable[[int], list[float]]) -> np.ndarray:
        return np.array([geomean(c) for c in gaps(list(pool.map(values, SEEDS)), record).T])

    ours, found = curve(partial(our_values, name)), {}
    for peer in peers:
        theirs = curve(partial(peer_values, peer, name))
        # A peer is there when it first arrives. We are only when no larger budget falls short.
        stays = np.maximum.accumulate(ours[::-1])[::-1] <= theirs[-1]
        own = int(calls[stays.argmax()]) if stays.any() else None
        found[peer] = Lengths(theirs[-1], int(calls[np.argmax(theirs <= theirs[-1])]), own)
    return found


def slow_call(x: np.ndarray, seed: int, name: str) -> float:
    time.sleep(LENGTH(np.asarray(x), seed))
    return suites.load("main")[name].simulate(x, seed)


def time_ours(name: str, budget: int) -> float:
    problem = suites.load("main")[name]
    options = {"args": (name,), "workers": WORKERS, "progress": False}
    sdfl_dist.estimate(slow_call, problem.x0, 4 * WORKERS, **options)  # all workers import it
    began = time.perf_counter()
    sdfl_dist.minimize(
        slow_call,
        problem.x0,
        bounds=list(zip(problem.lower, problem.upper, strict=True)),
        integrality=problem.integrality,
        **options | {"budget": budget, "rng": SEEDS[0], "overlap": OVERLAP},
    )
    return time.perf_counter() - began


def time_cma(name: str, calls: int) -> float:
    """On threads, which for calls that sleep cost less than any pool of processes."""
    with ThreadPoolExecutor(WORKERS) as pool:
        call, began = partial(slow_call, name=name), time.perf_counter()
        problem = suites.load("main")[name]
        for made, _ in rivals.cma_es(problem, SEEDS[0], lambda *a: list(pool.map(call, *a))):
            if made + WORKERS > calls:
                break
    return time.perf_counter() - began


def time_tune_trial(name: str) -> float:
    """Seconds for each trial once it is under way. Its whole runs would take hours in all."""
    import ray

    sdfl_dist.shutdown()
    os.environ["TUNE_MAX_PENDING_TRIALS_PG"] = str(WORKERS)  # else one at a time, with a searcher
    ray.init(address="local", num_cpus=WORKERS, include_dashboard=False, log_to_driver=False)
    with tempfile.TemporaryDirectory() as folder:
        call, problem = partial(slow_call, name=name), suites.load("main")[name]
        ended = rivals.ray_tune(problem, SEEDS[0], call, 2 * TUNE_TRIALS, folder)
    ray.shutdown()
    return (ended[-1] - ended[-1 - TUNE_TRIALS]) / TUNE_TRIALS


def main(names: list[str], peers: list[str]) -> None:
    logging.getLogger("sdfl_dist").setLevel(logging.ERROR)  # hints would break up the table
    with ProcessPoolExecutor() as pool:
        lengths = {name: find_lengths(name, peers, pool) for name in names}
    if "Ray Tune" in peers:
        per_trial = time_tune_trial(names[-1])
        print(
            f"Tune takes {per_trial * 1e3:.0f} ms a trial; at best, {SECONDS / WORKERS * 1e3:.1f}"
        )
    for peer in peers:
        print(f"\n| {peer} | Gap | Its calls | Ours | Its time | Ours over it |")
        print("|---|" + "---:|" * 5)
        for name, (gap, theirs, ours) in ((name, lengths[name][peer]) for name in names):
            seconds = time_cma(name, theirs) if peer == "CMA-ES" else theirs * per_trial
            cells = [
                f"{gap:.2%}",
                f"{theirs:,}",
                f"{ours:,}" if ours else "never",
                f"{seconds:.1f} s",
            ]
            cells.append(f"{time_ours(name, ours) / seconds:.2f}" if ours else "")
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=problems())
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    main(**vars(parser.parse_args()))
