"""The tuning constants of a sweep, each with its reason. Distances are in steps."""

import numpy as np

# --- sweep.py ---
WINDOW = 192  # samples in a sweep's surrogate, whose fit costs their number cubed
PER_VARIABLE = 24  # the same, if that is more
LARGEST_WINDOW = 600  # the same at most
KEPT = 800  # samples, for when the search comes back; they go into each checkpoint
MOST_NUMBERS = 200_000  # means in them, which limits a large calibration's memory
RARE_NOISE_SHARE = 0.02  # of the calls, to look for noise that a first round did not show
RARE_NOISE_CALLS = 96  # at most; they miss a one-in-twenty event in 1% of runs
MOSTLY = 0.7  # of a round's points must be in before it may check its move
STALLED = 12  # rounds without a gain end a run that has no noise
RISK_DOUBT = 0.7  # standard errors against a move: a place that was spared bad days looks safe
RISK_STEP = 1 / 6  # of a range, at most; a risk's noise would else push all probes onto the bounds
PATIENCE = 0.25  # of the calls; if all are equal by then, not even a rare event is likely to come

# --- round_size.py ---
UNIT = 16  # calls; rounds in multiples of it fill common pools of workers
MOST_ROUNDS = 200  # more would only add to the driver's time
GROWTH = 0.1  # of the calls so far: late rounds need precision, and the surrogate keeps few rounds
FEWEST_ROUNDS = 3  # a move, its check, and one more
FEWEST_POINTS = 3  # the centre and one variable's probes
EXTRA, EXTRA_SHARED = 8, 4  # points beside the probes; fewer where more seeds are worth more
MOST_POINTS = 64  # in a round without noise, unless the probes need more

# --- round.py ---
LONG_MOVE = 0.5  # a shorter one is not worth doubling
FIRST_PROPOSALS = 3  # that go ahead of the probes, where a round has no room for all
FILL = 2.5  # of the random points that fill a round: nearly as far as a move may go
BLIND_FILL = 5.0  # the same in a second round around one centre, whose near ground is covered
MOST_PARTS = 3  # blocks for the centre's own calls, each of which keeps its contrasts
BESIDE_PROBES = 3  # points that a round keeps from the level's calls, beside a probe a variable
ARRIVED = 2.0  # after a longer move, the level at the centre is not yet worth knowing
MOST_FOR_LEVEL = 0.85  # of a round, for the centre on seeds of its own
LEAST_FOR_SCATTER = 0.2  # the same in a calibration, whose intervals need the outputs' scatter
FEW_SHARING = 3  # points on a seed where seeds disagree; pairs lose half their calls to the offsets
RISK_SHARING = 4  # the same for a risk: its tail takes many seeds, its slopes several points each
LOSS_SHARING = 1  # the same under rare losses, whose chance only the number of seeds can tell
LOSSES_DOMINATE = 2.0  # times the ordinary noise, from which pairing has nothing left to give

# --- proposals.py ---
PROPOSALS = 32  # enough to fill a round of two units
CLOUD = 128  # points that they are drawn from; a draw costs their number cubed
NEAREST = 0.4  # the cloud's least radius; nearer points repeat the centre
FARTHEST = 2.5  # its largest: nearly as far as a move may go

# --- scouts.py ---
SURE = 4.0  # times the noise, for a scout, which stands alone
NEAREST_SCOUT = 1.5  # nearer, it would be one more probe
EARLY = 14  # rounds in which an exact plateau gets more scouts
FARTHEST_SCOUT = 100.0  # first steps, without a bound; far wilder values may break a simulator
FARTHEST_BLIND = 1e6  # the same while no variable has an effect, as after a start near zero

# --- check.py ---
BEATEN = 5.0  # times the noise: a point that lost by more on its seeds is no incumbent
SHORTLIST = 24  # points whose errors are worked out, which costs their number squared
DOUBT_BEST = 0.7  # standard errors by which a point must beat the centre, or luck would pick it
NEARLY = 0.3  # the most by which an incumbent exceeds a constraint, if others do not

# --- trust.py ---
RADIUS = 3.0  # from the incumbent: a little beyond the round's farthest points
THETA = 0.5  # of a failed move, which is the most that the next may be: the paper's θ
SHORTEST_RADIUS = 0.5  # within it the probes surround a move, and steps shrink instead
MOST_MISSES = 2  # failed moves, after which the probes decide; one may be bad luck
RECOVERY = 1.4  # of the radius after a move that neither stood nor failed, as near an optimum

