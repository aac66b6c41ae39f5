"""A head and two workers, of which one is lost in mid-run while another joins."""

import pytest
from ray_cluster import RayCluster
from studies import (
    PROGRAM,
    SCRIPT,
    answer,
    give_study,
    hold_a_call,
    printed_result,
    slow_down,
    speed_up,
    wait_for_recorded_calls,
)


@pytest.fixture(scope="module")
def cluster(network):
    cluster = RayCluster(network.add("head"))
    give_study(cluster.head)
    return cluster


@pytest.fixture(scope="module")
def workers(network, cluster):
    """The live workers, oldest first. Each test leaves two for the next."""
    workers = [network.add("first"), network.add("second")]
    cluster.join(*workers)
    return workers


@pytest.mark.parametrize(
    ("form", "silently"), [(SCRIPT, True), (PROGRAM, False)], ids=["script", "program"]
)
def test_the_result_is_the_laptops(network, cluster, workers, laptop_answers, form, silently):
    run_folder = cluster.head.home / "study" / form.run_folder
    slow_down(*workers)
    run = cluster.head.start(form.command, cwd="study", env={"RAY_ADDRESS": "auto"})
    wait_for_recorded_calls(run_folder, workers, run)

    lost = workers.pop(0)
    hold_a_call(lost, run)
    if silently:
        lost.unplug()
    lost.kill()

    newcomer = network.add(f"newcomer-{form.name}")
    slow_down(newcomer)
    cluster.join(newcomer)
    workers.append(newcomer)
    wait_for_recorded_calls(run_folder, [newcomer], run)
    speed_up(*workers)

    assert answer(run.finish().stdout) == laptop_answers[form]
    assert printed_result(run.stdout)["nrerun"] > 0
    where = f"sdfl-dist: 2 workers on 2 nodes of the Ray cluster at {cluster.address}"
    assert run.stderr.startswith(where)
