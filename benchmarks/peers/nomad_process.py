"""NOMAD in a process of its own, since version 4.6 now and then ends in a segmentation fault."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from multiprocessing import Pipe, Process
from multiprocessing.connection import Connection

import numpy as np

Blackbox = Callable[[np.ndarray], list[float] | None]  # None refuses the point


def optimize(blackbox: Blackbox, *arguments: list) -> None:
    """`PyNomad.optimize`, until it ends or crashes, or `blackbox` raises. That runs here."""
    import PyNomad  # noqa: F401  (if it is missing, that must not pass for a crash)

    ours, theirs = Pipe()
    search = Process(target=_search, args=(theirs, *arguments))
    search.start()
    theirs.close()
    try:
        with contextlib.suppress(EOFError):
            while True:
                ours.send(blackbox(np.array(ours.recv())))
    finally:
        search.kill()
        search.join()


def _search(pipe: Connection, *arguments: list) -> None:
    import PyNomad

    def blackbox(trial: PyNomad.PyNomadEvalPoint) -> bool:
        pipe.send([trial.get_coord(i) for i in range(trial.size())])
        if (values := pipe.recv()) is not None:
            trial.setBBO(" ".join(map(repr, values)).encode())
        return values is not None

    PyNomad.optimize(blackbox, *arguments)
