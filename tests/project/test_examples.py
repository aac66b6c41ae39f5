import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def lowest_gain(printed):
    return float(re.search(r"improvement: .*interval (\S+) to", printed)[1])


@pytest.mark.long
def test_clinic(script):
    assert lowest_gain(script((ROOT / "examples/clinic.py").read_text()).stdout) > 0


@pytest.mark.long
def test_epidemic(script):
    printed = script((ROOT / "examples/epidemic.py").read_text()).stdout
    low, high = map(float, re.search(r"days_ill = .*interval (\S+) to ([\d.]+)", printed).groups())
    assert 4 < low < 6 < high < 9


@pytest.mark.long
def test_policies(script):
    printed = script((ROOT / "examples/policies.py").read_text()).stdout
    assert "x: rule=shortest first" in printed and lowest_gain(printed) > 0


@pytest.mark.long
def test_paper(script):
    printed = script((ROOT / "examples/paper.py").read_text()).stdout
    assert float(re.search(r"improvement: (\S+)\n", printed)[1]) > 12  # the noise cancels


def test_inventory(script):
    pytest.importorskip("simopt")  # in the benchmarks extra
    assert lowest_gain(script((ROOT / "examples/inventory.py").read_text()).stdout) > 0
