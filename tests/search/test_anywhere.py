"""The tests of the random search hold on other seeds, and with other processors' rounding."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import bowl, run
from other_seeds import usually

ROOT = Path(__file__).parents[2]
NO_AVX512 = "X86_V4 AVX512_ICL AVX512_SPR"
PROCESSORS = {
    "this one": {},
    "AVX2": {"OPENBLAS_CORETYPE": "Haswell", "NPY_DISABLE_CPU_FEATURES": NO_AVX512},
    "SSE": {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": f"X86_V3 {NO_AVX512}"},
}


@pytest.mark.long
@pytest.mark.timeout(1800)
@pytest.mark.parametrize(("seeds", "processor"), list(enumerate(PROCESSORS, 1)))
def test_they_hold_and_nineteen_in_twenty_at_the_first_try(seeds, processor, tmp_path):
    if PROCESSORS[processor] and platform.machine() != "x86_64":
        pytest.skip("names the instruction sets of x86-64")
    (misses := tmp_path / "misses").touch()
    settings = {"SDFL_TEST_SEEDS": str(seeds), "SDFL_TEST_MISSES": str(misses)}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-m", "random_search and not long"],
        env=os.environ | PROCESSORS[processor] | settings,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    passed = int(re.search(r"(\d+) passed", done.stdout)[1])
    assert len(misses.read_text().splitlines()) <= passed / 20, misses.read_text()


@pytest.mark.parametrize(
    ("outcomes", "holds"), [("y", True), ("nyynyy", True), ("nynyn", False), ("nnn", False)]
)
def test_a_miss_takes_four_of_five_further_runs_which_all_differ(outcomes, holds):
    def test():
        values.append(run(bowl, [3], budget=8).fun)
        assert outcomes[len(values) - 1] == "y"

    values = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("other_seeds.MISSES", None)
        if holds:
            usually(test)()
        else:
            pytest.raises(AssertionError, usually(test))
    assert len(set(values)) == len(outcomes)
