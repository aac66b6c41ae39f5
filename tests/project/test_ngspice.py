"""The amplifier example, on the real ngspice, through each of the three commands."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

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


def test_power_falls_while_the_gain_is_kept(tmp_path):
    result = json.loads(command("run", STUDY, "--json", "--workers", "2", "--run-dir", tmp_path))
    assert result["fun"] == result["outputs"]["power"]["mean"] < 3 and not result["nfail"]
    gain, headroom, total = result["constraints"]
    assert gain["binding"] and abs(gain["slack"]) < 0.7 and headroom["interval"][1] > 0
    assert total["status"] == "met"
    command("report", tmp_path, "--csv")
    with open(tmp_path / "calls.csv") as file:
        calls = list(csv.DictReader(file))
    assert all(float(row["r1"]) + float(row["r2"]) <= 5e5 and row["gain"] for row in calls)
    page = (tmp_path / "report.html").read_text()
    assert '<bdi>gain &gt;= 40</bdi> <span class="tag">binding' in page and ">headroom<" in page
