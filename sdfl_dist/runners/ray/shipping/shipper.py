"""Sends the simulator, with its modules and files, to each worker."""

import re
import secrets
import sys
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import ray

from sdfl_dist.errors import SimulatorError, warn
from sdfl_dist.runners.pickling import Pickled, pack
from sdfl_dist.runners.ray.messages import LacksFiles, LoadFailure
from sdfl_dist.runners.ray.shipping import files
from sdfl_dist.runners.ray.shipping.user_modules import (
    NOT_SHIPPED,
    own_module_files,
    own_module_times,
)
from sdfl_dist.simulators.calls import HOST, Outcome
from sdfl_dist.simulators.fingerprint import imports
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.modules import is_installed

Arguments = tuple[Any, files.Manifest | None, list[Any] | None]  # of `Worker.load`


class Shipper:
    def __init__(self, simulator: Simulator, pickled: Pickled, to_cluster: bool) -> None:
        self._simulator, self._to_cluster = simulator, to_cluster
        self._by_value: set[str] = set()
        self._pickled, self._module_times = ray.put(pickled.data), own_module_times()
        self.first_module_times = self._module_times
        self._manifest: files.Manifest | None = None
        self._parts: list[Any] | None = None
        self.packages: list[str] = []  # that the simulator's functions import when they run
        if to_cluster:
            self._list_files()

    @property
    def arguments(self) -> Arguments:
        return self._pickled, self._manifest, self._parts

    @property
    def has_sent_files(self) -> bool:
        return self._parts is not None

    def send_more(self, answer: LacksFiles | LoadFailure, tried: Arguments) -> None:
        """After this, a load with the new arguments gets further."""
        if isinstance(answer, LoadFailure):
            if tried[0] == self._pickled:
                self._send_by_value(answer)
        elif tried[1] is self._manifest and not self._parts:
            try:
                self._send_files(answer.paths)
            except OSError as error:
                raise SimulatorError(
                    f"Cannot read {error.filename} to send it to a node: {error.strerror}."
                ) from None

    def keep_edits_out(self) -> None:
        """A new worker would import a module as it is now, and not as the run began with it."""
        before, self._module_times = self._module_times, own_module_times()
        edited = {name for name in before if before[name] != self._module_times.get(name)}
        edited = {name for name in edited & sys.modules.keys() if not name.startswith(NOT_SHIPPED)}
        if not edited:
            return
        words = "New workers run the new code, so this run may mix two simulators."
        with suppress(SimulatorError):
            self._pickled = ray.put(pack(self._simulator, self._by_value | edited).data)
            self._by_value |= edited
            words = "New workers get the old code, except where a function imports it itself."
        warn(
            f"{', '.join(sorted(edited))} changed on disk during the run. {words}",
            bears_on_answer=True,
        )

    def refuse_missing_modules(self, outcomes: list[Outcome]) -> None:
        """A call that failed for what its node lacks says nothing about the point."""
        for failure, host in ((outcome.failure, outcome.host) for outcome in outcomes):
            if self._to_cluster and failure and failure.reason == "raised ModuleNotFoundError":
                named = re.search(r"No module named '(\w+)'$", failure.detail)
                if named and host != HOST and _is_importable(named[1]):
                    raise missing_package(named[1], host, failure.detail)

    def _list_files(self) -> None:
        wanted, needed = imports(self._simulator)
        roots, modules = own_module_files(wanted) if self._simulator.is_python else ([], [])
        paths = dict.fromkeys(modules, False) | self._simulator.files
        items = [files.describe(path, is_installed) for path, is_installed in paths.items()]
        self._manifest = files.Manifest(secrets.token_hex(8), items, roots)
        self.packages = sorted(filter(_is_installed_package, needed))

    def _send_files(self, lacking: list[str]) -> None:
        assert self._manifest
        items, asked = self._manifest.items, set(lacking)
        # A file may have been edited since. The node may then have it after all.
        if changed := {i for i in items if i.path in asked and not files.is_here(i)}:
            items = [item for item in items if item not in changed]
            for item in changed:
                with suppress(FileNotFoundError):
                    items.append(files.describe(item.path, item.is_installed))
            self._manifest = self._manifest._replace(items=items)
        else:
            self._parts = list(map(ray.put, files.in_parts(item.path for item in items)))

    def _send_by_value(self, failure: LoadFailure) -> None:
        """A module of the user's that the worker cannot import is pickled with the simulator."""
        name = failure.missing_module
        if name is None:
            raise SimulatorError(
                f"The simulator could not be loaded on {failure.host}. Check that importing its "
                f"modules works in a fresh process there.\n\n{failure.traceback}",
                traceback=failure.traceback,
            )
        module = sys.modules.get(name)
        file = getattr(module, "__file__", None) or ""
        if module is None or is_installed(file) or name in self._by_value:
            raise missing_package(name, failure.host, failure.traceback)
        self._by_value.add(name)
        try:
            self._pickled = ray.put(pack(self._simulator, self._by_value).data)
        except SimulatorError as error:
            raise SimulatorError(
                f"The worker on {failure.host} cannot import the module {name!r}. {error}"
            ) from None


def missing_package(name: str, host: str, traceback: str = "") -> SimulatorError:
    return SimulatorError(
        f"The simulator needs the module {name!r}, which the worker on {host} cannot import. "
        "Install it on every node.",
        traceback=traceback,
    )


def _is_importable(name: str) -> bool:
    try:
        return find_spec(name) is not None
    except (ImportError, ValueError):
        return False


def _is_installed_package(name: str) -> bool:
    spec = find_spec(name) if _is_importable(name) else None
    return bool(spec and spec.origin and is_installed(spec.origin))
