"""Which Ray is used, and what it leaves behind. Each test is a program of its own."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from helpers import alive

# An outward-facing address whose cable ends inside the test's own network namespace. Without
# one, Ray would pick loopback by itself and the test could not fail.
WITH_AN_OUTWARD_ADDRESS = [
    *("unshare", "--net", "sh", "-ec"),
    """ip link set lo up; ip link add out type veth peer name nowhere
       ip addr add 192.0.2.1/24 dev out; ip link set out up; ip link set nowhere up
       ip route add default dev out; exec "$@" """,
    "sh",
]


@pytest.mark.parametrize("first", ["", "import ray"])
def test_embedded_ray_is_private_and_quiet(script, isolated, tmp_path, first):
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")  # no request even if this fails
    done = script(
        f"""
        import json, os, signal, sys, psutil
        {first}
        import sdfl_dist

        def state():
            handlers = [str(signal.getsignal(number)) for number in signal.valid_signals()]
            caught = [line for line in open("/proc/self/status") if line.startswith("SigCgt")]
            return dict(os.environ), handlers, int(caught[0].split()[1], 16) % 2**31, sys.excepthook

        before = state()
        sdfl_dist.minimize(lambda x, rng: rng.normal(), [1.0], budget=50, progress=False)
        assert state() == before, (state(), before)
        children = psutil.Process().children(recursive=True)
        print(json.dumps({{
            "commands": {{child.pid: " ".join(child.cmdline()) for child in children}},
            "listening": [c.laddr.ip for c in psutil.net_connections() if c.status == "LISTEN"],
            "peers": [c.raddr.ip for c in psutil.net_connections() if c.raddr],
        }}))
        """,
        before=WITH_AN_OUTWARD_ADDRESS,
        env={"HOME": str(tmp_path)},
    )
    assert done.stderr == ""
    seen = json.loads(done.stdout)
    assert seen["listening"]
    assert {*seen["listening"], *seen["peers"]} <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    commands = "\n".join(seen["commands"].values())
    # The usage report and the metadata requests both come from dashboard.py.
    assert "raylet" in commands and "dashboard.py" not in commands
    assert "monitor.py" not in commands and "--minimal" in commands  # they slow the start
    assert f"--object_store_memory={100 * 2**20}" in commands
    assert alive(map(int, seen["commands"])) == []


def test_nothing_outlives_a_killed_program(script):
    done = script(
        """
        import os, psutil, sdfl_dist

        def die(x):
            print(*[child.pid for child in psutil.Process().children(recursive=True)], flush=True)
            os.kill(os.getpid(), 9)

        sdfl_dist.minimize(lambda x, rng: rng.normal(), [1.0], workers=2, callback=die)
        """,
        check=False,
    )
    pids = list(map(int, done.stdout.split()))
    assert done.returncode == -signal.SIGKILL and len(pids) > 3
    assert alive(pids) == []


@pytest.mark.long
def test_start_up_is_paid_once_even_from_a_thread_and_shutdown_ends_it(script):
    script("""
        import os, threading, psutil, sdfl_dist

        def worker_pid():
            return sdfl_dist.estimate(lambda x: os.getpid(), [0], 2, workers=1).mean[0]

        first = []
        thread = threading.Thread(target=lambda: first.append(worker_pid()))
        thread.start()
        thread.join()
        assert worker_pid() == first[0]
        children = psutil.Process().children(recursive=True)
        sdfl_dist.shutdown()
        psutil.wait_procs(children, timeout=30)
        assert not [c for c in children if c.is_running() and c.status() != "zombie"]
        assert worker_pid() != first[0]
    """)


@pytest.mark.long
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_one_core_and_a_long_temporary_folder(script, tmp_path):
    folder = tmp_path / ("long" * 30)
    folder.mkdir()
    done = script(
        """
        import os, time, sdfl_dist
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        found = sdfl_dist.estimate(lambda x: time.sleep(0.05) or os.getpid(), [0], 10)
        print(len(set(found.values[0])))
        """,
        env={"TMPDIR": str(folder), "RAY_TMPDIR": str(folder)},
    )
    assert done.stdout.split() == ["1"]


@pytest.mark.long
def test_callers_session_is_used_and_left_running(script, isolated):
    script("""
        import os, time, pytest, ray, sdfl_dist
        sdfl_dist.estimate(lambda x: 0, [0], 1, workers=1)
        ray.shutdown()
        ray.init(address="local", num_cpus=4, resources={"licence": 2}, include_dashboard=False)

        def model(x):
            assert ray.get_runtime_context().get_assigned_resources() == {"CPU": 1, "licence": 1}
            return time.sleep(0.1) or os.getpid()

        found = sdfl_dist.estimate(model, [0], 60, resources={"licence": 1})
        assert found.nfail == 0 and len(set(found.values[0])) == 2
        with pytest.raises(sdfl_dist.ClusterError, match="solver=1.*no node has"):
            sdfl_dist.estimate(model, [0], 1, resources={"solver": 1})
        with pytest.raises(sdfl_dist.ClusterError, match="already connected"):
            sdfl_dist.estimate(model, [0], 1, address="127.0.0.1:1")
        sdfl_dist.shutdown()
        assert ray.get(ray.remote(resources={"licence": 2})(lambda: 7).remote(), timeout=60) == 7
    """)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(isolated):
    """A real `ray start`, which only its own processes' ids are used to end."""
    folder, port = Path(f"/tmp/sdfl-test{os.getpid()}"), free_port()
    folder.mkdir()
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    env = {"RAY_TMPDIR": str(folder), "HOME": str(folder), "RAY_AUTH_TOKEN": "ab" * 32}
    command = [Path(sys.executable).with_name("ray"), "start", "--head", "--block"]
    command += [f"--port={port}", "--include-dashboard=false", '--resources={"mark": 1}']
    head = psutil.Popen(command, env=os.environ | env, stdout=subprocess.DEVNULL)
    address_file = folder / "ray" / "ray_current_cluster"
    while not (address_file.exists() and address_file.read_text()):
        assert head.poll() is None
        time.sleep(0.2)
    yield address_file.read_text().strip(), env
    for process in [*head.children(recursive=True), head]:
        if process.is_running():
            process.kill()
    head.wait()
    shutil.rmtree(folder, ignore_errors=True)


