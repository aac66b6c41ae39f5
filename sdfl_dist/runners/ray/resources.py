"""How many workers a run should have on its Ray, and what each must reserve."""

import math
import time
from collections import Counter
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from sdfl_dist.errors import ClusterError, warn
from sdfl_dist.runners.protocol import Placement
from sdfl_dist.runners.ray.claims import ClaimRegistry
from sdfl_dist.runners.ray.fair_share import fair_shares
from sdfl_dist.runners.ray.session.autoscaler import may_get_node
from sdfl_dist.runners.ray.session.private import own_reservation
from sdfl_dist.utils.text import counted

ACTOR_OPTIONS = {"CPU": "num_cpus", "GPU": "num_gpus", "memory": "memory"}
DEVICES = ("GPU", "TPU", "NPU", "HPU", "RBLN", "neuron_cores")  # which Ray hands out one by one
FIRST_WORKERS = 32  # on a larger cluster, more start as the batches call for them
MOST_ASKED = 256  # workers beyond the cluster's room at any one time
AUTOSCALER_WAIT = 20  # seconds, for the head to say if it has one

Amounts = dict[str, float]


class LocalResources:
    """The private Ray, whose size is fixed."""

    is_cluster = False
    lent = 0  # workers that run on what the driver's own task or actor has reserved

    def __init__(self, placement: Placement) -> None:
        self.threads = max(1, int(placement.resources.get("CPU", 1)))
        self._limit = placement.workers or math.inf
        self._needs, self._deadline = dict(placement.resources), placement.deadline
        self.left_out: set[str] = set()  # nodes
        self._look()
        self._settle_needs()

    @property
    def options(self) -> dict[str, Any]:
        """For Ray's `options()`."""
        return _options(self._needs)

    @property
    def capacity(self) -> int:
        """How many calls could run at once if nothing else did."""
        if not self._needs and self._limit < math.inf:
            return int(self._limit)
        return int(min(sum(self.rooms.values()), self._limit))

    @property
    def rooms(self) -> dict[str, int]:
        """For each node that can hold a worker, how many."""
        needs = self._needs or {"CPU": 1}
        rooms = {node: _room(needs, has) for node, has in self._nodes.items()}
        rooms = {node: room for node, room in rooms.items() if node not in self.left_out}
        return {node: room or 1 for node, room in rooms.items() if room or not self._needs}

    @property
    def description(self) -> str:
        return f"{counted(self.capacity, 'worker')} on 1 node, a private Ray on this machine"

    @property
    def obstacle(self) -> str:
        """Why no worker may have started."""
        return "it is still starting, or loading the simulator"

    def options_for(self, lent: bool, pinned: Counter[str]) -> tuple[dict[str, Any], str]:
        """Those of the next worker, and the node that they send it to, if they choose one."""
        return self.options, ""

    def target(self, usable: int, held: int) -> int:
        return self.capacity

    def expected_at_once(self, launched: int) -> int:
        """How many workers to wait for before the first call."""
        return launched

    def leave(self) -> None:
        pass

    def _look(self) -> None:
        self._alive = [node for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]
        self._nodes: dict[str, Amounts] = {n["NodeID"]: n["Resources"] for n in self._alive}

    def _settle_needs(self) -> None:
        if custom := sorted(self._needs.keys() - ACTOR_OPTIONS.keys()):
            warn(f"Ray on this machine has no custom resources, so it ignores {', '.join(custom)}.")
            self._needs = {name: n for name, n in self._needs.items() if name not in custom}
        if not self.rooms:
            raise self._infeasible()
        if self._limit < math.inf:
            self._needs.pop("CPU", None)  # simulators often wait, so more than cores may be asked

    def _infeasible(self) -> ClusterError:
        offers = {
            _describe({name: has.get(name, 0) for name in self._needs})
            for has in self._nodes.values()
        }
        return ClusterError(
            f"resources asks for {_describe(self._needs)} for each call, which no node has. The "
            f"nodes have: {'; '.join(sorted(offers))}. Ask for less, or use a cluster with such a "
            "node."
        )


