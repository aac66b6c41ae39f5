"""Catches what a worker prints, C code and child processes included, for the driver to show.

It goes to files among Ray's logs on the worker's node, where it outlasts a crash or a kill.
"""

import ctypes
import io
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

import ray
from ray.exceptions import RayError

from sdfl_dist.runners.ray.messages import Printed
from sdfl_dist.runners.ray.session.on_node import start_on_node
from sdfl_dist.runners.ray.session.private import log_folder

LAST_BYTES = 2**16  # of each stream, from a worker that has died
PATIENCE = 10  # seconds for another node to read them
UNBUFFERED = 2  # _IONBF


class OutputCapture:
    """Takes over standard output and standard error for the rest of the process's life."""

    def __init__(self, name: str) -> None:
        self.paths = [os.path.join(log_folder(), f"{name}.{end}") for end in ("out", "err")]
        for descriptor, path in enumerate(self.paths, 1):
            file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
            os.dup2(file, descriptor)
            os.close(file)
        sys.stdout, sys.stderr = map(_unbuffered, (1, 2))
        os.environ.setdefault("GFORTRAN_UNBUFFERED_PRECONNECTED", "y")
        self._libc = ctypes.CDLL(None)
        for symbol in ("stdout", "__stdoutp"):  # on Linux and on macOS
            with suppress(ValueError):
                self._libc.setvbuf(ctypes.c_void_p.in_dll(self._libc, symbol), None, UNBUFFERED, 0)

    def drain(self) -> Printed:
        """What was written to each stream since the last time."""
        sys.stdout.flush()
        sys.stderr.flush()
        self._libc.fflush(None)
        return _drain(1), _drain(2)


def show(printed: Printed) -> None:
    for stream, text in zip((sys.stdout, sys.stderr), printed, strict=True):
        if text:
            stream.write(text)
            stream.flush()


def last_output(paths: Sequence[str], node: str, deadline: float) -> Printed:
    """What a worker that has died printed in its last call."""
    if all(map(os.path.exists, paths)):
        return _read_ends(paths)
    with suppress(RayError):
        patience = min(PATIENCE, max(deadline - time.monotonic(), 0))
        printed: Printed = ray.get(start_on_node(node, _read_ends, paths), timeout=patience)
        return printed
    return "", ""


def _read_ends(paths: Sequence[str]) -> Printed:
    ends = ["", ""]
    for stream, path in enumerate(paths):
        with suppress(OSError), open(path, "rb") as file:
            file.seek(max(os.path.getsize(path) - LAST_BYTES, 0))
            ends[stream] = file.read().decode(errors="replace")
    return ends[0], ends[1]


def _unbuffered(descriptor: int) -> io.TextIOWrapper:
    raw = io.FileIO(descriptor, "w", closefd=False)
    return io.TextIOWrapper(raw, "utf-8", "backslashreplace", write_through=True)


def _drain(descriptor: int) -> str:
    size = os.fstat(descriptor).st_size
    if not size:
        return ""
    data = os.pread(descriptor, size, 0)
    os.ftruncate(descriptor, 0)
    os.lseek(descriptor, 0, os.SEEK_SET)
    return data.decode(errors="replace")
