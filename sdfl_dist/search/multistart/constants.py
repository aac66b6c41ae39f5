"""The tuning constants of `starts` and `choices`, each with its reason."""

import numpy as np

# --- answer.py ---
REGRET_DRAWS = 128  # from the surrogate, for the regret from other basins
OUTDONE = 5.0  # standard errors

# --- box.py ---
HALF_WIDTH = 2.5  # of the box, in the surrogate's steps
APART = 1.0  # a choice's own coordinate, so that any two choices are √2 times this apart
DECADES = 100  # upper over lower bound, from which the box is on a log scale
WIDEST, AROUND = 100, 4  # first steps: bounds further apart give way to so many around the starts
FAR_OUTSIDE = 1e3  # the surrogate's steps
FEW = 5  # ordered choices, each of which may have an optimum of its own

# --- choices.py ---
TRIES = 6  # calls for each combination, from which all of them race
BEFORE_RACE = 0.7  # of the calls, for exploring if they cannot
FOR_A_FINALIST = 16  # calls
STALLED = 6  # rounds without a gain end a search that has no noise

# --- exploration.py ---
REUSED = 200  # samples of other runs
MOST_POINTS = 64  # in a round; further calls are replications
OWN, OF_STARTS = 280, 120  # samples in the surrogate
# Points on the same seeds. With few seeds, the surrogate could take the shape for one seed's own.
SHARING, SHARING_LEVELS = 8, 4  # the second where the outputs' levels matter
SPARE = 20  # times the points, from which those are taken that meet the constraints
MULTIPLIER = 2.0  # of each excess, in the place of one that holds at a single optimum
OUTSIDE = 3.0  # half widths from the middle of the box, beyond which samples are left out

# --- landscape.py ---
OPTIMISM = 1.5  # standard errors
SEEDS, RANDOM, CANDIDATES = 24, 400, 240  # points
NEAREST, FARTHEST = 0.02, 0.25  # shares of the box
TURNS, CHILDREN = 6, 4  # of a descent
MOST_DESCENTS = 48  # to bound the driver's time
# The points on the way between two minima, where a ridge would show.
BETWEEN = np.linspace(0, 1, 11)[:, None]
RIDGE = 0.02  # of the values' spread, by which the way between two basins rises

# --- proposals.py ---
DRAWS, WINS = 128, 3  # from the surrogate; challengers get a call for so many that they win
BOLDNESS = 1.7  # times the surrogate's errors, for challengers: it has seen little of them

# --- race.py ---
SURE = 2.0  # standard errors
FEWEST_ROUNDS = 2  # before a start can be beaten
FEWEST_INFEASIBLE = 3  # before one that has found no feasible point is
SAME_BASIN, ADOPTED = 1.5, 10.0  # steps

# --- search.py ---
LAST_ROUNDS = 3  # in which no challenger could still be tried and refined

# --- shares.py ---
EXPLORING, FOR_CHOICES = 0.35, 0.2  # of the budget, and more where there are MANY other choices
MANY = 12  # other choices, from which exploring takes its largest share
FIRST = 3  # points of the first round, for each variable and each other choice
RACING = 0.3  # of the calls that exploring leaves
AMPLE, SHARE_OF_AMPLE = 600, 0.15  # calls; of those beyond, exploring takes less
WIDTH, LEAST_WIDTH = 0.4, 1.5  # usual rounds, for exploring: for each of several starts, and in all
FEWEST_EXPLORING = 4  # of exploring, that more starts leave
NARROW = 0.6  # of a usual round, for one start among several
BESIDE_PROBES = 4  # points, beside one probe for each variable
CHALLENGES = 0.5  # of a usual round, at most; twice that where there are MANY other choices
COMPARING = 0.2  # of a start's calls
FEWEST = 4  # calls that are worth a turn

# --- start.py ---
COMPARISONS = 3  # that are kept
FURTHER, RUNNING = 2.0, 8.0  # times the regret; the second for one that is running

# --- starts.py ---
STARTS_FOR_CHOICES = 4  # starts at once, if no more are asked for
NEAR = 4.0  # steps, within which a start takes calls that it did not ask for
REACH = 2.0  # steps, from which a start gets to a minimum as soon as a new one would
# Shares of the box:
SHORTEST, LONGEST, OF_LENGTH = 0.025, 0.1, 0.05  # first steps; the last for each of the surrogate's
ELSEWHERE = 0.1  # other choices have an optimum of their own
AWAY, FAR = 0.2, 0.3  # from a start: a point may be in another basin, and is worth a spare start
# Standard errors:
HOPELESS, BETTER = 3.0, 1.0
