"""Whether a cluster may yet get a node for a call. Ray does not say, so we look on its head."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import ray
import yaml
from ray.exceptions import RayError

from sdfl_dist.runners.ray.session.on_node import start_on_node
from sdfl_dist.runners.ray.session.private import head_node


def may_get_node(needs: Mapping[str, float], nodes: list[dict[str, Any]], patience: float) -> bool:
    if not any("CPU" in node["Resources"] for node in nodes):  # a head, before its workers
        return True
    port = ray.get_runtime_context().gcs_address.rpartition(":")[2]
    head = head_node(nodes) or nodes[0]["NodeID"]
    try:
        config, has_sidecar = ray.get(start_on_node(head, _inspector(), port), timeout=patience)
    except RayError:  # waiting loses less than a wrong refusal
        return True
    with suppress(yaml.YAMLError, LookupError, TypeError, AttributeError):
        return may_launch(yaml.safe_load(config), needs, len(nodes))
    return bool(has_sidecar)


def may_launch(config: dict[str, Any], needs: Mapping[str, float], nodes: int) -> bool:
    """An autoscaler goes by what a type of node declares."""
    if config["provider"]["type"] == "local":  # `ray up` returns before its hosts have joined
        return nodes <= len(config["provider"].get("worker_ips") or ())
    most = config.get("max_workers", 1)
    kinds = (config.get("available_node_types") or {"": {}}).values()
    declared = [
        kind.get("resources") or {} for kind in kinds if most and kind.get("max_workers", 1)
    ]
    return any(not has or _covers(has, needs) for has in declared)


def _covers(declared: Mapping[str, float], needs: Mapping[str, float]) -> bool:
    """Every node has memory, whether its type declares it or not."""
    has = {"memory": math.inf, **declared}
    return all(has.get(name, 0) >= amount for name, amount in needs.items())


def _inspector() -> Callable[..., Any]:
    """A nested function travels by value, and so runs where this package is missing."""

    def inspect_head(port: str) -> tuple[str, bool]:
        """The autoscaler's configuration, and whether KubeRay runs one beside the head."""
        import psutil

        file, has_monitor = "~/ray_bootstrap_config.yaml", False
        for process in psutil.process_iter(["cmdline"]):
            words = process.info["cmdline"] or []
            flags = dict(word.partition("=")[::2] for word in words)
            is_monitor = any("autoscaler" in w and w.endswith("monitor.py") for w in words)
            if is_monitor and flags.get("--gcs-address", "").endswith(f":{port}"):
                file, has_monitor = flags.get("--autoscaling-config", file), True
        config = ""
        with suppress(OSError), open(os.path.expanduser(file)) as stream:
            config = stream.read()
        on_kuberay = os.environ.keys() & {"RAY_NODE_TYPE_NAME", "KUBERAY_GEN_RAY_START_CMD"}
        return config, bool(on_kuberay) and not has_monitor

    return inspect_head
