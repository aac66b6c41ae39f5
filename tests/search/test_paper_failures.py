"""The paper's method where calls fail."""

import numpy as np
import pytest
from helpers import noise_free, run

from sdfl_dist import Paper


@noise_free
@pytest.mark.parametrize("rate", [0.02, 0.1])
@pytest.mark.parametrize("noise", [0, pytest.param(0.1, marks=pytest.mark.long)])
def test_sporadic_failures_do_not_stall_it(rate, noise):
    def gaps(rate):
        def flaky(x, rng):
            value = np.sum((x - 1) ** 2) + noise * rng.normal()
            return None if rng.random() < rate else value

        runs = (run(flaky, [4, -2], method=Paper(), budget=2000, rng=k) for k in range(20))
        return np.array([np.sum((result.x - 1) ** 2) for result in runs])

    assert gaps(rate).mean() <= 1.5 * gaps(0).mean() + 1e-6  # of a start at 18


def test_survivors_do_not_lure_it_into_a_region_that_crashes():
    def treacherous(x, rng):
        noise = rng.normal()
        return None if x[0] < 2 and noise > 0 else (x[0] - 2.2) ** 2 + noise

    ends = [run(treacherous, [4], method=Paper(), budget=2000, rng=k).x[0] for k in range(10)]
    assert min(ends) >= 2
