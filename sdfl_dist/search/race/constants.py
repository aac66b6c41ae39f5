"""The race's constants, each with its reason. `benchmarks.quality.designs` measures them."""

# --- bounds.py ---
LOOKING = 8.0  # times log(calls): so much smaller a risk at each look makes up for all the looks
FEWEST = 4  # calls that bound a mean
LONGER = 1.5  # for each unit of a mean's skewness, by which a bound on the long side grows
UNSEEN = 2.0  # events that calls which are mostly equal are taken to have missed
BEND = 3.0  # standard errors, within which a kink or a curve of the goal counts
ROUNDING = 1e-12  # of the values

# --- standings.py ---
FEWEST_SHARES = 4  # of the risk, so that a race of two has some in hand for skewed noise
FAILURES = 12  # in a row from the first, after which a design is given up
OUTLIER, BAD_DAY = 3.5, 10.0  # of the leader's usual spread
PROBABLY = 0.5  # of the room that would show it, with which a design probably meets a constraint

# --- risks.py ---
RISK_LOOKING = 3.0  # as LOOKING, but fewer looks count: the worst days seldom change

# --- forecasts.py ---
BORROWED = 3.0  # calls' worth of the other designs' noise and pairing
DOUBT = 1.0  # standard errors, by which a design with fewer calls must lead

# --- shares.py ---
UNIT, WIDEST = 16, 4096  # calls in a round
OPENING = 4  # times the calls that all designs get at first, which the budget must hold
LEAST_GAP = 0.7  # standard errors, since a gap that seems to be nothing may well be as large
GROWTH = 0.12  # of the calls so far, for a round
WINNERS_CALLS = 64  # show a bad day that comes once in twenty, 19 times in 20
RISK_WINNERS_CALLS = 256  # the same for one in 85, since a CVaR or a spread weighs such days more
LOSERS_CALLS, LOSERS_SHARE = 32, 0.25  # the same for a good day in ten; of the budget, at most
WINNERS_SHARE = 0.05  # of the calls so far, until the leader has those
WIDEST_BOUND = 3.0  # over the forecast's error; a wider one will soon narrow as the calls come
CONFIRMING = 0.4  # of a round, for a leader that is not yet shown to meet the constraints
CLEARING = 0.15  # of a round, for the designs that take the fewest calls to drop
