"""What a worker takes over from the driver, so that the simulator runs as it would there."""

import os
import sys
from contextlib import suppress
from typing import NamedTuple

# Ray sets these for each worker, to share out the devices.
ASSIGNED_BY_RAY = ("VISIBLE_DEVICES", "VISIBLE_CORES", "VISIBLE_CHIPS", "DEVICE_SELECTOR")


class Surroundings(NamedTuple):
    path: list[str]
    folder: str
    environment: dict[str, str] | None = None  # None on a cluster

    @classmethod
    def for_this_machine(cls) -> "Surroundings":
        """The embedded Ray may be older than the caller's last `chdir` or change of variables."""
        environment = {name: value for name, value in os.environ.items() if _is_users(name)}
        return cls(_import_path(), os.getcwd(), environment)

    @classmethod
    def for_cluster(cls) -> "Surroundings":
        """Other nodes have their own packages, folders and environment."""
        return cls([entry for entry in _import_path() if not is_installed(entry)], os.getcwd())

    def adopt(self) -> None:
        with suppress(OSError):  # another node may have no such folder
            os.chdir(self.folder)
        if self.environment is None:
            sys.path.extend(entry for entry in self.path if entry not in sys.path)
        else:
            sys.path[:0] = self.path
            for name in filter(_is_users, os.environ.keys() - self.environment.keys()):
                del os.environ[name]
            os.environ.update(self.environment)


def is_installed(path: str) -> bool:
    """Whether the file is part of Python or of an installed package, not the user's own code."""
    return "-packages" in path or path.startswith(os.path.dirname(os.__file__))


def own_module_times() -> dict[str, int]:
    """When each of the user's imported modules was last edited, by name."""
    modules = list(sys.modules.items())
    files = ((name, getattr(module, "__dict__", {}).get("__file__")) for name, module in modules)
    own = ((name, file) for name, file in files if isinstance(file, str) and not is_installed(file))
    return {name: os.stat(file).st_mtime_ns for name, file in own if os.path.exists(file)}


def _import_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path]


def _is_users(variable: str) -> bool:
    return not variable.startswith("RAY_") and not variable.endswith(ASSIGNED_BY_RAY)
