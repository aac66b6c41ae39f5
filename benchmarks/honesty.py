"""What `minimize` reports on pure noise, whose truth is 0: `python -m benchmarks.honesty`."""

import numpy as np

from sdfl_dist import Adaptive, Paper, minimize

RUNS = 200


def noise(x, seed):
    return np.random.default_rng([seed, *x.view(np.uint32)]).normal()


if __name__ == "__main__":
    for method in (Adaptive(), Paper()):
        options = {"method": method, "budget": 400, "workers": 0, "progress": False}
        results = [minimize(noise, [1, 2], rng=i, **options) for i in range(RUNS)]
        covered = np.mean([r.interval[0] <= 0 <= r.interval[1] for r in results])
        claimed = np.mean([r.improvement_interval[0] > 0 for r in results])
        print(
            f"{type(method).__name__}: mean of fun {np.mean([r.fun for r in results]):+.3f}, "
            f"interval covers 0 in {covered:.1%}, gain claimed in {claimed:.1%}"
        )
