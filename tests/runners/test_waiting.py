"""No run waits for ever, and one that waits says for what. Each test is a program of its own."""

import textwrap

import pytest
import yaml

from sdfl_dist.runners.ray.session.autoscaler import may_launch

MODEL = """
import gc, os, signal, sys, threading, time, pytest, ray, sdfl_dist

def solve(**options):
    options = {"budget": 40, "rng": 1, "progress": False} | options
    return sdfl_dist.minimize(lambda x, rng: x[0] ** 2 + rng.normal(), [3.0], **options)

def start_ray(cpus):
    ray.init(address="local", num_cpus=cpus, include_dashboard=False, object_store_memory=10**8)
"""


@pytest.fixture
def program(script, isolated):
    return lambda source, **how: script(MODEL + textwrap.dedent(source), **how)


@pytest.mark.long
def test_max_time_and_ctrl_c_end_the_wait_for_a_busy_cluster(program):
    done = program("""
        start_ray(1)
        other = ray.remote(num_cpus=1)(type("Other", (), {"up": lambda self: 1})).remote()
        ray.get(other.up.remote())
        result = solve(max_time=12)
        assert (result.nfev, result.success) == (0, False)
        assert "other work holds the CPU=1" in result.notes[0], result

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(3, os.kill, [os.getpid(), signal.SIGINT]).start()
        assert solve().status == 4
    """)
    assert "Waiting for a first worker" in done.stderr


@pytest.mark.long
def test_runs_inside_tasks_and_actors_that_hold_every_cpu(program):
    program("""
        start_ray(2)
        expected = solve(workers=0).fun
        tasks = [ray.remote(lambda: solve().fun).remote() for _ in range(3)]
        assert ray.get(tasks) == [expected] * 3
        actor = ray.remote(num_cpus=2)(type("Study", (), {"go": lambda self: solve().fun})).remote()
        assert ray.get(actor.go.remote()) == expected
    """)


@pytest.mark.long
# The caller's own Ray cannot bear a child's `sys.exit`, with or without this package.
@pytest.mark.parametrize(
    ("first", "end"),
    [("", "sys.exit"), ("start_ray(2)", "os._exit")],
)
def test_run_in_a_forked_child_has_workers_and_leaves_the_parents_alone(program, first, end):
    program(f"""
        {first}
        gc.disable()  # so that the child inherits the garbage of a run
        expected = solve(workers=1).fun
        if not (child := os.fork()):
            gc.collect()
            assert solve(workers=1).fun == expected
            assert sdfl_dist.estimate(lambda x: os.getpid(), [0], 1, workers=1).mean != os.getpid()
            with pytest.raises(sdfl_dist.ClusterError, match="no node has"):
                solve(resources=dict(GPU=9))
            {end}(0)
        assert os.waitpid(child, 0)[1] == 0
        assert solve(workers=1).fun == expected
    """)


@pytest.mark.long
def test_memory_that_is_full_before_the_run_is_not_blamed_on_its_calls(program):
    mock = "mount -t tmpfs none /sys/fs/cgroup; cd /sys/fs/cgroup; echo 8000000000 >memory.max"
    mock += "; printf 'anon 0\\ninactive_file 0\\nactive_file 0\\nshmem 0\\n' >memory.stat"
    done = program(
        """
        for used in (10**9, 799 * 10**7):
            with open("/sys/fs/cgroup/memory.current", "w") as file:
                print(used, file=file)
            found = sdfl_dist.estimate(lambda x: time.sleep(1) or 1, [0], 2, workers=2)
            assert found.notes == []
        """,
        before=["unshare", "--mount", "sh", "-ec", f'({mock}); exec "$@"', "sh"],
    )
    assert done.stderr.count("memory monitor is left off") == 1


@pytest.mark.long
def test_a_node_type_does_not_make_a_cluster_one_that_grows(program):
    program(
        """
        start_ray(1)
        with pytest.raises(sdfl_dist.ClusterError, match="GPU=1.*no node has"):
            solve(resources={"GPU": 1})
        """,
        env={"RAY_NODE_TYPE_NAME": "headgroup"},
    )


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ("provider: {type: local, worker_ips: [a]}", False),
        ("provider: {type: local, worker_ips: [a, b]}", True),
        ("available_node_types: {a: {resources: {CPU: 8}}}", False),
        ("available_node_types: {a: {resources: {CPU: 8, GPU: 1}}}", True),
        ("available_node_types: {a: {resources: {CPU: 8, GPU: 1}, max_workers: 0}}", False),
        ("available_node_types: {a: {resources: {}}}", True),
    ],
)
def test_what_a_launcher_may_add_to_two_nodes(config, expected):
    whole = {"provider": {"type": "aws"}} | yaml.safe_load(config)
    assert may_launch(whole, {"CPU": 1, "GPU": 1}, 2) is expected
