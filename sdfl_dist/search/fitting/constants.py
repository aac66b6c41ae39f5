"""The constants of a fit without noise, each with its reason.

A variable's size is its own value, or a part of its first step if that is more.
"""

# --- steps.py ---
ACCELERATION = 0.75  # of a step, at most, for bending it along a curved valley
LEAST_SIZE = 0.1  # first steps

# --- probes.py ---
FIRST_PROBE, LONGEST_PROBE = 0.01, 0.3  # first steps; sizes
LONGER = 1e4  # times the last probes, at most
ONE_SIDED = 1e-11  # of the outputs' spread: with more noise, probes go both ways
LINE, SPACING = 7, 3e-3  # points in a row that show the noise; of the spread, between two of them

# --- marquardt.py ---
FIRST_RADIUS, LARGEST_RADIUS = 1.0, 10.0  # sizes
SHORTER = (1 / 4, 1 / 20)  # of the main step, for the rival steps
SHORT_STEP = 0.02  # sizes; further off, the outputs and their rounding may be of another order
TO_FLOOR = 0.03  # of a step: the way back to a valley's floor
GOOD, POOR = 0.6, 0.2  # of a step's expected gain
GROW, SHRINK = 2.5, 4.0  # the radius, after a good step and after one that has lost
ASTRAY = 3  # rounds without a better point, after which it returns to the best
HUGE = 1e50  # a residual that counts as a failure, since its powers would overflow
DONE = 1e-11  # of the sum of squares: a smaller gain is none
STALLED, SLOW = 6, 1e-10  # rounds in which it falls by less than this share

# --- search.py ---
SMALL_NOISE = 0.03  # of sigma
NEAR_ENOUGH = 0.1  # of the variance of one datum, as a gain that is left
RESTARTS, CLEARLY_LOWER = 2, 0.9  # from points that the sweeps have found; of the sum of squares
FEWEST_ROUNDS, AMPLE_ROUNDS = 8, 15  # that the calls allow: for a fit; for one from the start
FEWEST_TO_FINISH, AMPLE_TO_FINISH = 1.5, 3  # the same, after the sweeps have moved the integers
CATCHING_UP = 12  # rounds, in which a later fit must get below the best
SAME = 1e-6  # of the sum of squares
TRACED = 16  # points in a round that traces the parameters that fit
FEWEST_TRACES, MOST_TRACES = 4, 10  # such rounds, along a ridge
FOR_RIDGE = 0.15  # of a noisy search's calls
WELL_PREDICTED, FEW_MISSES = 0.5, 0.15  # variances of one datum; of the traced points

# --- findings.py ---
LEAST_SLOPE_ERROR = 1e-8  # of a slope
