"""Nodes that join in mid-run, and lack what the simulator needs."""

from pathlib import Path

import pytest
import simpy
import threadpoolctl
from processes import wait_until
from ray_cluster import RayCluster
from studies import slow_down, speed_up, wait_for_recorded_calls

STUDY = """
import os, time
from sdfl_dist import minimize
{on_load}

def cost(x, rng):
    {in_call}
    time.sleep(0.5 * os.path.exists("/tmp/slow"))
    return simpy.Environment().now + x[0] ** 2 + rng.normal()

options = dict(budget=600, rng=1)
result = minimize(cost, [3], run_dir="{name}.run", **options)
assert (result.fun, result.nfail) == (minimize(cost, [3], workers=0, **options).fun, 0)
"""


@pytest.fixture(scope="module")
def cluster(network):
    return RayCluster(network.add("head"))


@pytest.fixture(scope="module")
def first(network, cluster):
    cluster.join(first := network.add("first"))
    return first


@pytest.mark.parametrize(
    ("name", "missing", "on_load", "in_call"),
    [
        ("load", Path(simpy.__file__).parent, "import simpy", ""),
        ("call", Path(simpy.__file__).parent, "", "import simpy"),
        ("start", Path(threadpoolctl.__file__), "import simpy", ""),
    ],
    ids=["load", "call", "start"],
)
def test_it_is_left_out_with_a_warning(network, cluster, first, name, missing, on_load, in_call):
    cluster.head.write("study.py", STUDY.format(name=name, on_load=on_load, in_call=in_call))
    slow_down(first)
    run = cluster.head.start("python study.py", env={"RAY_ADDRESS": "auto"})
    wait_for_recorded_calls(cluster.head.home / f"{name}.run", [first], run)
    late = network.add(f"late-{name}")
    late.uninstall(missing)
    cluster.join(late)
    wait_until(lambda: "left out of this run" in run.stderr, "the warning", run)
    speed_up(first)
    assert run.finish().stderr.count("left out of this run") == 1 and late.name in run.stderr
    late.run("ray stop --force")
