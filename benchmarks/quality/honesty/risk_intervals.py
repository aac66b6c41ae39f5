"""How often the intervals of `quantile`, `cvar` and `std` hold the truth, at few calls.

`python -m benchmarks.quality.honesty.risk_intervals`

A cell is the coverage in percent, and a star marks intervals with an open end.
"""

from collections.abc import Callable

import numpy as np

from sdfl_dist.problem.calls.confirmation import TAIL
from sdfl_dist.problem.goals.expressions import risks_in
from sdfl_dist.problem.goals.parsing import Parser
from sdfl_dist.problem.goals.risk import measure, value_and_effects

Noise = Callable[[np.random.Generator, int], np.ndarray]
NOISES: dict[str, Noise] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "Student's, 5 degrees": lambda rng, n: rng.standard_t(5, n),
    "counts": lambda rng, n: rng.poisson(2, n).astype(float),
    "0 on 70% of days": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.3),
    "a loss on 8% of days": lambda rng, n: rng.normal(size=n) + 10 * (rng.random(n) < 0.08),
    "a loss on 3% of days": lambda rng, n: rng.normal(size=n) + 10 * (rng.random(n) < 0.03),
}
SIZES = {
    "quantile(y, 0.95)": (20, 72, 200),
    "cvar(y, 0.9)": (10, 36, 72, 200),
    "cvar(y, 0.95)": (20, 72, 200, 1000),
    "std(y)": (5, 10, 20, 50, 200),
}
RUNS, MANY = 2000, 2_000_000


def coverage(
    text: str, noise: Noise, calls: int, runs: int = RUNS, many: int = MANY
) -> tuple[float, float]:
    """Also the median width, over the noise's standard deviation."""
    (statistic,), rng = risks_in(*Parser("", text).sides), np.random.default_rng(0)
    truth, _ = value_and_effects(statistic, population := noise(rng, many))
    found = np.array([measure(statistic, noise(rng, calls), TAIL)[1:3] for _ in range(runs)])
    holds = (found[:, 0] <= truth) & (truth <= found[:, 1])
    return float(holds.mean()), float(np.median(np.diff(found)) / population.std())


def main() -> None:
    for text, sizes in SIZES.items():
        print(f"\n| `{text}` | {' | '.join(map(str, sizes))} |\n|---|{'---:|' * len(sizes)}")
        for name, noise in NOISES.items():
            found = (coverage(text, noise, calls) for calls in sizes)
            cells = (f"{100 * share:.0f}{'*' * (width == np.inf)}" for share, width in found)
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
