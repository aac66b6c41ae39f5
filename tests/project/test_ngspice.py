"""The amplifier example, on the real ngspice, through each of the three commands."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median

import pytest

STUDY = Path(__file__).parents[2] / "examples/amplifier/study.toml"

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice on PATH")


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "sdfl_dist", *words], capture_output=True, text=True
    )
    assert done.returncode == 0 or '"violated"' in done.stdout, done.stdout + done.stderr
    return done.stdout


def test_check_shows_each_output_and_constraint():
    printed = command("check", STUDY, "--workers", "0")
    for words in ("power = ", "gain = ", ", noise ", "headroom >= 2: met", "seed: honoured"):
        assert words in printed


@pytest.mark.long
def test_power_falls_while_the_gain_is_kept(tmp_path):
    """The middle of three runs, since the margin that confirms the gain varies with the seed."""
    results = []
    for seed, workers in (("1", "2"), ("2", "0"), ("3", "0")):
        flags = "--seed", seed, "--workers", workers, "--run-dir", tmp_path / seed
        results.append(result := json.loads(command("run", STUDY, "--json", *flags)))
        assert result["fun"] == result["outputs"]["power"]["mean"] and not result["nfail"]
        assert result["constraints"][2]["status"] == "met"
    assert median(result["fun"] for result in results) < 2
    gains, headrooms, _ = zip(*(result["constraints"] for result in results), strict=True)
    assert 0 < median(gain["slack"] for gain in gains) < 2
    assert median(headroom["interval"][1] for headroom in headrooms) > 0
    folder = tmp_path / str(1 + [gain["binding"] for gain in gains].index(True))
    command("report", folder, "--csv")
    with open(folder / "calls.csv") as file:
        calls = list(csv.DictReader(file))
    assert all(float(row["r1"]) + float(row["r2"]) <= 5e5 and row["gain"] for row in calls)
    page = (folder / "report.html").read_text()
    assert '<bdi>gain &gt;= 40</bdi> <span class="tag">binding' in page and ">headroom<" in page
