"""Cleans up after the embedded Ray, even when the driver is killed.

Ray's core dies with the driver, but its agents then linger for a minute, and its folder stays.
This file runs as a small process of its own, and acts when its pipe from the driver closes.
"""

import os
import shutil
import subprocess
import sys
from contextlib import suppress

import psutil


class CleanupProcess:
    def __init__(self, folder: str) -> None:
        """Takes charge of `folder`, and of the Ray that is about to start there."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the driver
        )

    def finish(self) -> None:
        self._process.communicate(b"now\n")


def _works_in(folder: str, process: psutil.Process) -> bool:
    """Ray's agents replace their command line once they run, but keep their logs open."""
    words = process.cmdline()
    if words and words[0].startswith("ray::"):
        words = [file.path for file in process.open_files()]
    elif not any("/ray/" in word for word in words[:3]):
        return False
    return any(f"{path}/" in word for word in words for path in (folder, os.path.realpath(folder)))


def _clean_up_later(folder: str) -> None:
    sys.stdin.readline()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if _works_in(folder, process):
                process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clean_up_later(sys.argv[1])
