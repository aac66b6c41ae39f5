"""The tuning constants of the findings, each with its reason."""

import numpy as np

# --- binding.py ---
DROPPED = 1e6  # taken off an excess, so that it never counts

# --- idleness.py ---
LINE = 9  # points from one end of a variable's range to the other
COVERED = 0.5  # of the way to each end, which calls must have gone
OPEN_END = 3.0  # first steps, to the end of the range where there is no bound

# --- emulator.py ---
LENGTHS = (0.5, 1.0, 2.0, 4.0, 8.0)  # of the points' spread
NUGGETS = 10.0 ** np.arange(-12, 3)

# --- plausible.py ---
SAMPLES, CANDIDATES, ATTEMPTS = 200, 250, 8
PASSES = 20  # of Gibbs' method
OPEN_RIDGE = 3.0  # sizes, where no bound ends it
STRAIGHT = 0.08  # sizes, within which a ridge has no room to bend
HOPS, SHORTEST_HOP, LONGEST_HOP = 25, 0.02, 0.4  # along a ridge; of its variables' ranges
BENDS, STIFFNESS = 4, 30.0  # steps; in variances of a datum, for a move by a whole size
FITS_AS_WELL = 1.5  # variances of a datum
MOST_KNOWN, COMPONENTS = 200, 20  # points; mixtures of the outputs

# --- residuals.py ---
CORRELATED, NULL_DRAWS = 0.012, 2000  # the chance that independent errors get the note
FEWEST_PAIRS, FEWEST_RUNS = 5, 8
SIZABLE = 0.02  # of sigma squared; smaller residuals are of data without errors
SCATTER_CHANCE, SCATTER_MARGIN = 0.002, 1.3  # the margin is for a scatter that is estimated
OUTLYING, UNMATCHED = 12.0, 0.05  # of an output's scatter, and of its observation

# --- inference.py and linear_fit.py ---
QUANTILE = 0.975  # for an interval of 95%
UNSEEN = 1.5  # a direction's curvature, over what the noise in the slopes alone would give
LEAST_CURVATURE = 0.1  # of that
MOST_CURVATURE = 1.0  # of that too, which rounding may have hidden
NOISY_CURVATURE = 4.0  # the same for noise: slopes of two standard errors
WIDE = 0.5  # sizes either way: an interval that leaves a variable open
FAR_FROM_FIT = 6.0  # variances of a datum that a step would still gain
RESOLVED = 100.0  # times the rounding, below which residuals show no error of the data
CONFOUNDED = 400.0  # the factor by which other variables raise one's variance
INVOLVED = 0.05  # an entry of the projection on such directions
ROUNDING = 1e-10  # of the largest curvature; less is none

# --- prices.py ---
NEARLY = 0.2  # steps from a constraint on the variables, which doubt may have kept the answer off
CLEAR_SIGN = 2.0  # standard errors, for a slope across such a constraint
CLEAR_PRICE = 4.0  # the same for its size, which is then right within a factor of two
NUDGE = 0.05  # steps, for a slope

# --- prospect.py ---
DRAWS = 64  # from the surrogate, for a mean that is good to about an eighth
REACH = 1.5  # times the cloud from which a round's proposals come
ALONG = np.array([0.3, 0.7, 1.5, 3.0])  # steps either way along each variable

# --- rare_losses.py ---
LOSS_DRAWS = 400  # ten of them lie beyond each end of an interval

# --- sensitivity.py ---
MULTIPLES = np.array([0.15, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4.5, 6])  # of the step, either way
CLOSE, TRUSTED, CLEAR = 1.5, 3, 2.0  # steps; beyond the second, a change must be so many errors
WIDER = 2.0  # times the step, from which a wider view takes over
# In first steps: a shorter step would tell a reader nothing, and no idle variable's is narrow.
SHORTEST, NARROW = 0.02, 0.3
SHOWS = 3.0  # standard errors; at 2.2, one idle variable in six showed an effect somewhere
SLIGHT = 0.01  # of the largest effect of any variable
# The surrogate's own errors leave out that its form may be wrong. These shares of a change make up
# for it: for each step away, and for each factor e by which the warp has compressed it.
FOR_DISTANCE, FOR_WARP = 0.1, 0.2

# --- wider_view.py ---
NOTICEABLE = 0.004  # of the gain so far, over one step; a few steps then span what is about as good
INSIDE = 1.5  # of the view's steps
BLURRED = 0.1  # of those steps; failures so near the answer would hide which side the wall is on
KEPT, PER_VARIABLE = 64, 8  # samples
LARGEST_VIEW = 700  # samples in all; a fit's memory goes with their number squared
