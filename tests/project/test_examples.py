import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def lowest_gain(printed):
    return float(re.search(r"improvement: .*interval (\S+) to", printed)[1])


def test_clinic(script):
    assert lowest_gain(script((ROOT / "examples/clinic.py").read_text()).stdout) > 0


def test_paper(script):
    assert lowest_gain(script((ROOT / "examples/paper.py").read_text()).stdout) > 12


def test_readme(script):
    source = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert lowest_gain(script(source).stdout) > 0


def test_inventory(script):
    pytest.importorskip("simopt")  # in the benchmarks extra
    assert lowest_gain(script((ROOT / "examples/inventory.py").read_text()).stdout) > 0
