"""The exceptions and the warning that users can catch."""

import os
import sys
import warnings
from types import FrameType


class SdflError(Exception):
    """Base of every error that this package raises."""


class InputError(SdflError, ValueError):
    """An argument cannot be used. The message names it and the remedy."""


class ClusterError(SdflError, RuntimeError):
    """Ray cannot be started or reached, or can never give what a call needs."""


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


class SdflWarning(UserWarning):
    """The run goes on, but perhaps not as intended."""


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    ours = (os.path.dirname(__file__) + os.sep, "<string>")  # the latter: a dataclass's __init__
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SdflWarning, stacklevel=level)
