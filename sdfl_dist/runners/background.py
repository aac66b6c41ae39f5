"""Keeps the workers supplied, and their calls recorded, while the driver computes."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context

from sdfl_dist.simulators.calls import Finished

PATIENCE = 0.003  # seconds; the driver waits up to this long for the thread to end


@contextmanager
def collecting(
    collect: Callable[[float], Finished], deliver: Callable[[Finished], None]
) -> Iterator[None]:
    """On another thread, so the body must touch nothing that either function does."""
    is_over = threading.Event()

    def go_on() -> None:
        while not is_over.is_set():
            if finished := collect(PATIENCE):
                deliver(finished)

    with ThreadPoolExecutor(1, "sdfl-dist") as thread:
        job = thread.submit(copy_context().run, go_on)
        try:
            yield
        finally:
            is_over.set()
    job.result()
