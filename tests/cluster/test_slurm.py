"""cluster/slurm on a real Slurm of three nodes."""

import math
import sys

import pytest
from hosts import HOME, UID
from launchers import give_launcher
from processes import wait_until
from ray_cluster import RayCluster
from slurm import Slurm
from studies import (
    PROGRAM,
    SCRIPT,
    answer,
    calls_made,
    give_study,
    hosts_that_ran,
    recorded_calls,
    slow_down,
    speed_up,
    wait_for_recorded_calls,
)

EDITS = {
    "#SBATCH --cpus-per-task": "#SBATCH --cpus-per-task=1",
    "source": f"source {sys.prefix}/bin/activate || exit",
}
MULTI_NODE = f"{HOME}/multi-node.sbatch"


@pytest.fixture(scope="module")
def slurm(network):
    """The login host shares ~/project with the first node, where batch scripts run, alone."""
    login = network.add("login")
    login.write("project/.keep", "")
    first = network.add("node1", shared={f"{HOME}/project": login.home / "project"})
    give_launcher(login, "slurm/single-node.sbatch", EDITS)
    give_launcher(
        login, "slurm/multi-node.sbatch", EDITS | {"#SBATCH --nodes": "#SBATCH --nodes=3"}
    )
    return Slurm(login, [first, network.add("node2"), network.add("node3")])


@pytest.fixture
def study(slurm, request):
    """A fresh copy of the study, as a path relative to the home folder."""
    path = f"project/{request.node.name}"
    give_study(slurm.login, path)
    yield path
    slurm.run(f"scancel --user={UID}")
    wait_until(lambda: not slurm.run("squeue --noheader"), "an empty queue")


def ray_of_the_job(node):
    return [line for line in node.command_lines() if "/tmp/sdfl." in line]


def token_of_the_job(node):
    found = node.run("grep -saohP '(?<=RAY_AUTH_TOKEN=)\\w+' /proc/[0-9]*/environ", check=False)
    (token,) = set(found.stdout.split())
    return token


def test_a_run_spans_two_allocations_beside_another_ray(slurm, study, laptop_answers):
    nodes, run_folder = slurm.nodes, slurm.login.home / study / PROGRAM.run_folder
    neighbour = RayCluster(nodes[0])  # on Ray's default ports
    neighbour.join(nodes[1])
    slow_down(*nodes)
    job = slurm.submit(f"{MULTI_NODE} {PROGRAM.command}", cwd=study)
    wait_for_recorded_calls(run_folder, nodes, job)

    token = token_of_the_job(nodes[2])
    for node in nodes:
        assert ray_of_the_job(node)
        assert token not in "".join(node.command_lines())
        assert not node.run(f"grep -rls {token} /tmp/sdfl.* ~", check=False).stdout

    # The controller looks at the limits every 30 seconds, and must do so once before this one.
    job.update(f"TimeLimit={math.ceil((job.seconds_run + 45) / 60)}")
    wait_until(lambda: job["Restarts"] == "1", "the requeue", job)
    job.update("TimeLimit=60")
    saved = recorded_calls(run_folder)
    speed_up(*nodes)

    assert job.finish().returncode == 0, job
    assert job["Restarts"] == "1"
    assert answer(job.output) == laptop_answers[PROGRAM]
    assert job.output.count("3 workers on 3 nodes of the Ray cluster") == 2, job
    calls = recorded_calls(run_folder)
    assert 0 < len(saved) < len(calls) and calls[: len(saved)] == saved
    assert calls_made(*nodes) <= len(calls) + len(nodes)  # one call in flight on each
    for node in nodes:
        assert not ray_of_the_job(node) and not list(node.tmp.glob("sdfl.*"))
    count = "import ray; ray.init('auto'); print(sum(node['Alive'] for node in ray.nodes()))"
    assert nodes[0].run(f'python -c "{count}"').stdout.split()[-1] == "2"
    for node in nodes[:2]:
        node.run("ray stop --force")


def test_the_job_fails_with_its_command(slurm, study):
    job = slurm.submit(f"--nodes=1 {MULTI_NODE} sdfl-dist run misspelt.toml", cwd=study).finish()
    assert (job["JobState"], job.returncode) == ("FAILED", 2), job
    assert "misspelt.toml" in job.output


@pytest.mark.parametrize("inherited", [{}, {"SLURM_MEM_PER_NODE": "700"}], ids=["own", "inherited"])
def test_ray_is_told_the_jobs_memory(slurm, study, inherited):
    source = "import ray; ray.init(); print('memory', int(ray.cluster_resources()['memory']))"
    slurm.login.write(f"{study}/memory.py", source)
    job = slurm.submit(f"--nodes=2 {MULTI_NODE} python memory.py", cwd=study, env=inherited)
    assert f"memory {2 * (2 * 2**30 - 500_000_000)}" in job.finish().output, job


@pytest.mark.parametrize("broken", [0, 2], ids=["head", "worker"])
def test_the_job_fails_when_ray_cannot_start_on_a_node(slurm, study, broken):
    node = slurm.nodes[broken]
    node.write(f"broken{broken}/ray.py", "raise ImportError('Ray is damaged here')")
    damaged = {"PYTHONPATH": f"{HOME}/broken{broken}"}
    job = slurm.submit(f"{MULTI_NODE} touch started", cwd=study, env=damaged).finish()
    assert (job["JobState"], job.returncode) == ("FAILED", 1), job
    assert f"Ray ended on {node.name}" in job.output and "Ray is damaged here" in job.output
    assert not (slurm.login.home / study / "started").exists()


def test_a_single_node_uses_just_the_granted_cpu(slurm, study, laptop_answers):
    stale = {"RAY_ADDRESS": "node3:6379"}
    job = slurm.submit(f"{HOME}/single-node.sbatch {SCRIPT.command}", cwd=study, env=stale)
    assert job.finish().returncode == 0, job
    assert answer(job.output) == laptop_answers[SCRIPT]
    assert "1 worker on 1 node, a private Ray" in job.output, job
    assert hosts_that_ran(slurm.login.home / study / SCRIPT.run_folder) == {"node1"}
