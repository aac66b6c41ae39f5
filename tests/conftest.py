import os
import subprocess
import sys
import tempfile
import textwrap

import psutil
import pytest
from hypothesis import settings

import sdfl_dist

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def no_ray_left_behind():
    os.environ.pop("RAY_ADDRESS", None)
    yield
    sdfl_dist.shutdown()


@pytest.fixture
def isolated():
    """For tests that start Ray with its own defaults, which listen on every interface."""
    if any(name != "lo" and nic.isup for name, nic in psutil.net_if_stats().items()):
        pytest.skip("needs scripts/isolated, which this system does not allow or was not used")


@pytest.fixture
def script(tmp_path):
    """Run Python source as a user's program, and return the finished process."""

    def run(source, *, before=(), env=None, check=True):
        file = tmp_path / "program.py"
        file.write_text(textwrap.dedent(source))
        done = subprocess.run(
            [*before, sys.executable, file],
            cwd=tmp_path,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            timeout=200,
        )
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The study's folder, with the user standing elsewhere."""
    folder = tmp_path / "my études; $(touch x)"
    folder.mkdir()
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.chdir(tmp_path)
    return folder
