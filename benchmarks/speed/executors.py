"""A run's rate of 100 ms calls over the executor's own, when it is never short of work:
`scripts/isolated python -m benchmarks.speed.executors [KIND ...]`. It needs the `executors`
extra, with its `mpiexec` on the PATH.
"""

import sys
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from statistics import median

import numpy as np

from sdfl_dist import estimate, minimize

SECONDS, REPEATS, CALLS_EACH = 0.1, 3, 50


def call(x, seed):
    time.sleep(SECONDS)
    return float(np.sum((x - 1 + 0.1 * np.random.default_rng(seed).normal(size=x.size)) ** 2))


@contextmanager
def dask(workers: int):
    from distributed import Client

    shape = {"n_workers": workers, "threads_per_worker": 1}
    with Client(**shape, host="127.0.0.1", dashboard_address=None) as client:
        yield client.get_executor(pure=False)


def mpi(workers: int) -> Executor:
    from mpi4py.futures import MPIPoolExecutor

    return MPIPoolExecutor(workers)


def rate(job) -> float:
    began = time.perf_counter()
    return job() / (time.perf_counter() - began)


def shares(executor: Executor, workers: int) -> list[float]:
    calls, x0 = max(CALLS_EACH * workers, 300), np.full(3, 3.0)
    how = {"executor": executor, "rng": 1, "progress": False}

    def saturated() -> int:
        return len(wait([executor.submit(call, x0, seed) for seed in range(calls)]).done)

    jobs = [lambda: estimate(call, x0, calls, **how).nfev]
    jobs += [
        lambda k=k: minimize(call, x0, budget=calls, overlap=k, **how).nfev for k in (0, 1, "free")
    ]
    estimate(call, x0, 2 * workers, **how)
    runs = [[rate(job) / own for job in jobs] for own in (rate(saturated) for _ in range(REPEATS))]
    return list(map(median, zip(*runs, strict=True)))


if __name__ == "__main__":
    kinds = {"Threads": ThreadPoolExecutor, "Processes": ProcessPoolExecutor, "Dask": dask}
    kinds["MPI"] = mpi
    print('| Executor | Workers | `estimate` | `minimize` | `overlap=1` | `overlap="free"` |')
    print("|---|---:|---:|---:|---:|---:|")
    for name in sys.argv[1:] or kinds:
        for workers in (4, 16) if name in ("Threads", "Processes") else (4,):
            with kinds[name](workers) as executor:
                cells = " | ".join(f"{share:.2f}" for share in shares(executor, workers))
            print(f"| {name} | {workers} | {cells} |", flush=True)
