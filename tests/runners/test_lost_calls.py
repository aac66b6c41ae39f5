"""Calls that hang, and workers that die, on real Ray."""

import ctypes
import importlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import alive, bowl, outcome, run

from sdfl_dist import InputError, SdflWarning, SimulatorError, estimate

# Starts a program that leaves its parent, session and process group, and ignores SIGTERM.
ESCAPER = """
import os, signal, sys, time
if not os.fork():
    os.setsid()
    if os.fork():
        os._exit(0)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
with open(sys.argv[1], "a") as pids:
    print(os.getpid(), file=pids)
time.sleep(1000)
"""


def first_time(file):
    """True for one caller only, whichever process it is in."""
    try:
        os.close(os.open(file, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return False
    return True


def hang_in_c(pids):
    with open(pids, "a") as file:
        print(os.getpid(), file=file)
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    ctypes.PyDLL(None).sleep(1000)  # holding the interpreter's lock


def hang_in_a_grandchild(pids):
    subprocess.run([sys.executable, "-S", "-c", ESCAPER, pids])


def listed(pids):
    return [int(word) for word in pids.read_text().split()]


@pytest.mark.long
@pytest.mark.parametrize(("hang", "processes"), [(hang_in_c, 1), (hang_in_a_grandchild, 2)])
def test_timeout_ends_the_call_and_its_descendants(hang, processes, tmp_path):
    def model(x, rng):
        if x[0] < 2 and first_time(tmp_path / "hung"):
            hang(tmp_path / "pids")
        return bowl(x, rng)

    result = run(model, [4.0], workers=2, timeout=2, budget=150)
    assert result.success and result.nfail == 1 and abs(result.x[0] - 1) < 0.2
    assert "1 timed out" in result.notes[0] and "may not repeat" in result.notes[1]
    assert len(listed(tmp_path / "pids")) == processes and not alive(listed(tmp_path / "pids"))


@pytest.mark.long
def test_timeout_does_not_count_the_wait_for_a_worker():
    found = estimate(lambda x, rng: time.sleep(0.3) or rng.random(), [1], 8, workers=1, timeout=1.5)
    assert found.nfail == 0


@pytest.mark.long
def test_simulator_that_always_hangs_stops_the_run():
    with pytest.raises(SimulatorError, match=r"(?s)timed out at x\[0\]=1 .*timeout=0.2"):
        run(lambda x: time.sleep(1000), [1.0], workers=2, timeout=0.2)


def test_timeout_is_refused_without_workers():
    with pytest.raises(InputError, match="timeout.*workers=1"):
        run(bowl, [1.0], timeout=5)


@pytest.mark.long
def test_descendants_of_a_worker_end_with_a_killed_driver(script, tmp_path):
    script(
        f"""
        import os, subprocess, sys, time, sdfl_dist

        def model(x, driver=os.getpid()):
            subprocess.Popen([sys.executable, "-c", {ESCAPER!r}, "pids"])
            while not os.path.exists("pids") or len(open("pids").readlines()) < 2:
                time.sleep(0.05)
            os.kill(driver, 9)
            time.sleep(1000)

        sdfl_dist.minimize(model, [1.0], workers=1)
        """,
        check=False,
    )
    assert len(listed(tmp_path / "pids")) == 2 and not alive(listed(tmp_path / "pids"))


def test_calls_of_a_killed_worker_run_again_and_change_nothing(tmp_path, capfd):
    def model(x, seed, rng):
        for number in (signal.SIGKILL, signal.SIGTERM):
            if seed % 5 == 0 and first_time(tmp_path / str(number)):
                os.kill(os.getpid(), number)
                time.sleep(10)
        return bowl(x, rng)

    result = run(model, [4, -2], workers=2, progress=False)
    assert outcome(result) == outcome(run(bowl, [4, -2]))
    assert result.nrerun >= 2 and "Re-runs" in result.notes[0]
    assert capfd.readouterr() == ("", "")


def test_new_worker_does_not_run_code_that_was_edited_meanwhile(tmp_path, monkeypatch):
    source = """import os
def model(x, rng):
    if x[0] < 2 and not os.path.exists("edited"):
        with open(__file__) as old, open("edited", "w") as new:
            new.write(old.read().replace("- 1.0", "+ 50.0"))
        os.link("edited", "new")
        os.replace("new", __file__)
        os._exit(1)
    return (x[0] - 1.0 + 0.1 * rng.normal()) ** 2
"""
    (tmp_path / "edited_model.py").write_text(source)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(SdflWarning, match="edited_model changed on disk"):
        result = run(importlib.import_module("edited_model").model, [4.0], workers=1)
    assert result.nrerun and abs(result.x[0] - 1) < 0.1


@pytest.mark.long
def test_workers_that_died_together_are_not_blamed_on_one_call(tmp_path):
    def model(x, rng):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.01)
        return bowl(x, rng)

    def kill_all(intermediate_result):
        if intermediate_result.nit == 1:
            pids = [int(file.name) for file in tmp_path.iterdir()]
            assert len(pids) == 4
            for pid in pids:
                os.kill(pid, signal.SIGKILL)

    result = run(model, [4.0], workers=4, budget=100, callback=kill_all)
    assert outcome(result) == outcome(run(bowl, [4.0], budget=100))


@pytest.mark.long
@pytest.mark.parametrize("crash", [lambda: os._exit(3), lambda: ctypes.string_at(0)])
def test_call_that_always_kills_its_worker_fails_alone(crash):
    whole = estimate(bowl, [2.0], 200, rng=1, workers=0)
    fatal = whole.seeds[150]
    found = estimate(
        lambda x, seed, rng: crash() if seed == fatal else bowl(x, rng), [2], 200, rng=1, workers=2
    )
    whole.values[0, 150] = np.nan
    np.testing.assert_array_equal(found.values, whole.values)
    assert found.nfail == 1 and "1 crashed its worker" in found.notes[0]


@pytest.mark.long
def test_simulator_that_always_crashes_stops_the_run_and_the_next_run_works():
    with pytest.raises(SimulatorError, match="(?s)crashed its worker at.*pdb.runcall"):
        run(lambda x: os._exit(1), [1.0], workers=2, budget=2)
    assert run(bowl, [3.0], workers=2).success


@pytest.mark.long
def test_with_no_worker_left_the_run_waits_and_says_why(script, isolated):
    done = script(
        """
        import logging, os, psutil, ray, sdfl_dist, sdfl_dist.runners.ray.worker_group
        from ray.cluster_utils import Cluster

        sdfl_dist.runners.ray.worker_group.QUIET_WAIT = 1
        cluster = Cluster(True, head_node_args={"num_cpus": 0, "include_dashboard": False})
        node = cluster.add_node(num_cpus=1)
        ray.init(address=cluster.address)

        class Repair(logging.Handler):
            def emit(self, record):
                if "No worker is left" in record.msg:
                    print(record.msg)
                    cluster.add_node(num_cpus=1)

        def lose_the_node(intermediate_result):
            if intermediate_result.nit == 2:
                cluster.remove_node(node)

        def model(x, rng):
            return (x[0] + rng.normal()) ** 2

        logging.getLogger("sdfl_dist").addHandler(Repair())
        options = {"budget": 100, "rng": 1}
        result = sdfl_dist.minimize(model, [3], callback=lose_the_node, **options)
        calm = sdfl_dist.minimize(model, [3], workers=0, **options)
        assert result.nrerun and result.fun == calm.fun
        ray.shutdown()
        cluster.shutdown()
        """
    )
    assert "No worker is left" in done.stdout
