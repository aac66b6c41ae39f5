"""The actors of one run: starting them, replacing them, and letting them go."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError

from sdfl_dist.errors import ClusterError, SimulatorError
from sdfl_dist.runners import session
from sdfl_dist.runners.delivery import Arguments, Delivery
from sdfl_dist.runners.inbox import Inbox, Letter
from sdfl_dist.runners.inspection import inspect_nodes
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.runners.shipping import Parcel
from sdfl_dist.runners.sites import ClusterSite, Site
from sdfl_dist.runners.surroundings import Surroundings, own_module_times
from sdfl_dist.runners.worker import Ready, Worker
from sdfl_dist.simulators import descendants
from sdfl_dist.simulators.protocol import Simulator

QUIET_WAIT = 10  # seconds without a worker before the user is told
STRAGGLERS_WAIT = 20  # seconds on a cluster, from the first worker to the first call
FALSE_STARTS = 3  # for each worker, before any has started; more is no accident
FOLLOW_EVERY = 1.0  # seconds, or more where looking would take over a fiftieth of the time
CLEARING_WAIT = 5  # seconds


@dataclass(eq=False)
class Member:
    actor: Any
    mark: str  # on every process that it starts
    host: str = ""
    node: str = ""
    tried: Arguments = (None, None, None)
    is_leaving: bool = False  # once its calls are done


class Crew:
    def __init__(
        self, simulator: Simulator, parcel: Parcel, placement: Placement, inbox: Inbox
    ) -> None:
        self._session, self._inbox = session.connect(placement.address), inbox
        embedded = self._session.is_embedded
        self.site = Site(placement) if embedded else ClusterSite(placement)
        self.delivery = Delivery(simulator, parcel, to_cluster=not embedded)
        self._surroundings = (
            Surroundings.for_this_machine() if embedded else Surroundings.for_cluster()
        )
        self._setup = (self._surroundings, self.site.threads, self.site.options)
        self._remote = ray.remote(Worker).options(**self.site.options)
        self._members: dict[Member, None] = {}
        self._inspected: set[str] = set()
        self._any_started, self._false_starts = False, 0
        self._waiting_since, self._told, self._next_look = time.monotonic(), False, 0.0

    def start(self) -> list[Member]:
        """Waits for the workers that can start now, so that a node's faults show at once."""
        self._inspect_new_nodes()
        self._members = dict.fromkeys(self._take_spares())
        for member in self._members:
            self._load(member)
        self._resize(self.site.target(1, 0))
        expected, give_up = self.site.expected_at_once(len(self._members)), float("inf")
        ready: list[Member] = []
        while len(ready) < min(expected, len(self._members) or 1) and time.monotonic() < give_up:
            if letter := self._inbox.next(FOLLOW_EVERY):
                ready += self.hear(letter)
            self.release(leaving := self.follow(lambda: 1))
            ready = [member for member in ready if member not in leaving]
            if not ready:
                self.explain_wait(has_workers=False)
            if not (ready and self.site.is_cluster):
                give_up = float("inf")
            else:
                give_up = min(give_up, time.monotonic() + STRAGGLERS_WAIT)
        return ready

    def follow(self, usable: Callable[[], int]) -> list[Member]:
        """Hires for the cluster as it is now. Returns the started workers that are to leave."""
        began = time.monotonic()
        if not self.site.is_cluster or began < self._next_look:
            return []
        held = sum(bool(member.node) for member in self._members)
        target = self.site.target(usable(), held)
        self._next_look = began + min(max(FOLLOW_EVERY, 50 * (time.monotonic() - began)), 5)
        return self._resize(target)

    def hear(self, letter: Letter) -> list[Member]:
        """The worker behind a finished load or check, if it is now ready for calls."""
        member: Member = letter.sender
        if member not in self._members:
            return []
        try:
            answer = letter.answer.result()
        except RayError as error:
            self._note_false_start(error)
            self.replace(member)
            return []
        if isinstance(answer, Ready):
            member.host, member.node = answer
            self._any_started, self._told = True, False
            return [member]
        if isinstance(answer, SimulatorError):
            raise answer
        self.delivery.mend(answer, member.tried)
        self._load(member)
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

    def replace(self, member: Member) -> None:
        self.release([member])
        if not member.is_leaving:
            self.delivery.keep_edits_out()
            self._hire()

    def release(self, members: list[Member]) -> None:
        for member in members:
            del self._members[member]
            if member.node:
                self._waiting_since = time.monotonic()
        _kill(members)

    def recheck(self, member: Member) -> None:
        """It comes back through `hear` if it is alive."""
        self._inbox.expect(member, member.actor.ready.remote())

    def dismiss(self, idle: list[Member]) -> None:
        """Starting a worker takes most of a second, so the embedded Ray keeps the idle ones."""
        kept = [] if self.site.is_cluster else idle
        self._session.spare_workers = list(kept)
        self._session.spare_setup = (self._setup, self.delivery.first_module_times)
        if not ray.is_initialized():
            return
        if self.delivery.has_sent_files and idle:
            refs = [m.actor.clear_node.remote() for m in {m.node: m for m in idle}.values()]
            ray.wait(refs, num_returns=len(refs), timeout=CLEARING_WAIT)
        for member in kept:
            member.actor.unload.remote()
        # Those in Ray's queue first, or they would start in the others' places.
        _kill(sorted(self._members.keys() - set(kept), key=lambda member: bool(member.node)))
        self.site.leave()

    def _resize(self, target: int) -> list[Member]:
        if len(self._members) < target and self._any_started:
            self.delivery.keep_edits_out()
        while len(self._members) < target:
            self._hire()
        # Whole nodes go first, so that a run with larger calls finds room.
        by_node = Counter(member.node for member in self._members)
        order = sorted(self._members, key=lambda m: (bool(m.node), by_node[m.node], m.node))
        for place, member in enumerate(order):
            member.is_leaving = place < len(order) - target
        self.release([member for member in order if member.is_leaving and not member.node])
        return [member for member in order if member.is_leaving and member.node]

    def _hire(self) -> None:
        mark = descendants.new_mark()
        member = Member(self._remote.remote(self._surroundings, self.site.threads, mark), mark)
        self._members[member] = None
        self._load(member)

    def _load(self, member: Member) -> None:
        member.tried = self.delivery.arguments
        self._inbox.expect(member, member.actor.load.remote(*member.tried))

    def _note_false_start(self, error: RayError) -> None:
        self._inspect_new_nodes()
        self._false_starts += 1
        if not self._any_started and self._false_starts >= FALSE_STARTS * len(self._members):
            raise ClusterError(
                "No worker would start. Is sdfl-dist installed on every node, and can the "
                f"simulator's modules be imported there without a crash?\n{error}"
            ) from None

    def _inspect_new_nodes(self) -> None:
        if self.site.is_cluster:
            new = self.site.rooms.keys() - self._inspected
            self._inspected |= new
            inspect_nodes(new, self.delivery.packages)

    def _take_spares(self) -> list[Member]:
        spares, self._session.spare_workers = self._session.spare_workers, []
        if not spares:
            return []
        setup, times = self._session.spare_setup
        unedited = times.items() <= own_module_times().items()
        usable = self.site.capacity if setup == self._setup and unedited else 0
        _kill(spares[usable:])
        return spares[:usable]


def _kill(members: list[Member]) -> None:
    if marks := [member.mark for member in members if member.node]:
        descendants.kill_marked(marks)  # at once on this host; elsewhere their guards do it
    for member in members:
        ray.kill(member.actor)