# --- moves.py ---
GAMMA = 1.0  # times the noise: the sufficient decrease of a measured probe, the paper's γ
MARGIN = 1.0  # logits, clear of a wall
ROUNDED_SINGLY = 6  # integers at most; each then costs a descent
SHARES = np.array([[0], [0.15], [0.3], [0.5], [0.7], [0.85], [0.97]])  # of the surrogate step

# --- steps.py ---
CLEAR = 1.5  # times the noise: the rise that the probes should show
EFFECT = 3.0  # times the noise; at two, an idle variable soon showed one by chance
FLAT = 2.5  # a variable whose step would have to be so many times as long gets scouts
EDGE = 10.0  # times the noise: a rise on one side, with none on the other, is a stair's edge
FOLLOW = 0.7  # of the move, which the next step follows
ETA = 0.7  # of the typical variable's move, below which no other's counts: the paper's η
SHRINK = 0.55  # the most in one sweep, so that the last rounds' samples stay of use
SHRINK_EXACT = 0.3  # the same without noise, where one round is enough for a fit
HOLD = 0.9  # the most that a step grows after a move that did not stand
GROW = 5.0  # the same after one that did, to cross decades in a few rounds
NOISE_GROW = 2.0  # the same for noise alone, whose estimate is rough
WIDEST = 3.5  # first steps; noise alone makes no step longer, since it would leave a narrow basin
WIDEST_SHARE = 0.25  # of the range, if that is more: a start near zero says little of the scale
# First steps, for an unbounded variable without an effect, which would drift with the noise.
LEASH = 20.0

# --- state.py ---
LAG = 0.3  # the weight of the latest centre in their running mean, which spans about three rounds

# --- answer.py ---
ANSWER_RADII = (2.0, 1.0, 0.5)  # tried in turn, until the answer's own step ends among the calls
AMONG_CALLS = 0.35  # from a sample, as a root mean square; farther out, no call speaks for a point
# Standard errors that count against the answer's step, which no round will check.
ANSWER_DOUBT = 0.3
ENOUGH = 0.6  # of the room that a safer finalist should gain; with less it is not worth a try

# --- region.py ---
LOSS_NOISE = 0.3  # of the losses' noise counts for the steps; pooling over the run takes the rest
MARKUP, LEAST_PRICE = 2.0, 1.0  # of a multiplier, for its price in the merit

# --- constrained_step.py ---
SEARCH_CAUTION = 0.5  # standard errors inside a constraint; calls must still fall on both sides
CAUTION = 2.0  # the same at the answer, which is then feasible about nine times in ten
EXACT_CAUTION = 4.0  # the same without noise, where a margin costs next to nothing
BACKED_OFF = 0.4  # of the first two, beyond the margin for a confirmation
MARGIN_TURNS = 3  # a margin follows the error at the solution, and soon settles
LATTICE_TURNS = 8  # moves among whole numbers; the trust radius leaves room for few
MOST_PAIRS = 600  # of integers that move together, to bound the driver's time

# --- margins.py ---
POWER = 0.5  # the chance that a point with the margin passes; the answer's caution comes on top
SECOND_POWER = 0.85  # the same for a safer finalist, which has none
RISK_MARGIN = 1.4  # times as much for a risk, whose interval reaches further on the bad side
NEAR_LIMIT = 2.5  # margins from its limit, within which a constraint may be the one to fail
BEYOND = 2.5  # margins, at which the search aims to learn whether one is within reach
CLEAR_GAIN = 1.5  # standard errors, or it would follow the noise where no room is to be had
AMPLE = 2.0  # margins of room, from which fewer calls will do

# --- program.py ---
ITERATIONS = 30  # of SLSQP; the surrogate is smooth, and the next round corrects the rest
PROXIMITY = 0.03  # the cost of a squared step, in excess, on the way to a feasible point
HIGHEST_MULTIPLIER = 1e4  # beyond it a constraint has no slope, and would drown the others

# --- scale.py ---
# Below this share of its start, a variable's scale turns linear. Else a bound such as 1e-12 would
# put a wide, flat stretch between the variable and its bound.
LINEAR_BELOW = 0.01
LARGEST_EXPONENT = 100  # exp() of it is far out, and still finite

# --- earlier.py ---
MOST_REUSED = 5000  # points, the latest
SMOOTHED, NEIGHBOURS = 100, 5  # the best samples, and those that each is averaged with
SETTLING = 6  # fits, in which the centre and the steps come to suit the earlier calls
REACH = 4.0  # first steps, beyond which earlier calls would blur the surrogate more than inform it
HEAD_START = 1 / 3  # of its calls, before a search is compared with those of a far region
