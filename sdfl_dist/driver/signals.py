"""SIGTERM and Ctrl-C during a run.

At SIGTERM, every finished call is already in the run folder, so the process can end at once. A
slow, orderly exit would run into the SIGKILL that schedulers send next.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType


class _Exit(BaseException):
    """Carries a handler's SystemExit past the simulator, where that counts as a failed call."""


@contextmanager
def ending_on_sigterm(folder: Path | None, in_process: bool) -> Iterator[None]:
    theirs = signal.getsignal(signal.SIGTERM)
    is_default = theirs == signal.SIG_DFL
    is_rays = str(getattr(theirs, "__module__", "")).startswith("ray.")

    def end(number: int, frame: FrameType | None) -> None:
        with suppress(OSError):
            words = f"\nsdfl-dist: terminated. Running it again resumes from {folder}\n"
            os.write(2, os.fsencode(words))
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # a container's first process ignores the signal itself

    def pass_on(number: int, frame: FrameType | None) -> None:
        assert callable(theirs)
        try:
            theirs(number, frame)
        except SystemExit as leaving:
            raise _Exit(leaving.code) from None

    handler = pass_on if in_process and callable(theirs) else None
    # Python's handlers wait for C code to return, so an in-process simulator keeps the default.
    if folder and (is_rays or (is_default and (not in_process or os.getpid() == 1))):
        handler = end
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGTERM, handler)
    try:
        yield
    except _Exit as leaving:
        raise SystemExit(*leaving.args) from None
    finally:
        signal.signal(signal.SIGTERM, theirs)


@contextmanager
def holding_ctrl_c() -> Iterator[list[int]]:
    """The first takes effect after the body, which finds it in the list. A second does at once."""
    theirs, process, held = signal.getsignal(signal.SIGINT), os.getpid(), list[int]()
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and callable(theirs)):
        yield held
        return

    def hold(number: int, frame: FrameType | None) -> None:
        if held or os.getpid() != process:  # a pool may fork its workers meanwhile
            held.clear()
            theirs(number, frame)
        else:
            held.append(number)

    signal.signal(signal.SIGINT, hold)
    try:
        yield held
    finally:
        signal.signal(signal.SIGINT, theirs)
        if held:
            theirs(signal.SIGINT, None)
