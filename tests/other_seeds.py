"""For tests of what a random search usually achieves.

Another processor rounds differently, and then takes another path, just as another seed would. So no
such test may rest on one path.
"""

import functools
import os
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from sdfl_dist.problem.calls.seeds import Seeds
from sdfl_dist.problem.domain import space

FIRST = int(os.environ.get("SDFL_TEST_SEEDS", 0))
MISSES = os.environ.get("SDFL_TEST_MISSES")  # a file, which gets a line for each first miss
FURTHER, ALLOWED = 5, 1
STEP_SHARES = ("START_SHARE", "BOX_SHARE")


@contextmanager
def seeds_shifted_by(shift):
    """Every run gets other seeds and, for the sake of those without noise, nudged first steps."""

    def shifted(self, *args):
        real(self, *args)
        self.keys = np.random.default_rng([shift, *self.keys.ravel()]).integers(
            2**31, size=self.keys.shape, dtype=np.uint64
        )

    real = Seeds.__init__
    shares = {name: getattr(space, name) * (1 - 1e-4 * shift) for name in STEP_SHARES}
    with (
        patch.object(Seeds, "__init__", shifted if shift else real),
        patch.multiple(space, **shares),
    ):
        yield


def usually(test):
    """The test holds on its own seeds, or else on four of five further sets of them.

    `test_anywhere.py` checks that few tests ever need the further sets.
    """

    @functools.wraps(test)
    def judged(**fixtures):
        misses = []
        for attempt in range(1 + FURTHER):
            if attempt and "tmp_path" in fixtures:
                fixtures["tmp_path"] /= "again"
                fixtures["tmp_path"].mkdir()
            try:
                with seeds_shifted_by(100 * FIRST + attempt):
                    test(**fixtures)
            except AssertionError as miss:
                if not misses and MISSES:
                    with Path(MISSES).open("a") as file:
                        print(os.environ["PYTEST_CURRENT_TEST"], file=file)
                misses.append(miss)
            if not misses:
                return
            if len(misses) > 1 + ALLOWED:
                raise misses[0]

    return pytest.mark.random_search(judged)
