"""How many calls an executor makes at once. Its interface does not say, so each kind is asked."""

from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

from sdfl_dist.runners.executor import dask_quirks


class Size(NamedTuple):
    workers: int | None = None
    is_fixed: bool = False  # else it may grow with its queue, so it is given every call at once
    has_threads: bool = False  # on which several calls run in one process


def size_of(executor: Executor) -> Size:
    if isinstance(most := getattr(executor, "_max_workers", None), int):  # Python's own, and loky
        return Size(most, True, isinstance(executor, ThreadPoolExecutor) and most > 1)
    if isinstance(ranks := getattr(executor, "num_workers", None), int):  # mpi4py
        return Size(ranks or None, bool(ranks))
    if client := dask_quirks.client_of(executor):
        threads = client.nthreads().values()
        return Size(sum(threads) or None, False, max(threads, default=1) > 1)
    return Size()
