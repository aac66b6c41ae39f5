"""The tuning constants of a trade-off, each with its reason."""

# --- search.py ---
SPREAD_SHARE, PER_VARIABLE = 0.15, 4  # of the calls, and points at least, all over the box
WIDEST = 1e4  # first steps: bounds further apart say nothing of where to look
PATIENCE = 3  # rounds without a new point to try end a search that has no noise

# --- tracing.py ---
ANCHORS = {2: 20, 3: 6}  # along each edge of the cube, by the number of objectives
# A point gives up at most 1 / blend times as much in the others as it gains in one objective.
BLEND = 0.02
MOST_BLEND = {2: 0.1, 3: 0.25}  # on a surface, many more points can seem to win by luck
UNSURE = 8.0  # the blend, over the objective's standard error as a share of the front's extent
UNSURE_TURNS = 3  # the last ones, in which that counts
NARROWEST = 0.01  # of an objective's spread over the box: the least that its unit may be
TURNS = 10  # in which the points move on the surrogate
CHILDREN = 2  # of each kind, for each point in a turn
NEAREST, FARTHEST = 0.005, 0.25  # of a move, in shares of the box
RANDOM = 300  # points from all over the box, in which other parts of the front may show

# --- forecast.py ---
DOUBT = 1.5  # standard errors against a point of the answer, or it would follow the guesses
CAUTION = 1.0  # the same inside a constraint
POWER = 0.7  # the chance that the calls at a point confirm a constraint with its margin
IN_REACH = 0.5  # of the room that the safest tried point has, which a margin may take

# --- proposals.py ---
PROPOSALS = 64  # enough for the rounds that overlap
CLOUD, HOPEFUL = 200, 80  # candidates near the front, and from all over the box
NARROW, WIDE = 0.03, 0.3  # the cloud's radii, in shares of the box
BOLDNESS = 2.0  # times the surrogate's errors: calls beside the front show best where it lies
OPTIMISM = 2.0  # standard errors
END_SHARE = 0.1  # of the calls, for each end

# --- spacing.py ---
# The weight of the front's mean squared distance from a point, beside the hypervolume. On a curve
# the two agree, but on a surface the first alone would leave out the corners.
EVENNESS = {2: 1.0, 3: 0.1}
LOOSEST = 1.1  # of the targets, so that the ends meet some
TARGETS_LOG2 = 12
NEAR = 0.04  # of the front's extent
DISTINCT = 0.8  # of its extent, over the number of points: closer ones are one
SHOWN = 1.5  # standard errors, by which an end must beat the best compromise
ROUNDING = 1e-3  # of an objective's spread over the box
