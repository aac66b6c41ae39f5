"""What a worker takes over from the driver, so that the simulator runs as it would there."""

import os
import re
import sys
from contextlib import suppress
from typing import NamedTuple

from sdfl_dist.utils.modules import is_installed

# Ray sets these for each worker, to share out the devices.
DEVICE_VARIABLE = re.compile(
    r".*_(?:VISIBLE_[A-Z]+|DEVICE_SELECTOR)|(?:RBLN|FURIOSA)_DEVICES|ZE_AFFINITY_MASK|"
    r"TPU_(?:CHIPS_PER_)?(?:HOST|PROCESS)_BOUNDS"
)


class Environment(NamedTuple):
    path: list[str]
    folder: str
    arguments: list[str]  # a module may parse them when it is imported
    variables: dict[str, str] | None = None  # None on a cluster
    devices: tuple[tuple[str, str], ...] = ()

    @classmethod
    def for_this_machine(cls) -> "Environment":
        """The embedded Ray may be older than the caller's last `chdir` or change of variables."""
        variables = {name: value for name, value in os.environ.items() if _is_users(name)}
        return cls(_import_path(), os.getcwd(), sys.argv[:], variables)

    @classmethod
    def for_cluster(cls) -> "Environment":
        """Other nodes have their own packages, folders and environment."""
        path = [entry for entry in _import_path() if not is_installed(entry)]
        return cls(path, os.getcwd(), sys.argv[:])

    def with_own_devices(self) -> "Environment":
        """For a worker that uses what the driver's own task has reserved."""
        own = (item for item in os.environ.items() if DEVICE_VARIABLE.fullmatch(item[0]))
        return self._replace(devices=tuple(own))

    def adopt(self) -> None:
        os.environ.update(self.devices)
        sys.argv = self.arguments
        with suppress(OSError):  # another node may have no such folder
            os.chdir(self.folder)
        if self.variables is None:
            sys.path.extend(entry for entry in self.path if entry not in sys.path)
        else:
            sys.path[:0] = self.path
            for name in filter(_is_users, os.environ.keys() - self.variables.keys()):
                del os.environ[name]
            os.environ.update(self.variables)


def _import_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path]


def _is_users(variable: str) -> bool:
    return not variable.startswith("RAY_") and not DEVICE_VARIABLE.fullmatch(variable)
