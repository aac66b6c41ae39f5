"""A driver in a process of its own, and real signals."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import chaos
import pytest
from helpers import outcome, wait_until

from sdfl_dist import RunFolderError, load

PROGRAM = """
import os, resource, signal, sys, chaos
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
{before}
# With a time limit no call is made ahead, so none is in flight between two sweeps.
print(chaos.solve(0, run_dir="run", workers={workers}, callback={callback}, max_time=1e6))
"""
# Holds the run at its third sweep, so that a signal cannot come too late.
HOLD = "lambda intermediate_result: intermediate_result.nit == 3 and hold()"
HOLDING = "def hold():\n    open('held', 'w').close()\n    chaos.time.sleep(1000)\n"


@pytest.fixture
def start(tmp_path):
    started = []

    def start(workers=0, before="", hold=True):
        program = PROGRAM.format(
            before=HOLDING + before, workers=workers, callback=hold and HOLD or None
        )
        environment = {
            "CHAOS_LOG": str(tmp_path / "log"),
            "PYTHONPATH": str(Path(__file__).parents[1]),
        }
        driver = subprocess.Popen(
            [sys.executable, "-c", program],
            cwd=tmp_path,
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        started.append(driver)
        assert not hold or wait_until((tmp_path / "held").exists)
        return driver

    yield start
    for driver in started:
        driver.kill()
        driver.communicate()


def assert_resumes(start, tmp_path, repeated=0):
    assert start(hold=False).wait(60) == 0
    result = load(tmp_path / "run")
    assert outcome(result) == outcome(chaos.solve(0, workers=0))
    assert len((tmp_path / "log").read_text().split()) == result.nfev + repeated


@pytest.mark.parametrize("workers", [0, 2])
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_killed_run_resumes_and_repeats_no_call(start, tmp_path, workers, number):
    driver = start(workers)
    driver.send_signal(number)
    assert driver.wait(30) == -number
    if workers and number == signal.SIGTERM:
        assert "resumes from" in driver.stderr.read()
    assert_resumes(start, tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("workers", [0, 2])
def test_ctrl_c_gives_the_result_so_far(start, tmp_path, workers):
    driver = start(workers)
    os.killpg(driver.pid, signal.SIGINT)
    printed, errors = driver.communicate(timeout=60)
    assert "interrupted" in printed and "in 3 sweeps" in printed and not errors
    assert_resumes(start, tmp_path)


def test_exit_from_the_callers_own_handler_is_no_failed_call(start, tmp_path):
    before = (
        "signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))\n"
        "chaos.time.sleep = lambda _: os.path.exists('log') and signal.raise_signal(signal.SIGTERM)"
    )
    assert start(before=before, hold=False).wait(60) == 7
    assert_resumes(start, tmp_path)


def test_second_driver_is_refused_while_the_first_lives(start, tmp_path):
    start()
    with pytest.raises(RunFolderError, match="Another process"):
        chaos.solve(0, run_dir=tmp_path / "run", workers=0)
    assert load(tmp_path / "run").nit == 3


def test_full_disk_stops_the_run_and_the_folder_resumes(start, tmp_path):
    driver = start(before="resource.setrlimit(resource.RLIMIT_FSIZE, (15000, 15000))", hold=False)
    assert "RunFolderError: Cannot write to the run folder" in driver.communicate(timeout=60)[1]
    made = len((tmp_path / "log").read_text().split())
    unrecorded = made - load(tmp_path / "run").nfev
    assert made > 10 and unrecorded <= 1
    assert_resumes(start, tmp_path, repeated=unrecorded)


@pytest.mark.parametrize(
    "number", [1, *(pytest.param(k, marks=pytest.mark.long) for k in (2, 3, 4))]
)
def test_chaos(number, tmp_path):
    assert chaos.play_round(number, tmp_path)["driver kills"]
