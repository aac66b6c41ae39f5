"""`sdfl-dist status`, and a report on a run that is going."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import bowl, outcome, run, wait_until

from sdfl_dist import Study, load
from sdfl_dist.api.status import status_of
from sdfl_dist.cli import main

COMMAND = Path(sys.executable).with_name("sdfl-dist")
STUDY = """budget = 200
seed = 1
executor = "threads"
workers = 2
[variables]
a = { start = 3.0 }
[simulator]
python = "model.py:simulate"
"""
MODEL = """
import itertools, os, time
calls = itertools.count()
def simulate(a, rng):
    if next(calls) >= 100:
        while os.path.exists("hold"):
            open("held", "w").close()
            time.sleep(0.01)
    time.sleep(0.01)
    return (a - 1) ** 2 + rng.normal()
"""


@pytest.fixture
def status(capsys):
    def of(folder, *flags):
        assert main(["status", str(folder), *flags]) == 0
        printed = capsys.readouterr().out
        return json.loads(printed) if flags else " ".join(printed.split())

    return of


@pytest.fixture
def held(tmp_path):
    """A run that stands still after 100 calls, until the file `hold` is gone."""
    for name, text in {"s.toml": STUDY, "model.py": MODEL, "hold": ""}.items():
        (tmp_path / name).write_text(text)
    with subprocess.Popen([COMMAND, "run", "s.toml"], cwd=tmp_path) as driver:
        journal = tmp_path / "s.run/calls.jsonl"
        assert wait_until((tmp_path / "held").exists)
        assert wait_until(lambda: journal.read_text().count("\n") == 100)
        yield driver
        driver.kill()


def files(folder):
    own = (each for each in folder.iterdir() if each.name != "lease")
    return {each.name: (each.stat().st_mtime_ns, each.read_bytes()) for each in own}


def test_a_run_is_running_then_stopped_then_finished(held, status, tmp_path):
    folder, before = tmp_path / "s.run", files(tmp_path / "s.run")
    found = status(folder, "--json")
    counts = [found[name] for name in ("state", "nfev", "nfail", "budget", "calls_left", "workers")]
    assert counts == ["running", 100, 0, 200, 100, 2] and 0 < found["busy"] <= 1
    assert found["seconds_left"] >= 100 * 0.01 / 2 and found["provisional"]
    low, high = found["interval"]
    assert low <= found["fun"] <= high and low < high
    words = status(tmp_path / "s.toml")
    assert re.search(r"is running.*100 made, none failed, 100 of 200 left.*about .* left", words)
    assert re.search(r"2, busy for \d+%.*best so far: a=.* to .*a rough estimate", words)
    assert files(folder) == before

    held.send_signal(signal.SIGSTOP)  # as when compiled code holds the whole process up
    os.utime(folder / "lease", (0, 0))
    assert status(folder, "--json")["state"] == "running"
    held.kill()
    held.wait()
    assert "stopped" in status(folder) and status(folder, "--json")["seconds_left"] is None

    (tmp_path / "hold").unlink()
    subprocess.run([COMMAND, "run", "s.toml"], cwd=tmp_path, check=True)
    found, result = status(folder, "--json"), load(folder)
    assert found["state"] == "finished" and found["interval"] == list(result.interval)
    assert "better than the start" in status(folder) and "95% interval" in status(folder)


def test_a_driver_on_another_host_is_known_by_its_lease(held, status, tmp_path):
    copy = shutil.copytree(tmp_path / "s.run", tmp_path / "copy")
    (lease := copy / "lease").write_text(lease.read_text().replace(os.uname().nodename, "far"))
    assert status(copy, "--json")["state"] == "running"
    os.utime(lease, (time.time() - 60,) * 2)
    assert status(copy, "--json")["state"] == "stopped"


def test_a_watched_report_follows_the_run_to_its_end(held, tmp_path):
    page = tmp_path / "s.run/report.html"
    with subprocess.Popen([COMMAND, "report", "s.run", "--watch"], cwd=tmp_path) as watcher:
        try:
            assert wait_until(page.exists)
            early = page.read_text()
        finally:
            (tmp_path / "hold").unlink()
        assert watcher.wait() == held.wait() == 0
    assert 'http-equiv="refresh"' in early and "The run is running" in early
    assert "provisional, roughly" in early and "100 left, for about" in early
    assert "refresh" not in page.read_text() and "better than the start" in page.read_text()
    alone = run(lambda a, rng: (a - 1) ** 2 + rng.normal(), {"a": 3.0}, budget=200)
    assert outcome(load(tmp_path / "s.run")) == outcome(alone)


def test_a_study_waits_for_its_replies(status, tmp_path):
    with Study([3], budget=50, run_dir=tmp_path) as study:
        assert status(tmp_path, "--json")["state"] == "running"
        first, _ = study.ask(2)
        study.tell(first.id, None)
    assert "waits to be told of 1 call" in status(tmp_path) and "1 failed" in status(tmp_path)
    assert status(tmp_path, "--json")["pending"] == 1 and main(["report", str(tmp_path)]) == 0


@pytest.mark.parametrize("folder", sorted((Path(__file__).parents[1] / "run_folders").iterdir()))
def test_every_released_folder_has_a_status(status, folder):
    found, result = status(folder, "--json"), load(folder)
    assert found["state"] == ("stopped" if result.status == 4 else "finished")
    assert found["nfev"] == result.nfev and f"{result.nfev:,} made" in status(folder)


def test_a_folder_without_a_run_is_named(tmp_path, capsys):
    assert main(["status", str(tmp_path / "none")]) == 5
    assert "There is no run in" in capsys.readouterr().err


def test_the_running_range_holds_the_truth_where_shared_seeds_make_the_value_jump(tmp_path):
    holds = []

    def look(x):
        low, high = status_of(folder).interval
        holds.extend([low <= (x[0] - 1) ** 2 <= high] * (low < high))

    for seed in range(5):
        folder = tmp_path / str(seed)
        noisy = lambda x, rng: (x[0] - 1) ** 2 + 3 * rng.normal()  # noqa: E731
        run(noisy, [3], rng=seed, budget=250, run_dir=folder, callback=look)
    assert len(holds) > 40 and sum(holds) > 0.8 * len(holds)


def test_the_bar_shows_the_range(capsys):
    run(bowl, [3, 3], progress=True)
    assert re.search(r"estimate \S+ \(\S+ to \S+\)\]", capsys.readouterr().err)
