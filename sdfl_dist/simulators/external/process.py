"""Runs one program to its end, or to its timeout, and leaves nothing of it running."""

import errno
import os
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import psutil

from sdfl_dist.simulators.calls import Failure, timed_out
from sdfl_dist.simulators.child_processes import STARTING, kill_marked

# A scheduler or a driver that ends a job signals all its processes. Waiting this many seconds for
# our own turn keeps the call from being recorded as the simulator's failure.
GRACE = 1.0
JOB_SIGNALS = (1, 9, 15)  # HUP, KILL and TERM, two of which have no name on Windows
LINGERING = 0.05  # seconds, in which the far end of a pipe ends by itself
# Or what a program printed before a crash would be lost in its buffers.
UNBUFFERED = {b"PYTHONUNBUFFERED": b"1", b"GFORTRAN_UNBUFFERED_PRECONNECTED": b"y"}


class Ending(NamedTuple):
    code: int  # minus its number for a signal
    left_running: bool  # processes in the background, which are now killed


def run_process(
    words: list[str], folder: Path, logs: list[BinaryIO], mark: str, timeout: float | None
) -> Ending | Failure:
    """`logs` take standard output and standard error."""
    own = {os.fsencode(mark): b"1", b"PWD": os.fsencode(folder)}
    try:
        with STARTING:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env={**UNBUFFERED, **os.environb, **own},
                stdin=subprocess.DEVNULL,
                stdout=logs[0],
                stderr=logs[1],
                start_new_session=True,
            )
    except OSError as error:
        return _not_started(error)
    overdue = threading.Event()

    def end_all() -> None:
        overdue.set()
        kill_marked([mark], process.pid)

    # `wait(timeout)` would poll, and oversleep a short call.
    timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), end_all) if timeout else None
    try:
        if timer:
            timer.start()
        # `process.wait` would take an exit code that is lost for 0.
        process.returncode = os.waitstatus_to_exitcode(os.waitpid(process.pid, 0)[1])
        ending = Ending(process.returncode, _group_runs_on(process.pid))
    except ChildProcessError:
        process.returncode = 1
        advice = "This process ignores SIGCHLD. Run from the main thread, or with workers."
        return Failure("lost its exit code", advice, is_bug=True)
    except BaseException:
        end_all()
        process.wait()
        raise
    finally:
        if timer:
            timer.cancel()
            if overdue.is_set() and timer.is_alive():
                timer.join()  # or it could reach the next call
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    return timed_out(timeout) if timeout and overdue.is_set() else ending


@contextmanager
def keeping_exit_codes() -> Iterator[None]:
    """The system drops them in a process that ignores SIGCHLD, as Ray's subreaper option has it."""
    theirs = signal.getsignal(signal.SIGCHLD)
    if callable(theirs) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGCHLD, theirs or signal.SIG_DFL)


def exit_failure(code: int) -> Failure:
    if -code in JOB_SIGNALS or code - 128 in JOB_SIGNALS:
        time.sleep(GRACE)
    if code < 0:
        return Failure(f"was ended by signal {-code} ({signal.strsignal(-code)})")
    return Failure(f"exited with code {code}")


def _group_runs_on(group: int) -> bool:
    try:
        for _ in range(10):
            os.killpg(group, 0)
            time.sleep(LINGERING / 10)
    except OSError:
        return False
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if os.getpgid(pid) == group and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                return True
    return False


def _not_started(error: OSError) -> Failure:
    advice = {
        errno.ENOEXEC: " Is it built for this system? A script must begin with #!/bin/sh or so.",
        errno.ENOENT: " Its #! line names a missing interpreter, or has a Windows line ending.",
        errno.EACCES: " Check its run bits, and that TMPDIR is on a disk that may hold programs.",
    }.get(error.errno or 0, "")
    return Failure("could not be started", f"{error.strerror}.{advice}", is_bug=bool(advice))
