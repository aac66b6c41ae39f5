"""Catch what a worker prints, C code and child processes included, for the driver to show."""

import ctypes
import os
import sys
import tempfile


class OutputCapture:
    """Takes over standard output and standard error for the rest of the process's life."""

    def __init__(self) -> None:
        for descriptor in (1, 2):
            with tempfile.TemporaryFile("a+b") as file:
                os.dup2(file.fileno(), descriptor)
        sys.stdout, sys.stderr = (
            open(fd, "w", 1, "utf-8", "backslashreplace", closefd=False)  # noqa: SIM115
            for fd in (1, 2)
        )
        self._libc = ctypes.CDLL(None)

    def drain(self) -> tuple[str, str]:
        """What was written to each stream since the last time."""
        sys.stdout.flush()
        sys.stderr.flush()
        self._libc.fflush(None)
        return _drain(1), _drain(2)


def _drain(descriptor: int) -> str:
    size = os.fstat(descriptor).st_size
    if not size:
        return ""
    data = os.pread(descriptor, size, 0)
    os.ftruncate(descriptor, 0)
    os.lseek(descriptor, 0, os.SEEK_SET)
    return data.decode(errors="replace")