@pytest.mark.long
def test_running_cluster_is_joined_only_when_asked(script, cluster):
    address, env = cluster
    done = script(
        f"""
        import os, ray, sdfl_dist

        def on_cluster(**options):
            probe = lambda x: "mark" in ray.cluster_resources()
            found = sdfl_dist.estimate(probe, [0], 1, workers=1, progress=False, **options)
            return int(found.mean[0])

        print(on_cluster(), on_cluster(address="auto"), on_cluster(address="{address}"))
        os.environ["RAY_ADDRESS"] = "{address}"
        print(on_cluster())
        del os.environ["RAY_ADDRESS"]
        print(on_cluster())
        """,
        env=env,
    )
    assert done.stdout.split() == ["0", "1", "1", "1", "0"]
    hint = f'Starting a private Ray. To join the one running at {address}, pass address="auto".'
    assert done.stderr.splitlines() == [hint, hint]


def test_address_where_nothing_runs(script):
    done = script(
        f"import sdfl_dist; sdfl_dist.minimize(sum, [1], address='127.0.0.1:{free_port()}')",
        check=False,
    )
    assert "ClusterError: Cannot join the Ray cluster at '127.0.0.1:" in done.stderr


@pytest.mark.parametrize(
    ("address", "words"),
    [("f'127.0.0.1:{other.server_port}'", "not the dashboard's"), ("'auto'", "no node of Ray")],
)
def test_address_that_ray_would_retry_for_minutes(script, isolated, tmp_path, address, words):
    (tmp_path / "ray").mkdir()
    (tmp_path / "ray/ray_current_cluster").write_text("127.0.0.1:1")  # of a cluster long gone
    done = script(
        f"""
        import http.server, threading, sdfl_dist
        other = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
        threading.Thread(target=other.serve_forever, daemon=True).start()
        sdfl_dist.minimize(sum, [1], address={address})
        """,
        before=["unshare", "--pid", "--fork", "--mount-proc"],  # away from the tests' own Ray
        env={"RAY_TMPDIR": str(tmp_path)},
        check=False,
    )
    assert "ClusterError: Cannot join" in done.stderr and words in done.stderr


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_signal_during_start_up_leaves_nothing_behind(script, number):
    done = script(
        f"""
        import os, signal, threading, time, psutil, ray, sdfl_dist

        def strike():
            while True:
                children = psutil.Process().children(recursive=True)
                if any(child.name() == "raylet" and child.children() for child in children):
                    print(*[child.pid for child in children], flush=True)
                    return os.kill(os.getpid(), {number})
                time.sleep(0.01)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=strike).start()
        assert sdfl_dist.minimize(lambda x: time.sleep(1000), [1.0]).status == 4
        sdfl_dist.shutdown()
        assert not ray.is_initialized()
        """,
        check=number == signal.SIGINT,
    )
    assert done.stdout and alive(map(int, done.stdout.split())) == []
