"""One driver to a folder, on file systems with every kind of lock. Each driver is a process."""

import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
from helpers import bowl, fingerprint, run, wait_until

from sdfl_dist import load

DRIVER = """
import errno, fcntl, os, socket, sys, time
import numpy as np
from sdfl_dist import minimize
from sdfl_dist.store.files import lock

folder, locks, host, pause = sys.argv[1:]

def flock(*args):
    if locks != "local":  # where each host has its own
        raise OSError(getattr(errno, locks), locks)

def model(x, rng):
    time.sleep(float(os.environ["PAUSE"]))
    return np.sum((x - 1 + 0.1 * rng.normal(size=x.size)) ** 2)

fcntl.flock, socket.gethostname = flock, lambda: host
lock.RENEW_EVERY, lock.EXPIRY, os.environ["PAUSE"] = 0.1, 2.0, pause
minimize(model, [4, 3], budget=400, rng=1, workers=0, run_dir=folder)
"""


@pytest.fixture
def start(tmp_path):
    def driver(locks, host, pause=0.0):
        words = [sys.executable, "-c", DRIVER, tmp_path, locks, host, str(pause)]
        process = stack.enter_context(subprocess.Popen(words, stderr=subprocess.PIPE, text=True))
        stack.callback(process.kill)
        journal = tmp_path / "calls.jsonl"
        assert not pause or wait_until(lambda: journal.exists() and journal.stat().st_size)
        return process

    with ExitStack() as stack:
        yield driver


@pytest.mark.parametrize(
    ("locks", "host"),
    [("ENOSYS", "b"), pytest.param("ENOLCK", "a", marks=pytest.mark.long), ("local", "b")],
)
def test_a_live_driver_is_respected_and_a_dead_one_is_no_obstacle(start, tmp_path, locks, host):
    first = start(locks, "a", pause=0.3)
    assert "Another process is already running" in start(locks, host).communicate()[1]
    first.terminate()
    first.wait()
    assert start(locks, host).wait() == 0
    assert fingerprint(load(tmp_path)) == fingerprint(run(bowl, [4, 3]))


def test_a_stalled_driver_writes_nothing_once_another_has_taken_over(start, tmp_path):
    first = start("ENOSYS", "a", pause=0.3)
    first.send_signal(signal.SIGSTOP)
    assert start("ENOSYS", "b").wait() == 0
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    first.send_signal(signal.SIGCONT)
    assert "has taken over" in first.communicate()[1]
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.long
def test_of_several_that_find_a_dead_drivers_lease_one_goes_on(start):
    start("ENOSYS", "a", pause=0.3).kill()
    rivals = [start("ENOSYS", host, pause=0.3) for host in "bcd"]
    assert wait_until(lambda: sum(rival.poll() is not None for rival in rivals) == 2)
    ended = [rival for rival in rivals if rival.poll() is not None]
    assert all("Another process is already" in rival.communicate()[1] for rival in ended)
