"""How a budget is shared between the opening calls, the search and the final estimate."""

import math

FINAL_SHARE = 0.04  # of the budget, for each of x and x0
FINAL_PER_ROOT = 1.5  # large runs need a smaller share for a useful error bar
SMALL_SHARE, SMALL_PER_ROOT = 0.06, 0.6  # small ones a larger, to see any skew
OPENING_CALLS = 4  # if this many fail at x0, the simulator is taken to be broken
FEWEST_PAIRS = 2  # an interval needs two
DEFAULT_CALLS_PER_VARIABLE = 500


def default_budget(variables: int) -> int:
    return DEFAULT_CALLS_PER_VARIABLE * (variables + 1)


def final_pairs(calls: int) -> int:
    """Replications of each of x and x0 in the final estimate of a run this long."""
    pairs = max(FINAL_SHARE * calls, min(SMALL_SHARE * calls, SMALL_PER_ROOT * calls**0.5))
    return max(FEWEST_PAIRS, math.ceil(min(pairs, FINAL_PER_ROOT * calls**0.5) - 1e-9))


def turns(calls: int, workers: int) -> int:
    """The calls that the busiest worker makes of a batch. Fewer than workers take no less time."""
    return -(-calls // workers)


def opening_calls(plan: int) -> int:
    """At x0, before the search, if they work."""
    return min(OPENING_CALLS, final_pairs(plan), plan)
