"""Asks each node, before the search, whether it has the packages that the workers need."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from sdfl_dist.errors import ClusterError
from sdfl_dist.runners.ray.shipping.shipper import missing_package

OURS = ("sdfl_dist", "cloudpickle", "numpy", "psutil", "threadpoolctl")
PATIENCE = 20  # seconds; a node that takes longer is checked when a worker starts there


def check_packages(nodes: Collection[str], packages: list[str]) -> None:
    task = ray.remote(num_cpus=0, max_retries=0)(_finder())
    places = (NodeAffinitySchedulingStrategy(node, soft=False) for node in nodes)
    refs = [task.options(scheduling_strategy=place).remote([*OURS, *packages]) for place in places]
    answered, late = ray.wait(refs, num_returns=len(refs), timeout=PATIENCE) if refs else ([], [])
    for ref in late:
        ray.cancel(ref)
    for ref in answered:
        with suppress(RayError):  # the node has died
            host, missing = ray.get(ref)
            if missing and missing[0] in OURS:
                raise ClusterError(
                    f"The node {host} cannot import {missing[0]}. Install sdfl-dist, with its "
                    "dependencies, in the Python that runs Ray on every node."
                )
            if missing:
                raise missing_package(missing[0], host)


def _finder() -> Callable[..., Any]:
    """A nested function travels by value, and so runs where this package is missing."""

    def find(names: list[str]) -> tuple[str, list[str]]:
        import importlib.util
        import socket

        return socket.gethostname(), [n for n in names if not importlib.util.find_spec(n)]

    return find