class ClusterResources(LocalResources):
    """Nodes come and go, and other runs want them too.

    Workers beyond the cluster's room wait in Ray's queue. That is what the autoscaler answers to,
    and unlike `request_resources` it is this run's own, and ends with the driver.
    """

    is_cluster = True

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        self._registry, self._target = ClaimRegistry(), 0

    @property
    def options(self) -> dict[str, Any]:
        return super().options | {"scheduling_strategy": "SPREAD"}

    @property
    def description(self) -> str:
        nodes, address = len(self.rooms), ray.get_runtime_context().gcs_address
        words = f"{counted(self.capacity, 'worker')} on {counted(nodes, 'node')}"
        words += f" of the Ray cluster at {address}"
        if not nodes:
            return f"{words}; waiting for a node with {_describe(self._needs)}"
        if len(self._nodes) > nodes:
            words += f", which has {len(self._nodes)} nodes in all"
        return words

    @property
    def obstacle(self) -> str:
        if not self.rooms:
            return f"no node has {_describe(self._needs)} yet"
        if not self._target:
            return "other runs on this cluster have their turn"
        if self._needs and not (self.lent or _room(self._needs, ray.available_resources())):
            return (
                f"it is still starting, or other work holds the {_describe(self._needs)} it needs"
            )
        return super().obstacle

    def options_for(self, lent: bool, pinned: Counter[str]) -> tuple[dict[str, Any], str]:
        """A task that waited for workers with its own CPU in hand could wait for ever."""
        if lent:
            lacking = {name: n - self._own.get(name, 0) for name, n in self._needs.items()}
            options = _options({name: n for name, n in lacking.items() if n > 0})
            node = ray.get_runtime_context().get_node_id()
        elif self.left_out and (rooms := self.rooms):  # Ray cannot be told to avoid a node
            options, node = self.options, max(rooms, key=lambda each: rooms[each] - pinned[each])
        else:
            return self.options, ""
        return options | {"scheduling_strategy": NodeAffinitySchedulingStrategy(node, lent)}, node

    def target(self, usable: int, held: int) -> int:
        self._look()
        self._target = self.lent + self._share(usable, max(held - self.lent, 0))
        return self._target

    def _share(self, usable: int, held: int) -> int:
        room = self.capacity
        wanted = int(min(max(usable, min(room, max(FIRST_WORKERS, len(self.rooms)))), self._limit))
        most = room if self.left_out else room + MOST_ASKED
        asked = max(min(wanted, most) - self.lent, 0)
        claims = self._registry.post(self._needs, min(asked, room), held)
        rivals = [claim for claim in claims if claim.needs.keys() & self._needs.keys()]
        if len(rivals) < 2 or not room or not asked:
            return asked
        totals: Counter[str] = Counter()
        for has in self._nodes.values():
            totals.update(has)
        shares = fair_shares([claim for claim in claims if claim.wanted], totals, time.time())
        share = shares[self._registry.run]
        # Until all have their share, a worker in the queue would take the place of another run's.
        is_settled = all(
            0 < shares.get(claim.run, 0) == claim.held for claim in rivals if claim.wanted
        )
        return asked if is_settled else share

    def expected_at_once(self, launched: int) -> int:
        """Other work may hold the rest."""
        free = _room(self._needs, self._free) if self._needs else launched
        return max(1, min(launched, self.capacity, free + self.lent))

    def leave(self) -> None:
        self._registry.leave()

    def _settle_needs(self) -> None:
        self._free: Amounts = ray.available_resources()
        patience = min(AUTOSCALER_WAIT, max(self._deadline - time.monotonic(), AUTOSCALER_WAIT / 4))
        if not (self.rooms or may_get_node(self._needs, self._alive, patience)):
            raise self._infeasible()
        self._own = own_reservation()
        if self.rooms and self._own.keys() & self._needs.keys():
            shares_devices = "GPU" in self._needs
            self.lent = int(
                min(1 if shares_devices else _room(self._needs, self._own) or 1, self._limit)
            )


def _options(needs: Amounts) -> dict[str, Any]:
    custom = {name: n for name, n in needs.items() if name not in ACTOR_OPTIONS}
    known = {ACTOR_OPTIONS[name]: n for name, n in needs.items() if name not in custom}
    return {"num_cpus": 0, "resources": custom} | known


def _room(needs: Amounts, has: Amounts) -> int:
    return min(_calls_within(has.get(name, 0), name, amount) for name, amount in needs.items())


def _calls_within(total: float, name: str, amount: float) -> int:
    """A share of a device must fit within one, so two GPUs hold two calls of 0.6 and not three."""
    if name in DEVICES and amount < 1 < total:
        return int(total) * _calls_within(1, name, amount) + _calls_within(total % 1, name, amount)
    return int(total / amount + 1e-9)


def _describe(amounts: Amounts) -> str:
    return ", ".join(f"{name}={amount:g}" for name, amount in amounts.items())
