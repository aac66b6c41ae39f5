"""The actors of one run: starting them, loading the simulator into them, letting them go."""

import logging
import sys
from typing import Any, cast

import ray
from ray.exceptions import RayError

from sdfl_dist.errors import ClusterError, SimulatorError
from sdfl_dist.runners import session
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.runners.shipping import Parcel, pack
from sdfl_dist.runners.sizing import size_pool
from sdfl_dist.runners.surroundings import Surroundings, is_installed, own_module_times
from sdfl_dist.runners.worker import LoadFailure, Worker
from sdfl_dist.simulators.function import Function

Actor = Any
Ref = Any

QUIET_WAIT = 10  # seconds without a worker before the user is told


class Crew:
    def __init__(self, simulator: Function, parcel: Parcel, placement: Placement) -> None:
        self._simulator = simulator
        self._session = session.connect(placement.address)
        embedded = self._session.is_embedded
        self._size = size_pool(placement, embedded)
        surroundings = Surroundings.for_this_machine() if embedded else Surroundings.for_cluster()
        self._setup = (surroundings, self._size.threads, self._size.options)
        self._by_value: set[str] = set()
        self._parcel = ray.put(parcel.data)
        self.actors = self._take_spares()
        remote = ray.remote(Worker).options(**self._size.options)
        while len(self.actors) < self._size.workers:
            self.actors.append(remote.remote(surroundings, self._size.threads))
        self.loading: dict[Ref, tuple[Actor, Ref]] = {}
        for actor in self.actors:
            self._load(actor)

    def wait_for_start(self) -> list[Actor]:
        """All workers on the embedded Ray; on a cluster, where others may hold some, the first."""
        wanted = len(self.actors) if self._session.is_embedded else 1
        ready: list[Actor] = []
        told = False
        while len(ready) < wanted:
            refs, _ = ray.wait(list(self.loading), timeout=QUIET_WAIT)
            ready += self.loaded(refs[0]) if refs else []
            if not (refs or ready or told):
                told = True
                logging.getLogger("sdfl_dist").warning(
                    "Waiting for a first worker: it is still loading the simulator, or other work "
                    "holds the resources that it needs."
                )
        return ready

    def loaded(self, ref: Ref) -> list[Actor]:
        """The actor behind a finished load, unless it has to load again."""
        actor, parcel = self.loading.pop(ref)
        try:
            failure = cast(LoadFailure | None, ray.get(ref))
        except RayError as error:
            raise ClusterError(
                f"A worker did not start. Is sdfl-dist installed on every node?\n{error}"
            ) from None
        if failure is None:
            return [actor]
        if parcel == self._parcel:
            self._send_by_value(failure)
        self._load(actor)
        return []

    def dismiss(self, idle: list[Actor]) -> None:
        """Starting a worker takes most of a second, so the embedded Ray keeps the idle ones."""
        kept = idle if self._session.is_embedded else []
        self._session.spare_workers = list(kept)
        self._session.spare_setup = (self._setup, own_module_times() if kept else {})
        if ray.is_initialized():
            for actor in self.actors:
                if actor not in kept:
                    ray.kill(actor)

    def _take_spares(self) -> list[Actor]:
        spares, self._session.spare_workers = self._session.spare_workers, []
        if not spares:
            return []
        setup, times = self._session.spare_setup
        unedited = times.items() <= own_module_times().items()
        usable = self._size.workers if setup == self._setup and unedited else 0
        for actor in spares[usable:]:
            ray.kill(actor)
        return spares[:usable]

    def _load(self, actor: Actor) -> None:
        self.loading[actor.load.remote(self._parcel)] = actor, self._parcel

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
