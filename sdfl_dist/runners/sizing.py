"""How many workers fit on a Ray, and what each must reserve."""

import math
from typing import Any, NamedTuple

import ray

from sdfl_dist.errors import ClusterError, warn
from sdfl_dist.runners.protocol import Placement

ACTOR_OPTIONS = {"CPU": "num_cpus", "GPU": "num_gpus", "memory": "memory"}


class PoolSize(NamedTuple):
    workers: int
    threads: int
    options: dict[str, Any]  # for Ray's `options()`


def size_pool(placement: Placement, embedded: bool) -> PoolSize:
    needs = dict(placement.resources)
    threads = max(1, int(needs.get("CPU", 1)))
    if embedded and (custom := sorted(needs.keys() - ACTOR_OPTIONS.keys())):
        warn(f"Ray on this machine has no custom resources, so it ignores {', '.join(custom)}.")
        needs = {name: amount for name, amount in needs.items() if name not in custom}
    nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]
    room = _room(needs, nodes)
    if not room:
        raise _infeasible(needs, nodes)
    if embedded and placement.workers:
        needs.pop("CPU", None)  # simulators often wait, so the user may ask for more than cores
        room = _room(needs, nodes)
    if room == math.inf and not placement.workers:
        room = max(1, _room({"CPU": 1}, nodes))
    options: dict[str, Any] = {"num_cpus": 0}
    options |= {option: needs.pop(name) for name, option in ACTOR_OPTIONS.items() if name in needs}
    workers = int(min(room, placement.workers or math.inf))
    return PoolSize(workers, threads, options | {"resources": needs})


def _room(needs: dict[str, float], nodes: list[dict[str, float]]) -> float:
    """How many calls could run at once if nothing else did."""
    if not needs:
        return math.inf
    return sum(min(int(node.get(n, 0) / needs[n] + 1e-9) for n in needs) for node in nodes)


def _infeasible(needs: dict[str, float], nodes: list[dict[str, float]]) -> ClusterError:
    offers = {_describe({name: node.get(name, 0) for name in needs}) for node in nodes}
    return ClusterError(
        f"resources asks for {_describe(needs)} for each call, which no node has. The nodes have: "
        f"{'; '.join(sorted(offers))}. Ask for less, or use a cluster with such a node."
    )


def _describe(amounts: dict[str, float]) -> str:
    return ", ".join(f"{name}={amount:g}" for name, amount in amounts.items())
