"""Ends whatever a worker's simulator started, when that worker ends in any way.

Ray kills a dead worker's process group, but a program in a session of its own escapes that. So a
worker puts a mark in the environment, which its descendants inherit wherever they go.
"""

import os
import secrets
import subprocess
import sys
from contextlib import suppress

import psutil

# The guard is a shell, since it is small and there is one for each worker. It is no child of the
# worker, because Ray kills those. It acts when the worker's end of the pipe closes.
GUARD = """
exec 3<&0
(
    read -r _ <&3
    if [ -d /proc/self ] && ! grep -qs "$3" /proc/[0-9]*/environ; then exit; fi
    exec "$1" -P "$2" "$3"
) &
"""


def new_mark() -> str:
    return f"SDFL_DIST_WORKER_{secrets.token_hex(8)}"


def guard(mark: str) -> None:
    """From now on, what this process starts ends with it."""
    reading, _ = os.pipe()  # the other end stays open for as long as this process lives
    subprocess.run(
        ["/bin/sh", "-c", GUARD, "sdfl-dist-guard", sys.executable, __file__, mark],
        stdin=reading,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        check=True,
    )
    os.close(reading)
    os.environ[mark] = "1"


def kill_marked(mark: str) -> None:
    """Kill the marked processes on this host, and children of theirs that dropped the mark."""
    doomed: set[psutil.Process] = set()
    while found := _marked(mark) - doomed:  # stopped first, so that none can fork out of sight
        doomed |= found
        for process in found:
            with suppress(psutil.Error):
                process.suspend()
    for process in doomed:
        with suppress(psutil.Error):
            process.kill()


def _marked(mark: str) -> set[psutil.Process]:
    found = set()
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if mark in process.environ():
                found |= {process, *process.children(recursive=True)}
    return found


if __name__ == "__main__":
    kill_marked(sys.argv[1])
