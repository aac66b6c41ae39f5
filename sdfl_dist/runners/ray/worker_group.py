"""The actors of one run: starting them, replacing them, and letting them go."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError

from sdfl_dist.errors import ClusterError, SimulatorError
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.runners.ray.messages import Ready
from sdfl_dist.runners.ray.replies import Reply, ReplyQueue
from sdfl_dist.runners.ray.resources import ClusterResources, LocalResources
from sdfl_dist.runners.ray.session import connection
from sdfl_dist.runners.ray.shipping.environment import Environment
from sdfl_dist.runners.ray.shipping.package_check import check_packages
from sdfl_dist.runners.ray.shipping.pickling import Pickled
from sdfl_dist.runners.ray.shipping.shipper import Arguments, Shipper
from sdfl_dist.runners.ray.shipping.user_modules import own_module_times
from sdfl_dist.runners.ray.worker import Worker
from sdfl_dist.simulators import child_processes
from sdfl_dist.simulators.protocol import Simulator

QUIET_WAIT = 10  # seconds without a worker before the user is told
STRAGGLERS_WAIT = 20  # seconds on a cluster, from the first worker to the first call
FAILED_STARTS = 3  # for each worker, before any has started; more is no accident
FOLLOW_EVERY = 1.0  # seconds, or more where looking would take over a fiftieth of the time
CLEARING_WAIT = 5  # seconds


@dataclass(eq=False)
class WorkerHandle:
    actor: Any
    mark: str  # on every process that it starts
    host: str = ""
    node: str = ""
    logs: Sequence[str] = ()
    tried: Arguments = (None, None, None)
    is_leaving: bool = False  # once its calls are done


class WorkerGroup:
    def __init__(
        self, simulator: Simulator, pickled: Pickled, placement: Placement, replies: ReplyQueue
    ) -> None:
        self._session, self._replies = connection.connect(placement.address), replies
        embedded = self._session.is_embedded
        self.resources = LocalResources(placement) if embedded else ClusterResources(placement)
        self.shipper = Shipper(simulator, pickled, to_cluster=not embedded)
        self._environment = (
            Environment.for_this_machine() if embedded else Environment.for_cluster()
        )
        self._setup = (self._environment, self.resources.threads, self.resources.options)
        self._remote = ray.remote(Worker).options(**self.resources.options)
        self._workers: dict[WorkerHandle, None] = {}
        self._inspected: set[str] = set()
        self._any_started, self._failed_starts = False, 0
        self._waiting_since, self._told, self._next_look = time.monotonic(), False, 0.0

    def start(self) -> list[WorkerHandle]:
        """Waits for the workers that can start now, so that a node's faults show at once."""
        self._inspect_new_nodes()
        self._workers = dict.fromkeys(self._take_spares())
        for worker in self._workers:
            self._load(worker)
        self._resize(self.resources.target(1, 0))
        expected, give_up = self.resources.expected_at_once(len(self._workers)), float("inf")
        ready: list[WorkerHandle] = []
        while len(ready) < min(expected, len(self._workers) or 1) and time.monotonic() < give_up:
            if reply := self._replies.next(FOLLOW_EVERY):
                ready += self.read_load(reply)
            self.release(leaving := self.follow(lambda: 1))
            ready = [worker for worker in ready if worker not in leaving]
            if not ready:
                self.explain_wait(has_workers=False)
            if not (ready and self.resources.is_cluster):
                give_up = float("inf")
            else:
                give_up = min(give_up, time.monotonic() + STRAGGLERS_WAIT)
        return ready

    def follow(self, usable: Callable[[], int]) -> list[WorkerHandle]:
        """Launches for the cluster as it is now. Returns the started workers that are to leave."""
        began = time.monotonic()
        if not self.resources.is_cluster or began < self._next_look:
            return []
        held = sum(bool(worker.node) for worker in self._workers)
        target = self.resources.target(usable(), held)
        self._next_look = began + min(max(FOLLOW_EVERY, 50 * (time.monotonic() - began)), 5)
        return self._resize(target)

    def read_load(self, reply: Reply) -> list[WorkerHandle]:
        """The worker behind a finished load or check, if it is now ready for calls."""
        worker: WorkerHandle = reply.sender
        if worker not in self._workers:
            return []
        try:
            answer = reply.answer.result()
        except RayError as error:
            self._note_failed_start(error)
            self.replace(worker)
            return []
        if isinstance(answer, Ready):
            worker.host, worker.node, worker.logs = answer
            self._any_started, self._told = True, False
            return [worker]
        if isinstance(answer, SimulatorError):
            raise answer
        self.shipper.send_more(answer, worker.tried)
        self._load(worker)
        return []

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

    def replace(self, worker: WorkerHandle) -> None:
        self.release([worker])
        if not worker.is_leaving:
            self.shipper.keep_edits_out()
            self._launch()

    def release(self, workers: list[WorkerHandle]) -> None:
        for worker in workers:
            del self._workers[worker]
            if worker.node:
                self._waiting_since = time.monotonic()
        _kill(workers)

    def recheck(self, worker: WorkerHandle) -> None:
        """It comes back through `read_load` if it is alive."""
        self._replies.expect(worker, worker.actor.ready.remote())

    def close(self, idle: list[WorkerHandle]) -> None:
        """Starting a worker takes most of a second, so the embedded Ray keeps the idle ones."""
        kept = [] if self.resources.is_cluster else idle
        self._session.spare_workers = list(kept)
        self._session.spare_setup = (self._setup, self.shipper.first_module_times)
        if not ray.is_initialized():
            return
        if self.shipper.has_sent_files and idle:
            refs = [m.actor.clear_node.remote() for m in {m.node: m for m in idle}.values()]
            ray.wait(refs, num_returns=len(refs), timeout=CLEARING_WAIT)
        for worker in kept:
            worker.actor.unload.remote()
        # Those in Ray's queue first, or they would start in the others' places.
        _kill(sorted(self._workers.keys() - set(kept), key=lambda worker: bool(worker.node)))
        self.resources.leave()

    def _resize(self, target: int) -> list[WorkerHandle]:
        if len(self._workers) < target and self._any_started:
            self.shipper.keep_edits_out()
        while len(self._workers) < target:
            self._launch()
        # Whole nodes go first, so that a run with larger calls finds room.
        by_node = Counter(worker.node for worker in self._workers)
        order = sorted(self._workers, key=lambda m: (bool(m.node), by_node[m.node], m.node))
        for place, worker in enumerate(order):
            worker.is_leaving = place < len(order) - target
        self.release([worker for worker in order if worker.is_leaving and not worker.node])
        return [worker for worker in order if worker.is_leaving and worker.node]

    def _launch(self) -> None:
        mark = child_processes.new_mark()
        worker = WorkerHandle(
            self._remote.remote(self._environment, self.resources.threads, mark), mark
        )
        self._workers[worker] = None
        self._load(worker)

    def _load(self, worker: WorkerHandle) -> None:
        worker.tried = self.shipper.arguments
        self._replies.expect(worker, worker.actor.load.remote(*worker.tried))

    def _note_failed_start(self, error: RayError) -> None:
        self._inspect_new_nodes()
        self._failed_starts += 1
        if not self._any_started and self._failed_starts >= FAILED_STARTS * len(self._workers):
            raise ClusterError(
                "No worker would start. Is sdfl-dist installed on every node, and can the "
                f"simulator's modules be imported there without a crash?\n{error}"
            ) from None

    def _inspect_new_nodes(self) -> None:
        if self.resources.is_cluster:
            new = self.resources.rooms.keys() - self._inspected
            self._inspected |= new
            check_packages(new, self.shipper.packages)

    def _take_spares(self) -> list[WorkerHandle]:
        spares, self._session.spare_workers = self._session.spare_workers, []
        if not spares:
            return []
        setup, times = self._session.spare_setup
        unedited = times.items() <= own_module_times().items()
        usable = self.resources.capacity if setup == self._setup and unedited else 0
        _kill(spares[usable:])
        return spares[:usable]


def _kill(workers: list[WorkerHandle]) -> None:
    if marks := [worker.mark for worker in workers if worker.node]:
        child_processes.kill_marked(marks)  # at once on this host; elsewhere their reapers do it
    for worker in workers:
        ray.kill(worker.actor)
