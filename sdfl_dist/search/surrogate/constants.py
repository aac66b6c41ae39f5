"""The surrogate's tuning constants, each with its reason. Its priors are in `kernel.py`."""

# --- bad_days.py ---
LOSS_REACH = 4.0  # half-widths of the ground covered, beyond which their cost is taken as level
CHANCE_SLOPES = (0.02, 0.5, 2.0)  # priors, in logits over the ground: level, a trend, an edge
MOST_SIZES = 96  # of the latest losses, whose fit costs their number cubed
SIZE_SLOPES = (0.15, 0.5, 1.5)  # priors, of the log size over the ground
SIZE_BEND = 0.5  # of its curved part, over its slope: a few losses show little more than a trend
SIZE_LENGTH = 2.0  # of that part, in half-widths of the ground
SEED_SCATTERS = (1e-3, 0.2)  # variances of the log size between seeds: fixed, or random
OWN_SCATTERS = (1e-6, 1e-3, 0.03, 0.3)  # the same between calls, from exact pairing to none

# --- chance.py ---
# The prior, in logits and steps.
LOGIT_LEVEL, LOGIT_SLOPE, LOGIT_BEND, LOGIT_LENGTH = 2.0, 1.2, 1.5, 2.5
SIZES = (1.0, 2.5, 6.0)  # of the prior, of which the likeliest is taken
UNIT = 2.0  # logits, so that its values are of a size near 1
STEEPEST_LOGIT = 1.4  # logits over a step
CHANCE_CAUTION = 1.2  # standard errors in the search; on the limit itself, calls show no safe side
UNSEEN_EVENTS = (
    3.0  # events that have not shown are taken to be so many times as likely, for the errors
)

# --- functions.py ---
NUDGE = 1e-6  # steps, or a response's standard deviations

# --- kernel.py ---
LEVEL = 10.0  # the variance of the constant term
LENGTH, WAVE_LENGTH = 2.0, 1.3  # steps; the first is the prior's, of the smooth term
KNEE = 0.5  # the prior's mean of the warp's log knee
UNPAIRED = 1e-3  # no simulator pairs its calls exactly as modelled
JITTER = 1e-11  # the first addition to a diagonal: a little above rounding

# --- likelihood.py ---
LONGEST_STEP = 2.0  # of a Newton step, in the logarithms
DAMPING = 0.1  # added to the information, for terms of which the samples say nothing
KNEE_NUDGE = 1e-4  # for the slope by the knee
ENOUGH = 0.3  # of log posterior; an iteration that gains less is the last
LOG_VARIANCES = (-24.0, 8.0)  # from rounding error to far beyond the values' range
METRIC_SPREAD, SLANT_SPREAD, KNEE_SPREAD = 1.8, 0.5, 3.0  # of the priors
MOST_SLANTED = 12  # variables; with more, the smooth term's axes are the coordinates

# --- losses.py ---
RECENT = 48  # samples that set the usual level and scatter: about three rounds
FAR_ABOVE = 8.0  # median deviations; normal noise never gets there
QUARTILE_OVER_MEDIAN = 1.7  # of the deviations of normal noise
BLOW_UP = 2000.0  # times the gain so far, or the ordinary range: beyond it a value is a penalty
EXPLODING = 100.0  # the highest of those over the lowest; a fixed penalty has no such spread
FINE = 0.1  # of a loss; a place that is higher on ordinary days is bad anyway
SUSPECT = 3.0  # squared steps, within which a bowl's own rise is no excuse for a high call
MOST_SUSPECTS = 2  # that a round runs again

# --- misfit.py ---
MIXTURES = 4  # of the outputs, to which the hyperparameters are fitted
MISFIT_KNEE = 3.0  # times the usual misfit near the centre; larger ones are compressed
LARGEST_RESIDUAL = 1e100  # of a residual, whose square must be finite
FREEDOM = 96  # degrees, at most, behind the simulator's scatter
SHOWN_EXACT = 6  # such degrees without any scatter, which whole numbers seldom give by chance
LEAST_SCATTER = 1e-3  # of an output's variance over the points near by
SLOPE_NOISE = 0.5  # the weight of the squared noise in the noise of the sum
POOLED = 0.45  # of that noise, since many outputs show a slope better than their sum does

# --- process.py ---
FITTED, MOST_FITTED = 128, 288  # samples to which the hyperparameters are fitted
BELIED = 2.0  # a mean square residual, which is 1 for a model that fits
# Compressing the noise itself would bias the mean, and bias matters more as calls add up.
CLEAR_OF_NOISE, HIGHEST_FLOOR, HIGHEST_KNEE = 0.45, 30.0, 1e12
PROBES, FAITHFUL_KNEE = 1.5, 3.0  # steps; times the usual rise within them
SHARED, SHARED_SIZE = 3.0, 0.25  # shared over unshared noise; a probe's noise over the range

# --- samples.py ---
CONTRASTS = 4  # kept of a point's replications; more would say little more about the noise
MOST_VALUES = 256  # calls of one sample that show its tail
BAD_SEED = 2.0  # failures in all, for a seed that fails at every point; more would draw a wall
LARGEST = 1e290  # sums of values must not overflow
NEAR = 2.0  # steps, within which the newest points count first, and not the nearest
CORE, FARTHEST, MIDDLE = 96, 100.0, 10.0  # rows that may lie so many steps away; the others' limit
AGEING = 0.02  # of a point's distance, for each round since

# --- tails.py ---
LEAST_SPREAD = 0.3  # of the mean one, or an estimate near 0 would make ordinary days look extreme
TAIL_NOISE = 0.2  # of its noise counts for the steps, since it is mostly pooled over all the points
MOST_ABSORBED = 0.5  # of a sample's noise, that the level is taken to have followed

# --- walls.py ---
USUAL = 0.4  # the quantile of the rises that is taken to be no penalty
STEEP, PENALTY = 1e3, 30  # a penalty is so many times the usual rise, or the next lower one
CLIFF = 2.0  # times the next lower height
# The prior: logits a step, logits of the curved parts, and their length in steps.
SHARPNESS, WALL_BEND, WALL_LENGTH = 10.0, 6.0, 2.5
EVIDENCE, OCCAM = 3.0, 0.3  # log odds that failures go with the place; the weight of complexity
ALLOWED = 0.2  # of the chance of failure beyond a wall
WALL_NEAR = 3.0  # steps
ROOM = 1.0  # logits, for moves along a wall from a point that lies on it
SHARP = 0.8  # a chance of failure beyond a wall, above which a value shows that a point is clear
OFFSETS = 6.0  # times the noise of a call: how far apart the levels of two rounds may be
START_CALLS = 60  # at most, to learn whether calls fail there too

# --- warp.py ---
NEAR_POINTS = 48  # or three for each variable; they set the scale
CLOSE, KNEE_ROOM = 0.7, 0.3  # steps; times the range of the values within them
LEAST_KNEE, TIED_KNEE = 0.5, 5.0  # spreads
HIGHEST = 1e100  # spreads; its square must be finite
STEEPEST = 40.0  # knees, beyond which no mean is taken at its word
