"""The actors of one run: starting them, loading the simulator, replacing them, letting them go."""

import logging
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import ray
from ray.exceptions import RayError

from sdfl_dist.errors import ClusterError, SimulatorError, warn
from sdfl_dist.runners import descendants, session
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.runners.shipping import Parcel, pack
from sdfl_dist.runners.sizing import size_pool
from sdfl_dist.runners.surroundings import Surroundings, is_installed, own_module_times
from sdfl_dist.runners.worker import LoadFailure, Worker
from sdfl_dist.simulators.function import Function

Ref = Any

QUIET_WAIT = 10  # seconds without a worker before the user is told
NOT_SHIPPED = ("__main__", "__mp_main__", "sdfl_dist")  # already by value, or never
FALSE_STARTS = 3  # for each worker, before any has started; more is no accident


@dataclass(eq=False)
class Member:
    actor: Any
    mark: str  # on every process that it starts
    host: str = ""


class Crew:
    def __init__(self, simulator: Function, parcel: Parcel, placement: Placement) -> None:
        self._simulator = simulator
        self._session = session.connect(placement.address)
        embedded = self._session.is_embedded
        self._size = size_pool(placement, embedded)
        self._surroundings = (
            Surroundings.for_this_machine() if embedded else Surroundings.for_cluster()
        )
        self._setup = (self._surroundings, self._size.threads, self._size.options)
        self._remote = ray.remote(Worker).options(**self._size.options)
        self._by_value: set[str] = set()
        self._parcel, self._module_times = ray.put(parcel.data), own_module_times()
        self._first_module_times = self._module_times
        self._any_started, self._false_starts = False, 0
        self._waiting_since, self._told = time.monotonic(), False
        self.loading: dict[Ref, tuple[Member, Ref]] = {}
        self._members = self._take_spares()
        for member in self._members:
            self._load(member)
        while len(self._members) < self._size.workers:
            self._hire()

    def wait_for_start(self) -> list[Member]:
        """All workers on the embedded Ray; on a cluster, where others may hold some, the first."""
        wanted = len(self._members) if self._session.is_embedded else 1
        ready: list[Member] = []
        while len(ready) < wanted:
            refs, _ = ray.wait(list(self.loading), timeout=1)
            ready += self.loaded(refs[0]) if refs else []
            self.explain_wait(has_workers=bool(ready))
        return ready

    def explain_wait(self, has_workers: bool) -> None:
        if has_workers or self._told or time.monotonic() - self._waiting_since < QUIET_WAIT:
            return
        self._told = True
        logging.getLogger("sdfl_dist").warning(
            "No worker is left. Waiting for a new one: its node may be gone, or other work holds "
            "the resources that it needs. The lost calls will run again."
            if self._any_started
            else "Waiting for a first worker: it is still loading the simulator, or other work "
            "holds the resources that it needs."
        )

    def loaded(self, ref: Ref) -> list[Member]:
        """The worker behind a finished load or check, if it is now ready for calls."""
        member, parcel = self.loading.pop(ref)
        try:
            answer = cast(LoadFailure | str, ray.get(ref))
        except RayError as error:
            self._false_starts += 1
            if not self._any_started and self._false_starts >= FALSE_STARTS * self._size.workers:
                raise ClusterError(
                    "No worker would start. Is sdfl-dist installed on every node, and can the "
                    f"simulator's modules be imported there without a crash?\n{error}"
                ) from None
            self.replace(member)
            return []
        if isinstance(answer, str):
            member.host, self._any_started, self._told = answer, True, False
            return [member]
        if parcel == self._parcel:
            self._send_by_value(answer)
        self._load(member)
        return []

    def replace(self, member: Member) -> None:
        if member.host:
            self._waiting_since = time.monotonic()
        self._members.remove(member)
        _kill(member)
        self._keep_edits_out()
        self._hire()

    def recheck(self, members: list[Member]) -> None:
        """They come back through `loaded` if they are alive."""
        for member in members:
            self.loading[member.actor.host.remote()] = member, self._parcel

    def dismiss(self, idle: list[Member]) -> None:
        """Starting a worker takes most of a second, so the embedded Ray keeps the idle ones."""
        kept = idle if self._session.is_embedded else []
        self._session.spare_workers = list(kept)
        self._session.spare_setup = (self._setup, self._first_module_times)
        if ray.is_initialized():
            for member in self._members:
                if member not in kept:
                    _kill(member)

    def _hire(self) -> None:
        mark = descendants.new_mark()
        member = Member(self._remote.remote(self._surroundings, self._size.threads, mark), mark)
        self._members.append(member)
        self._load(member)

    def _keep_edits_out(self) -> None:
        """A new worker would import a module as it is now, and not as the run began with it."""
        before, self._module_times = self._module_times, own_module_times()
        edited = {name for name in before if before[name] != self._module_times.get(name)}
        edited = {name for name in edited & sys.modules.keys() if not name.startswith(NOT_SHIPPED)}
        if not edited:
            return
        words = "New workers run the new code, so this run may mix two simulators."
        with suppress(SimulatorError):
            self._parcel = ray.put(pack(self._simulator, self._by_value | edited).data)
            self._by_value |= edited
            words = "New workers get the old code, except where a function imports it itself."
        warn(f"{', '.join(sorted(edited))} changed on disk during the run. {words}")

    def _take_spares(self) -> list[Member]:
        spares, self._session.spare_workers = self._session.spare_workers, []
        if not spares:
            return []
        setup, times = self._session.spare_setup
        unedited = times.items() <= own_module_times().items()
        usable = self._size.workers if setup == self._setup and unedited else 0
        for member in spares[usable:]:
            _kill(member)
        return spares[:usable]

    def _load(self, member: Member) -> None:
        self.loading[member.actor.load.remote(self._parcel)] = member, self._parcel

    def _send_by_value(self, failure: LoadFailure) -> None:
        """A module of the user's that the worker cannot import goes inside the parcel."""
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
            raise SimulatorError(
                f"The simulator needs the module {name!r}, which the worker on {failure.host} "
                "cannot import. Install it on every node.",
                traceback=failure.traceback,
            )
        self._by_value.add(name)
        try:
            self._parcel = ray.put(pack(self._simulator, self._by_value).data)
        except SimulatorError as error:
            raise SimulatorError(
                f"The worker on {failure.host} cannot import the module {name!r}. {error}"
            ) from None


def _kill(member: Member) -> None:
    descendants.kill_marked(member.mark)  # at once on this host; elsewhere its guard does it
    ray.kill(member.actor)
