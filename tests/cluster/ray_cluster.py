"""A Ray cluster started by hand on test hosts, with token authentication."""

import json
import secrets
import shlex

PORT = 6379
LOAD = """
import json, sys
from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_resource_state

state = get_cluster_resource_state(GcsClient(sys.argv[1]))
nodes, requests = state.node_states, state.pending_resource_requests
used = sum(node.total_resources["CPU"] - node.available_resources["CPU"] for node in nodes)
wanted = sum(each.count * each.request.resources_bundle["CPU"] for each in requests)
print(json.dumps({"used": used, "wanted": wanted}))
"""


class RayCluster:
    """The head offers no CPU unless told to, so that calls have to cross the network."""

    def __init__(self, head, *, cpus=0, dashboard=False, flags=""):
        self.head = head
        self.address = f"{head.address}:{PORT}"
        self.token = secrets.token_hex(32)
        role = f"--head --port={PORT} --include-dashboard={dashboard}"
        self._start(head, f"{role} --num-cpus={cpus} {flags}").finish()

    def join(self, *hosts, cpus=1, gpus=0, resources=None):
        """Make the hosts nodes of the cluster, and return once they are."""
        flags = f"--address={self.address} --num-cpus={cpus} --num-gpus={gpus}"
        flags += f" --resources={shlex.quote(json.dumps(resources or {}))}"
        for starting in [self._start(host, flags) for host in hosts]:
            starting.finish()

    def cpu_load(self):
        """The CPUs that are `used`, and those `wanted` beyond them, as an autoscaler is told."""
        return json.loads(self.head.run(shlex.join(["python", "-c", LOAD, self.address])).stdout)

    def _start(self, host, flags):
        host.write(".ray/auth_token", self.token, mode=0o600)
        return host.start(
            f"ray start --node-ip-address={host.address} --object-store-memory=200000000 {flags}"
        )
