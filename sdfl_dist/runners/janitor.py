"""Cleans up after the embedded Ray, even when the driver is killed.

Ray's core dies with the driver, but its agents then linger for a minute, and its folder stays.
This file runs as a small process of its own, and acts when its pipe from the driver closes.
"""

import shutil
import subprocess
import sys
from contextlib import suppress

import psutil


class Janitor:
    def __init__(self, folder: str) -> None:
        """Takes charge of `folder`, and of the helpers of the raylet that we started there."""
        helpers: list[str] = []
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if child.name() == "raylet" and folder in " ".join(child.cmdline()):
                    helpers += [str(helper.pid) for helper in child.children()]
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, folder, *helpers],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the driver
        )

    def finish(self) -> None:
        self._process.communicate(b"now\n")


def _clean_up_later(folder: str, *pids: str) -> None:
    helpers = []
    for pid in pids:  # psutil remembers their start times, so a reused id is safe
        with suppress(psutil.Error):
            helpers.append(psutil.Process(int(pid)))
    sys.stdin.readline()
    for helper in helpers:
        with suppress(psutil.Error):
            helper.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clean_up_later(*sys.argv[1:])
