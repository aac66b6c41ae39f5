"""The runner on a cluster of unequal nodes that share no files."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
import simpy
from processes import wait_until
from ray_cluster import RayCluster
from studies import SCRIPT, answer, give_study, slow_down, speed_up, wait_for_recorded_calls

JOIN = {"RAY_ADDRESS": "auto"}


@pytest.fixture(scope="module")
def nodes(network):
    small, big = network.add("small"), network.add("big")
    small.uninstall(Path(simpy.__file__).parent)
    small.uninstall(Path(shutil.which("expr")).resolve())
    return small, big


@pytest.fixture(scope="module")
def cluster(network, nodes):
    cluster = RayCluster(network.add("head"))
    cluster.join(nodes[0], cpus=1, resources={"licence": 1})
    cluster.join(nodes[1], cpus=3, gpus=1)
    give_study(cluster.head)
    return cluster


@pytest.fixture
def occupy(cluster, nodes):
    """Start a run that lasts until `speed_up`."""
    runs = []

    def start(name, **arguments):
        command = shlex.join(["python", "occupy.py", name, json.dumps(arguments)])
        runs.append(cluster.head.start(f"exec {command}", cwd="study", env=JOIN))
        return runs[-1]

    for node in nodes:
        shutil.rmtree(node.tmp / "busy", ignore_errors=True)
    slow_down(*nodes)
    yield start
    for run in runs:
        if run.returncode is None:
            run.send_signal(9)


def busy(name, nodes):
    return [len(list(node.tmp.glob(f"busy/{name}.*"))) for node in nodes]


def seen_by_calls(name, node):
    log = node.tmp / f"{name}.jsonl"
    return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []


def test_a_run_fills_the_nodes_asks_for_more_and_gives_everything_back(cluster, nodes, occupy):
    run = occupy("all", workers=6)
    wait_until(lambda: busy("all", nodes) == [1, 3], "four calls at once", run)
    wait_until(lambda: cluster.cpu_load() == {"used": 4, "wanted": 2}, "demand for two", run)
    speed_up(*nodes)
    where = f"sdfl-dist: 4 workers on 2 nodes of the Ray cluster at {cluster.address}"
    assert run.finish().stderr.startswith(where)
    assert [max(call["at_once"] for call in seen_by_calls("all", n)) for n in nodes] == [1, 3]


def test_nothing_stays_reserved_while_the_program_goes_on(cluster):
    cluster.head.write(
        "linger.py",
        """
        import signal
        from sdfl_dist import minimize

        minimize(lambda x, rng: x @ x + rng.normal(), [3.0, -2.0], budget=2000, rng=1, workers=6)
        print("done", flush=True)
        signal.pause()
        """,
    )
    run = cluster.head.start("exec python linger.py", env=JOIN)
    try:
        wait_until(lambda: run.stdout, "the end of the run", run)
        wait_until(lambda: cluster.cpu_load() == {"used": 0, "wanted": 0}, "an idle cluster", run)
    finally:
        run.send_signal(9)


@pytest.mark.parametrize(
    ("resource", "amount", "room"), [("CPU", 2, [0, 1]), ("GPU", 1, [0, 1]), ("licence", 1, [1, 0])]
)
def test_calls_run_only_where_their_resources_are(nodes, occupy, resource, amount, room):
    run = occupy(resource, resources={resource: amount})
    wait_until(lambda: busy(resource, nodes) == room, "a call", run)
    speed_up(*nodes)
    assert "1 worker on 1 node" in run.finish().stderr.splitlines()[0]
    calls = [seen_by_calls(resource, node) for node in nodes]
    assert [max((call["at_once"] for call in each), default=0) for each in calls] == room
    if resource == "GPU":
        assert {call["gpus"] for call in calls[1]} == {"0"}


def test_two_runs_split_the_cluster_and_the_last_one_gets_it_all(nodes, occupy):
    early = occupy("early")
    wait_until(lambda: sum(busy("early", nodes)) == 4, "the whole cluster", early)
    late = occupy("late")

    def shares():
        return sum(busy("early", nodes)), sum(busy("late", nodes))

    wait_until(lambda: shares() == (2, 2), "equal shares", early, late, seconds=45)
    early.send_signal(9)
    wait_until(lambda: shares()[1] == 4, "the whole cluster again", late, seconds=45)
    speed_up(*nodes)
    late.finish()


def test_modules_travel_in_a_session_that_the_caller_started(cluster, nodes, laptop_answers):
    cluster.head.write("study/own_session.py", "import ray\nray.init('auto')\nimport optimize\n")
    slow_down(*nodes)
    run = cluster.head.start("python own_session.py", cwd="study")
    wait_for_recorded_calls(cluster.head.home / "study" / SCRIPT.run_folder, nodes, run)
    speed_up(*nodes)
    assert answer(run.finish().stdout) == laptop_answers[SCRIPT]


@pytest.mark.parametrize(
    ("missing", "simulator"),
    [("simpy", "lambda x: simpy.Environment().now + x[0]"), ("expr", "Command('expr {n} + 1')")],
    ids=["package", "program"],
)
def test_what_a_node_lacks_is_named_before_the_search(cluster, missing, simulator):
    cluster.head.write(
        "lacking.py",
        f"""
        import simpy
        from sdfl_dist import Command, SimulatorError, minimize

        try:
            minimize({simulator}, [5], names=["n"], integrality=[True], run_dir="{missing}.run")
        except SimulatorError as error:
            print(error)
        """,
    )
    message = cluster.head.run("python lacking.py", env=JOIN).stdout
    assert missing in message and "small" in message
    journal = cluster.head.home / f"{missing}.run/calls.jsonl"
    assert not journal.exists() or not journal.read_text()


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ("address = 'head:6380'", "head:6380"),
        ("address = '10.77.0.200:6379'", "10.77.0.200:6379"),  # on the bridge, but no one's
        ("os.environ['RAY_AUTH_TOKEN'] = 64 * '0'", "token"),
        ("import ray; ray.__version__ = '2.0.1'", "2.0.1"),
    ],
    ids=["port", "host", "token", "version"],
)
def test_a_cluster_that_cannot_be_joined_gives_a_clear_error_soon(cluster, mistake, named):
    cluster.head.write(
        "mistaken.py",
        f"""
        import os, time
        address = {cluster.address!r}
        {mistake}
        from sdfl_dist import ClusterError, minimize

        began = time.monotonic()
        try:
            minimize(lambda x: x[0] ** 2, [1.0], address=address)
        except ClusterError as error:
            print(time.monotonic() - began, error)
        """,
    )
    seconds, message = cluster.head.run("python mistaken.py").stdout.split(maxsplit=1)
    assert float(seconds) < 30 and named in message


def test_what_a_call_printed_before_it_crashed_on_another_node_is_shown(cluster):
    source = "import os, sdfl_dist\n"
    source += "sdfl_dist.estimate(lambda x: print('last words') or os.abort(), [1], 1, workers=1)"
    cluster.head.write("crash.py", source)
    done = cluster.head.run("python crash.py", env=JOIN, check=False)
    assert "The end of standard output:\n    last words" in done.stderr
