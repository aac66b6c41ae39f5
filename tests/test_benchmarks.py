"""The benchmarks are too slow to run here, so this only keeps them from falling behind the code."""

import subprocess
import sys
from pathlib import Path

IMPORT_ALL = """
import importlib, pkgutil
import benchmarks

for module in pkgutil.walk_packages(benchmarks.__path__, "benchmarks."):
    try:
        print(importlib.import_module(module.name).__name__)
    except ModuleNotFoundError as error:  # the peers are in an extra of their own
        if error.name.partition(".")[0] in ("benchmarks", "sdfl_dist"):
            raise
"""


def test_they_import():
    root = Path(__file__).parent.parent  # in a process apart, as they set environment variables
    done = subprocess.run([sys.executable, "-c", IMPORT_ALL], cwd=root, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert b"benchmarks.performance.scaling" in done.stdout.split()
