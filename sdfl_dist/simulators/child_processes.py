"""Ends whatever a simulator started, when the process that ran it ends in any way.

Ray kills a dead worker's process group, but a program in a session of its own escapes that. So
there is a mark in the environment, which descendants inherit wherever they go.
"""

import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Collection
from contextlib import suppress

import psutil

PREFIX = "SDFL_DIST_MARK_"
# Held to start a process, and to write a file that may be a program. A process that starts on one
# thread has the others' open files for a moment, and the system runs no file that is open to write.
STARTING = threading.Lock()

# The reaper is a shell, since it is small and there is one for each worker. It is no child of the
# worker, because Ray kills those. It acts when the worker's end of the pipe closes.
REAPER = """
exec 3<&0
(
    read -r _ <&3
    if [ ! -d /proc/self ] || grep -qs "$3" /proc/[0-9]*/environ; then "$1" -P "$2" "$3"; fi
    [ -z "$4" ] || rm -rf -- "$4"
) &
"""


def new_mark() -> str:
    return PREFIX + secrets.token_hex(8)


class Reaper:
    """When this process ends, it kills the processes that carry `mark`, and removes `folder`."""

    def __init__(self, mark: str = "", folder: str = "") -> None:
        self.mark = mark or new_mark()
        reading, self._writing = os.pipe()
        shell = "/bin/sh", "-c", REAPER, "sdfl-dist-reaper"
        # Unmarked, or another reaper would kill it before its work is done.
        unmarked = {name: text for name, text in os.environ.items() if not name.startswith(PREFIX)}
        with STARTING:
            subprocess.run(
                [*shell, sys.executable, __file__, self.mark, folder],
                env=unmarked,
                stdin=reading,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                check=True,
            )
        os.close(reading)

    def act_now(self) -> None:
        with suppress(OSError):
            os.write(self._writing, b"now\n")  # a forked child may hold the pipe open
        os.close(self._writing)


def kill_marked(marks: Collection[str], root: int | None = None) -> None:
    """Kill the marked processes on this host and `root`, and their children, marked or not."""
    doomed: set[psutil.Process] = set()
    while found := _marked(marks, root) - doomed:  # stopped first, so that none can fork unseen
        doomed |= found
        for process in found:
            with suppress(psutil.Error):
                process.suspend()
    for process in doomed:
        with suppress(psutil.Error):
            process.kill()


def _marked(marks: Collection[str], root: int | None) -> set[psutil.Process]:
    found = set()
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if pid == root or not process.environ().keys().isdisjoint(marks):
                found |= {process, *process.children(recursive=True)}
    return found


if __name__ == "__main__":
    kill_marked(sys.argv[1:])
