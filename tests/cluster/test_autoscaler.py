"""Ray's real autoscaler, with the provider that starts its nodes as processes on one host."""

import json

from ray.autoscaler._private.fake_multi_node.node_provider import (
    FAKE_HEAD_NODE_ID,
    FakeMultiNodeProvider,
)

COMMANDS = (
    "initialization",
    "setup",
    "head_setup",
    "worker_setup",
    "head_start_ray",
    "worker_start_ray",
)
CONFIG = {
    "cluster_name": "scaling",
    "max_workers": 4,
    "idle_timeout_minutes": 0.05,
    "upscaling_speed": 1.0,
    "provider": {
        "type": "external",  # since the wheel lacks the defaults of "fake_multinode"
        "module": f"{FakeMultiNodeProvider.__module__}.{FakeMultiNodeProvider.__name__}",
        "head_node_id": FAKE_HEAD_NODE_ID,
        "launch_multiple": True,
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "solver": {"resources": {"CPU": 2, "solver": 2}, "node_config": {}, "max_workers": 4},
    },
    "auth": {},
    **{f"{part}_commands": [] for part in COMMANDS},
    "file_mounts": {},
    "cluster_synced_files": [],
    "file_mounts_sync_continuously": False,
}
ENVIRONMENT = {
    "RAY_AUTH_MODE": "token",
    "RAY_FAKE_CLUSTER": "1",
    "RAY_enable_autoscaler_v2": "1",
    "RAY_CLOUD_INSTANCE_ID": FAKE_HEAD_NODE_ID,
    "RAY_OVERRIDE_NODE_ID_FOR_TESTING": FAKE_HEAD_NODE_ID,
    "AUTOSCALER_UPDATE_INTERVAL_S": "1",
}
SCRIPT = """
import time, ray, sdfl_dist
ray.init("auto")

def nodes():
    return sum(node["Alive"] for node in ray.nodes()) - 1

def model(x, rng):
    time.sleep(0.05)
    return (x[0] - 1 + rng.normal()) ** 2

def until_two_nodes(x):
    if ray.cluster_resources().get("CPU") == 4 and not ray.available_resources().get("CPU"):
        raise StopIteration

assert nodes() == 0
options = {"workers": 4, "resources": {"solver": 1}, "callback": until_two_nodes}
assert sdfl_dist.minimize(model, [5.0], budget=5000, **options).status == 99
print("nodes started:", len(ray.nodes()) - 1, flush=True)
while nodes():
    time.sleep(0.5)
print("all given back")
"""


def test_nodes_are_started_for_the_workers_asked_for_and_given_back(network):
    head = network.add("head")
    head.write(".ray/auth_token", "ab" * 32, mode=0o600)
    head.write("scaling.py", SCRIPT)
    head.write("scaling.json", json.dumps(CONFIG))
    start = "ray start --head --num-cpus 0 --include-dashboard false"
    head.run(f"{start} --autoscaling-config scaling.json", env=ENVIRONMENT)
    done = head.run("python scaling.py", env={"RAY_AUTH_MODE": "token"})
    assert "nodes started: 2\n" in done.stdout and "all given back" in done.stdout
    assert "waiting for a node with CPU=1, solver=1" in done.stderr
