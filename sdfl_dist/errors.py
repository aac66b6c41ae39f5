"""The exceptions and the warning that users can catch."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any


class SdflError(Exception):
    """Base of every error that this package raises."""


class InputError(SdflError, ValueError):
    """An argument cannot be used. The message names it and the remedy."""


class ClusterError(SdflError, RuntimeError):
    """Ray cannot be started or reached or can never give what a call needs, or an executor broke.

    If that ended a run, `result` has what it had found so far.
    """

    result: Any = None


class RunFolderError(SdflError, RuntimeError):
    """The run folder is damaged, in use, or cannot be written."""


class SimulatorError(SdflError, RuntimeError):
    """The simulator cannot be run. `x`, `seed` and `traceback` describe the call, if any."""

    def __init__(
        self,
        message: str,
        x: list[float] | None = None,
        seed: int | None = None,
        traceback: str = "",
    ) -> None:
        super().__init__(message)
        self.x, self.seed, self.traceback = x, seed, traceback


class UnknownOutput(InputError, SimulatorError):
    """The goal does not fit the simulator's outputs. Either may be the one to mend."""


class SimulatorBroken(Exception):
    """It gives no values, and there is no point in trying further. Users get a `SimulatorError`."""

    def __init__(self, is_at_start: bool = False) -> None:
        self.is_at_start = is_at_start


class SdflWarning(UserWarning):
    """The run goes on, but perhaps not as intended."""


_notes: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def collecting_notes(notes: list[str] | None = None) -> Iterator[list[str]]:
    notes = [] if notes is None else notes
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def note(message: str) -> None:
    """For the result of the run that is under way."""
    if message not in (notes := _notes.get([])):
        notes.append(message)


def warn(message: str, bears_on_answer: bool = False) -> None:
    """Warn at the user's own line, however deep in the package the cause was found.

    What bears on the answer is a note as well, since `ray up` switches warnings off.
    """
    if bears_on_answer:
        note(message)
    ours = (os.path.dirname(__file__) + os.sep, "<string>")  # the latter: a dataclass's __init__
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SdflWarning, stacklevel=level)
