"""How many replications each point of a sweep gets. The number of workers plays no part."""

import math
from dataclasses import dataclass

FIRST_SWEEPS = 200  # that the budget would buy at the first size: travel needs many cheap sweeps
LAST_SWEEPS = 20  # that it would buy at the largest: the model pools them, so more is not needed
GROWTH = 1.3  # after a sweep in which noise hid any gain
FAR = 2.0  # steps; a sweep that gains and goes this far has a way ahead, and takes a growth back
FEWEST = 2  # replications show the noise
SCARCE_SWEEPS = 8  # a budget that buys fewer at that size is better spent on more points
RARE_NOISE_SHARE = 0.02  # of the calls, to make sure that there is no noise,
RARE_NOISE_CALLS = 64  # which then miss a one-in-twenty event in 4% of runs
WHOLE_POOLS = 8  # large sizes are multiples of this, which fill common pools of workers
LARGE_POOLS = 128  # from here on, a batch just too large for a pool would cost a second round
BATCHES = 38  # in a run, for each variable; fitted to the simulated workers' runs


@dataclass
class SampleSize:
    points: int  # in a typical sweep
    calls: int = 0  # that the search has in all
    level: float = 0

    @property
    def largest(self) -> float:
        return max(FEWEST, self.calls / self.points / LAST_SWEEPS)

    @property
    def is_scarce(self) -> bool:
        return self.calls < SCARCE_SWEEPS * FEWEST * self.points

    @property
    def to_find_rare_noise(self) -> int:
        return int(max(FEWEST, min(RARE_NOISE_SHARE * self.calls, RARE_NOISE_CALLS)))

    def next(self, calls_left: int, progressed: bool, travel: float, noise_free: bool) -> int:
        """`travel` is the last sweep's move in steps, as a root mean square over the variables."""
        first = not self.level
        factor = (1 / GROWTH if travel > FAR else 1) if progressed else GROWTH
        grown = min(self.level * factor, self.largest)
        self.level = max(FEWEST, self.calls / self.points / FIRST_SWEEPS, grown)
        if noise_free:
            return 1
        if first:  # there may be no noise at all
            return int(min(self.level, 2 * FEWEST))
        if calls_left < 1.5 * self.points * self.level:  # the last sweep takes what is left
            return max(FEWEST, int(self.level / 2), calls_left // self.points)
        return _filling_pools(int(self.level))


def _filling_pools(size: int) -> int:
    if size >= LARGE_POOLS:  # 128, 192, 256, 384, 512 and so on
        grain = 1 << (size.bit_length() - 2)
        return round(size / grain) * grain
    return size - size % WHOLE_POOLS if size >= 4 * WHOLE_POOLS else size


def usable_workers(calls: int, variables: int, workers: int) -> float:
    """About how many of the workers a run without look-ahead keeps busy, on average."""
    batch = max(2 * FEWEST, calls / (BATCHES * (variables + 1.5)))
    return max(min(workers, FEWEST), workers * batch / math.hypot(workers, batch))
