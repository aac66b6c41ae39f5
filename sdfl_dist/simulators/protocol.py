"""What the driver and the runners ask of a simulator."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from sdfl_dist.simulators.calls import Outcome
from sdfl_dist.utils.arrays import Floats


class Simulator(Protocol):
    is_python: bool  # and so needs the user's modules

    @property
    def takes_seed(self) -> bool: ...

    @property
    def definition(self) -> object:
        """All that decides its values, for the fingerprint."""

    @property
    def files(self) -> dict[str, bool]:
        """What each node needs, by absolute path. True if the node's own version will do."""

    @property
    def failed_folders(self) -> Path | None:
        """Where on this host the folders of failed calls are kept, if there are any."""

    def check_precision(self, start: Floats, step: Floats) -> None:
        """Warn if points this close together would reach the simulator as other points."""

    def open(self, locate: Callable[[str], str]) -> None:
        """Get ready for calls in this process. `locate` says where one of `files` is here."""

    def __call__(self, point: Floats, seed: int) -> Outcome: ...

    def close(self) -> None: ...

    def repeat_line(self, point: Floats, seed: int) -> str:
        """How the user can make the same call by hand."""
