"""The actors of one run: starting them, replacing them, and letting them go."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayError

from sdfl_dist.errors import ClusterError, SdflError, SimulatorError
from sdfl_dist.runners.pickling import Pickled
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.runners.ray.messages import Status
from sdfl_dist.runners.ray.replies import Reply, ReplyQueue
from sdfl_dist.runners.ray.resources import ClusterResources, LocalResources
from sdfl_dist.runners.ray.session import connection
from sdfl_dist.runners.ray.shipping.environment import Environment
from sdfl_dist.runners.ray.shipping.package_check import check_packages
from sdfl_dist.runners.ray.shipping.shipper import Arguments, Shipper
from sdfl_dist.runners.ray.shipping.user_modules import own_module_times
from sdfl_dist.runners.ray.worker import Worker
from sdfl_dist.simulators import child_processes
from sdfl_dist.simulators.protocol import Simulator

QUIET_WAIT, REMINDER = 10, 600  # seconds without a worker before the user is told, and again
STRAGGLERS_WAIT = 20  # seconds on a cluster, from the first worker to the first call
STRAGGLERS_SHARE = 0.1  # of the time that is left
FAILED_STARTS = 3  # in a row, for each worker; more is no accident
FOLLOW_EVERY = 1.0  # seconds, or more where looking would take over a fiftieth of the time
CLEARING_WAIT = 5  # seconds

LOG = logging.getLogger("sdfl_dist")
NO_START = (
    "Is sdfl-dist installed on every node, and can the simulator's modules be imported there "
    "without a crash?"
)
NO_MEMORY = "Ray may be ending each for lack of memory. Free some, or use fewer workers."


@dataclass(eq=False)
class WorkerHandle:
    actor: Any
    mark: str  # on every process that it starts
    host: str = ""
    node: str = ""
    logs: Sequence[str] = ()
    pinned_to: str = ""  # a node, before it has started
    is_lent: bool = False
    tried: Arguments = (None, None, None)
    is_leaving: bool = False  # once its calls are done


class WorkerGroup:
    def __init__(
        self, simulator: Simulator, pickled: Pickled, placement: Placement, replies: ReplyQueue
    ) -> None:
        self._session, self._replies = (
            connection.connect(placement.address, placement.deadline),
            replies,
        )
        self._deadline = placement.deadline
        embedded = self._session.is_embedded
        self.resources = LocalResources(placement) if embedded else ClusterResources(placement)
        self.shipper = Shipper(simulator, pickled, to_cluster=not embedded)
        self._environment = (
            Environment.for_this_machine() if embedded else Environment.for_cluster()
        )
        self._setup = (self._environment, self.resources.threads, self.resources.options)
        self._remote = ray.remote(Worker)
        self._workers: dict[WorkerHandle, None] = {}
        self._inspected: set[str] = set()
        self._first_nodes = set(self.resources.rooms)
        self._any_started, self._failed_starts = False, 0
        self._tell_at, self._next_look = time.monotonic() + QUIET_WAIT, 0.0

    def start(self) -> list[WorkerHandle]:
        """Waits for the workers that can start now, so that a node's faults show at once."""
        self._inspect_new_nodes()
        self._workers = dict.fromkeys(self._take_spares())
        for worker in self._workers:
            self._load(worker)
        self._resize(self.resources.target(1, 0))
        expected, give_up = self.resources.expected_at_once(len(self._workers)), self._deadline
        ready: list[WorkerHandle] = []
        while (
            len(ready) < min(expected, len(self._workers) or 1)
            and (now := time.monotonic()) < give_up
        ):
            if reply := self._replies.next(min(FOLLOW_EVERY, give_up - now)):
                ready += self.read_load(reply)
            leaving = self.follow(lambda: 1)
            self.release(leaving)
            ready = [worker for worker in ready if worker not in leaving]
            if ready:
                longest = STRAGGLERS_WAIT if self.resources.is_cluster else math.inf
                give_up = min(
                    give_up, now + min(longest, STRAGGLERS_SHARE * (self._deadline - now))
                )
            else:
                give_up = self._deadline
                self.explain_wait()
        return ready

    @property
    def waiting_for(self) -> str:
        """For when it has no worker."""
        return f"a {'new' if self._any_started else 'first'} worker: {self.resources.obstacle}"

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
            status: Status = reply.answer.result()
        except RayError as error:
            self._note_failed_start(error)
            self.replace(worker)
            return []
        if status.fault is None and status.node not in self.resources.left_out:
            worker.host, worker.node, worker.logs, _ = status
            self._any_started, self._failed_starts = True, 0
            return [worker]
        try:
            if isinstance(status.fault, SimulatorError):
                raise status.fault
            if status.fault is not None:
                self.shipper.send_more(status.fault, worker.tried)
        except SimulatorError as error:
            self.leave_out(status.node, error)
        if status.node in self.resources.left_out:
            self.replace(worker)
        else:
            self._load(worker)
        return []

    def leave_out(self, node: str, error: SdflError) -> None:
        """One that joined late. A fault of the first nodes, or of all, is the user's to mend."""
        if node in self.resources.left_out:
            return
        if node in self._first_nodes or not self.resources.rooms.keys() - {node}:
            raise error
        self.resources.left_out.add(node)
        cause = str(error).partition("\n")[0]
        LOG.warning(f"A node that joined the cluster is left out of this run. {cause}")

    def explain_wait(self) -> None:
        if time.monotonic() >= self._tell_at:
            self._tell_at = time.monotonic() + REMINDER
            words = f"Waiting for {self.waiting_for}."
            if self._any_started:
                words = f"No worker is left, and the lost calls will run again. {words}"
            LOG.warning(words)

    def replace(self, worker: WorkerHandle) -> None:
        self.release([worker])
        has_room = not self.resources.left_out or len(self._workers) < self.resources.capacity
        if has_room and not worker.is_leaving:
            self.shipper.keep_edits_out()
            self._launch()

    def release(self, workers: list[WorkerHandle]) -> None:
        for worker in workers:
            del self._workers[worker]
            if worker.node:
                self._tell_at = time.monotonic() + QUIET_WAIT
        _kill(workers)

    def recheck(self, worker: WorkerHandle) -> None:
        """It comes back through `read_load` if it is alive."""
        self._replies.expect(worker, worker.actor.status.remote())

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
        order = sorted(
            self._workers, key=lambda m: (m.is_lent, bool(m.node), by_node[m.node], m.node)
        )
        for place, worker in enumerate(order):
            worker.is_leaving = place < len(order) - target
        self.release([worker for worker in order if worker.is_leaving and not worker.node])
        return [worker for worker in order if worker.is_leaving and worker.node]

    def _launch(self) -> None:
        is_lent = sum(worker.is_lent for worker in self._workers) < self.resources.lent
        placed = Counter(each.node or each.pinned_to for each in self._workers if not each.is_lent)
        options, node = self.resources.options_for(is_lent, placed)
        environment = self._environment.with_own_devices() if is_lent else self._environment
        mark = child_processes.new_mark()
        actor = self._remote.options(**options).remote(environment, self.resources.threads, mark)
        worker = WorkerHandle(actor, mark, pinned_to=node, is_lent=is_lent)
        self._workers[worker] = None
        self._load(worker)

    def _load(self, worker: WorkerHandle) -> None:
        worker.tried = self.shipper.arguments
        self._replies.expect(worker, worker.actor.load.remote(*worker.tried))

    def _note_failed_start(self, error: RayError) -> None:
        self._inspect_new_nodes()
        self._failed_starts += 1
        has_none = not any(worker.node for worker in self._workers)
        is_memory = isinstance(error, OutOfMemoryError) or "low on memory" in str(error)
        # On a cluster that has worked, nodes may just be going away.
        is_final = is_memory or not (self._any_started and self.resources.is_cluster)
        if has_none and is_final and self._failed_starts >= FAILED_STARTS * len(self._workers):
            raise ClusterError(
                f"No worker would start. {NO_MEMORY if is_memory else NO_START}\n{error}"
            ) from None

    def _inspect_new_nodes(self) -> None:
        if self.resources.is_cluster:
            new = self.resources.rooms.keys() - self._inspected
            self._inspected |= new
            for node, error in check_packages(new, self.shipper.packages, self._deadline).items():
                self.leave_out(node, error)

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
