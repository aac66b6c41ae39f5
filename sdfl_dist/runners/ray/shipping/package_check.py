"""Asks each node, before the search, whether it has the packages that the workers need."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import RayError

from sdfl_dist.errors import ClusterError, SdflError
from sdfl_dist.runners.ray.session.on_node import start_on_node
from sdfl_dist.runners.ray.shipping.shipper import missing_package

OURS = ("sdfl_dist", "chardet", "cloudpickle", "dateutil", "numpy", "psutil", "threadpoolctl")
PATIENCE = 20  # seconds; a node that takes longer is checked when a worker starts there


def check_packages(
    nodes: Collection[str], packages: list[str], deadline: float
) -> dict[str, SdflError]:
    """What is wrong with each node that lacks one."""
    find, names = _finder(), [*OURS, *packages]
    asked = {start_on_node(node, find, names): node for node in nodes}
    patience = min(PATIENCE, max(deadline - time.monotonic(), 0))
    answered, late = (
        ray.wait([*asked], num_returns=len(asked), timeout=patience) if asked else ([], [])
    )
    for ref in late:
        ray.cancel(ref)
    faults: dict[str, SdflError] = {}
    for ref in answered:
        with suppress(RayError):  # the node has died
            host, missing = ray.get(ref)
            if missing and missing[0] in OURS:
                faults[asked[ref]] = ClusterError(
                    f"The node {host} cannot import {missing[0]}. Install sdfl-dist, with its "
                    "dependencies, in the Python that runs Ray on every node."
                )
            elif missing:
                faults[asked[ref]] = missing_package(missing[0], host)
    return faults


def _finder() -> Callable[..., Any]:
    """A nested function travels by value, and so runs where this package is missing."""

    def find(names: list[str]) -> tuple[str, list[str]]:
        import importlib.util
        import socket

        return socket.gethostname(), [n for n in names if not importlib.util.find_spec(n)]

    return find
