"""The signals example, on the real SUMO."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

STUDY = Path(__file__).parents[2] / "examples/signals/study.toml"
BUDGET = 160

pytestmark = pytest.mark.skipif(
    not (shutil.which("sumo") and shutil.which("netconvert")),
    reason="needs SUMO's sumo and netconvert on PATH (apt install sumo)",
)


@pytest.mark.long
def test_better_signal_timings_are_found(tmp_path):
    options = ["--json", "--budget", str(BUDGET), "--workers", "2", "--run-dir", tmp_path / "run"]
    done = subprocess.run(
        [sys.executable, "-m", "sdfl_dist", "run", STUDY, *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["improvement_interval"][0] > 0
    assert result["nfev"] <= BUDGET
    assert (result["nfail"], result["notes"]) == (0, [])  # a note would say that seeds are ignored
