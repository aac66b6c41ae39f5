"""The usual ways to pick a design, on a table of values. All use shared seeds."""

import numpy as np

FIRST_OF_KN, FIRST_OF_OCBA = 10, 5  # replications of each design


def equal_shares(table: np.ndarray, budget: int, rng: np.random.Generator) -> int:
    days = rng.integers(table.shape[1], size=budget // len(table))
    return int(table[:, days].mean(axis=1).argmin())


def ocba(table: np.ndarray, budget: int, rng: np.random.Generator) -> int:
    """Chen's allocation, with each call given to the design that is furthest below its share."""
    days, counts = rng.integers(table.shape[1], size=budget), np.full(len(table), FIRST_OF_OCBA)
    first = table[:, days[:FIRST_OF_OCBA]]
    sums, squares = first.sum(axis=1), (first**2).sum(axis=1)
    while (more := min(max(10, budget // 100), budget - counts.sum())) > 0:
        means = sums / counts
        variances, best = ((squares - sums * means) / (counts - 1)).clip(1e-12), means.argmin()
        shares = variances / ((means - means[best]) ** 2 + 1e-12)
        shares[best] = 0
        shares[best] = np.sqrt(variances[best] * (shares**2 / variances).sum())
        wanted = shares / shares.sum() * (counts.sum() + more)
        for _ in range(more):
            k = (wanted - counts).argmax()
            value = table[k, days[counts[k]]]
            counts[k], sums[k], squares[k] = counts[k] + 1, sums[k] + value, squares[k] + value**2
    return int((sums / counts).argmin())


def kn(table: np.ndarray, tolerance: float, rng: np.random.Generator) -> tuple[int, int]:
    """Kim and Nelson's procedure at 95%, with paired variances: its pick and its calls."""
    count, seeds = len(table), FIRST_OF_KN
    first = table[:, rng.integers(table.shape[1], size=seeds)]
    covariance = np.cov(first)
    variances = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
    h_squared = (seeds - 1) * ((2 * 0.05 / (count - 1)) ** (-2 / (seeds - 1)) - 1)
    left, sums, calls = np.arange(count), first.sum(axis=1), count * seeds
    while True:
        room = (h_squared * variances / (2 * tolerance) - tolerance * seeds / 2).clip(0)
        if not (stays := (sums[:, None] - sums <= room).all(axis=1)).all():
            left, sums, variances = left[stays], sums[stays], variances[stays][:, stays]
        if left.size == 1 or not room.any():
            return int(left[sums.argmin()]), calls
        sums = sums + table[left, rng.integers(table.shape[1])]
        seeds, calls = seeds + 1, calls + left.size
