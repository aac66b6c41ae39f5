"""Undoes what a call changes in its process, so that neither the next call nor the driver meets it.

What a module sets while it is imported stays, since it will not be imported again.
"""

import io
import os
import signal
import sys
import warnings
from contextlib import suppress
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

DESCRIPTORS = {1: "standard output", 2: "standard error"}
SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if name in dir(signal)
]
PUTENV, UNSETENV = os.putenv, os.unsetenv  # through which `os.environ` makes every change
# The public one spends microseconds on making an enum, and this runs around every call.
_handler_of = getattr(signal, "_signal", signal).getsignal


class Settings(NamedTuple):
    folder: str
    streams: tuple[Any, Any, Any]
    arguments: list[str]
    numpy_errors: Any
    warning_filters: list[Any]
    handlers: list[Any]
    has_alarm: bool


class Leftovers:
    """A context for one call at a time, between `open` and `close`."""

    def __init__(self) -> None:
        self.closed_stream = ""  # by the last call
        self._descriptors: dict[int, tuple[int, int]] = {}  # a copy, and its inode
        self._variables: dict[str, str | None] = {}  # as they were before the call
        self._umask: int | None = None

    def open(self) -> None:
        mask = os.umask(0o077)
        os.umask(mask)
        self._umask = mask
        for descriptor in DESCRIPTORS:
            with suppress(OSError):
                self._descriptors[descriptor] = os.dup(descriptor), os.fstat(descriptor).st_ino

    def close(self) -> None:
        while self._descriptors:
            os.close(self._descriptors.popitem()[1][0])

    def __enter__(self) -> None:
        self.closed_stream, self._before = "", _settings()
        os.putenv, os.unsetenv = self._set_variable, self._unset_variable
        self._guarded: list[Any] = []
        self._keep_open(sys.stdout, self._note_closed_output)
        self._keep_open(sys.stderr, self._note_closed_error)

    def __exit__(self, *error: object) -> None:
        os.putenv, os.unsetenv = PUTENV, UNSETENV
        if _settings() != self._before:
            _restore(self._before)
        for stream in self._guarded:
            vars(stream).pop("close", None)
        while self._variables:
            name, value = self._variables.popitem()
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
        if self._umask is not None:
            os.umask(self._umask)
        for descriptor, (copy, inode) in self._descriptors.items():
            try:
                if os.fstat(descriptor).st_ino == inode:
                    continue
            except OSError:
                self.closed_stream = DESCRIPTORS[descriptor]
            os.dup2(copy, descriptor)

    def _keep_open(self, stream: Any, instead: Any) -> None:
        """A closed stream cannot be opened again. Its buffer closes with any wrapper around it."""
        try:
            for each, close in ((stream, instead), (getattr(stream, "buffer", None), _nothing)):
                if each is not None and "close" not in vars(each):
                    vars(each)["close"] = close
                    self._guarded.append(each)
        except (TypeError, ValueError):  # it has no attributes of its own
            pass

    def _note_closed_output(self) -> None:
        self.closed_stream = DESCRIPTORS[1]

    def _note_closed_error(self) -> None:
        self.closed_stream = DESCRIPTORS[2]

    def _set_variable(self, name: Any, value: Any) -> None:
        self._remember(os.fsdecode(name))
        PUTENV(name, value)

    def _unset_variable(self, name: Any) -> None:
        self._remember(os.fsdecode(name))
        UNSETENV(name)

    def _remember(self, name: str) -> None:
        if not is_importing():
            self._variables.setdefault(name, os.environ.get(name))


def is_importing() -> bool:
    """Within a call of the simulator."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_name != "_call":
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False


def _nothing() -> None:
    pass


def _settings() -> Settings:
    try:
        folder = os.getcwd()
    except OSError:  # it has been removed
        folder = ""
    return Settings(
        folder,
        (sys.stdin, sys.stdout, sys.stderr),
        sys.argv[:],
        np.geterr(),
        list(warnings.filters),
        list(map(_handler_of, SIGNALS)),
        hasattr(signal, "getitimer") and signal.getitimer(signal.ITIMER_REAL)[0] > 0,
    )


def _restore(before: Settings) -> None:
    now = _settings()
    if now.has_alarm and not before.has_alarm:
        signal.setitimer(signal.ITIMER_REAL, 0)
    with suppress(OSError):
        os.chdir(before.folder)
    for name, old, new in zip(
        ("stdin", "stdout", "stderr"), before.streams, now.streams, strict=True
    ):
        if new is not old and not _is_detached(old):
            with suppress(Exception):
                new.flush()
            setattr(sys, name, old)
    sys.argv = before.arguments
    np.seterr(**before.numpy_errors)
    if now.warning_filters != before.warning_filters:
        # A library that silences a warning of its own does so once.
        added = [each for each in now.warning_filters if each not in before.warning_filters]
        narrow = [f for f in added if f[0] != "error" and (f[1] or f[3] or f[2] is not Warning)]
        warnings.resetwarnings()
        warnings.filters.extend(narrow + before.warning_filters)  # type: ignore[attr-defined]
    for number, old, new in zip(SIGNALS, before.handlers, now.handlers, strict=True):
        if old is not None and new != old:
            with suppress(ValueError):  # the main thread changed it, and this is another
                signal.signal(number, signal.Handlers(old) if isinstance(old, int) else old)


def _is_detached(stream: Any) -> bool:
    """Then the simulator's replacement is all that is left of it."""
    return isinstance(stream, io.TextIOWrapper) and stream.buffer is None
