"""Runs a short function on one node of the cluster."""

from collections.abc import Callable
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy


def start_on_node(node: str, fun: Callable[..., Any], *args: Any) -> Any:
    """Gives Ray's reference to the answer. It reserves no CPU, so a full node runs it too."""
    place = NodeAffinitySchedulingStrategy(node, soft=False)
    task = ray.remote(num_cpus=0, max_retries=0)(fun)
    return task.options(scheduling_strategy=place).remote(*args)
