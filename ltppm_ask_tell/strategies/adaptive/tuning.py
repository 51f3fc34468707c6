"""Every number that steers the default strategy, with its reason.

Lengths and widths are shares of a variable's range. Gains are shares of the front's extent. D is
the number of variables. One set serves every problem.
"""

# The benchmarks take these away one at a time, to show what each is worth.
MECHANISMS = frozenset(
    {
        *("model", "pairs", "corrections", "cuts", "groping", "holding"),
        *("walks", "scans", "hops", "outside", "swarm"),
        *("one_variable", "chords", "groups"),
    }
)

# The budget ---------------------------------------------------------------------------------------

# The first points are uniform: enough to give the objectives a scale, and no more.
UNIFORM_SHARE, FEWEST_UNIFORM, MOST_UNIFORM = 0.01, 20, 100
# Until this many evaluations a variable, mixing the first points gains more than probing one.
WARM_UP = 0.3
# A default batch leaves room for this many round trips, since each stage costs one.
N_ROUNDS, SMALLEST_BATCH = 300, 8
# The leaders' share of a batch is their payoff times the gain, within these limits. Children
# always need some, to spread what the leaders find.
PAYOFF_GAIN, LEAST_LEADING, MOST_LEADING = 2.5, 0.3, 0.85
# The payoff is the share of about the last seven turns that gained this much and kept up with
# the front.
WORTHWHILE_GAIN, PAYOFF_RATE = 0.003, 0.15
# The swarm's share grows as the leaders' falls. It has a floor, because it pays only at the end.
LEAST_SWARMING, MOST_SWARMING = 0.3, 0.5
# What the searches may take together.
MOST_SEARCHING = 0.9
# The end of a budget goes to spreading the front. With no budget, that happens throughout.
SEARCHING_ENDS, SHARE_WITHOUT_BUDGET = 0.88, 0.75
# Unused share is saved up, so that a sweep can go out in whole batches.
SAVED_BATCHES, SAVED_POINTS = 4.0, 100
# Restarts and swarms cost hundreds of evaluations a variable, so they wait for this many. On
# terraces, where a model has no slope to follow, the swarm does not wait.
ROOMY = 500
# The stages of a small problem do not fill a batch, so several leaders work side by side.
MOST_LEADERS = 4
# A stage closes without its stragglers after this many usual delays, plus a few results.
PATIENCE, LEAST_PATIENCE = 3, 10
# The usual delay is averaged over this many results. One counts as at most this many times the
# patience, or a few very late ones would make every stage wait.
DELAY_MEMORY, LONGEST_DELAY = 200, 2.0

# Sweeps -------------------------------------------------------------------------------------------

# The first probes are wide enough to smooth over local minima, and fit inside the box.
FIRST_WIDTH = 0.35
# The widest vary by this share: over a period of any ripples that they could smooth.
JITTER = 0.3
# A width stays while turns gain this much, and otherwise keeps at least DECAY of itself.
LARGE_GAIN, DECAY = 0.1, 0.1
# With the position held, one descent serves the whole front, and is worth the widths in between.
DECAY_WHEN_HELD = 0.25
# But it must be over in time, so a width stays only for this multiple of a sweep's share of the
# budget, within limits.
LARGE_GAIN_PER_SHARE, LARGE_GAINS_WHEN_HELD = 10.0, (LARGE_GAIN, 0.3)
# Widths follow the typical move from above, so that the next move still sees kinks smoothed. A
# variable that moved further than the rest widens, to half its move.
WIDTH_PER_MOVE, WIDTH_PER_OWN_MOVE = 2.5, 0.5
# Narrower probes would measure rounding. Effects also stay this far above the noise.
LEAST_WIDTH, SIGNAL_TO_NOISE = 1e-7, 30.0
# Below this width, and with this clear a signal, a parabola's curvature is worth reusing.
NARROW, CLEAR_SIGNAL = 0.02, 1e4
# Reusing it halves a sweep. It is measured again after this many.
MOST_REUSES = 8
# A lone probe goes this share of the width, so that an old curvature spoils the slope little.
LONE_REACH = 0.1
# With less than this share of its width to the nearer bound, a pair probes the other side twice.
CRAMPED = 0.3
# A model is trusted when a turn gains this share of what it promised, and more than a trifle.
KEPT_PROMISE, TRIFLE = 0.4, 0.01
# Twins of the base measure the noise: a few, and more in a sweep that can afford them.
FEWEST_TWINS, MOST_TWINS, PROBES_PER_TWIN = 3, 12, 50
# A change under this many standard deviations of the noise is no change.
SIGNIFICANT = 6.0
# A sweep tries this many of a category's other choices, which bounds its cost.
MOST_CHOICES = 16
# An integer with this few values is probed by jumps at any width: parabolas fit catalogues badly.
FEW_VALUES = 32
# A sweep covers fewer variables where it would otherwise take over this share of the budget, or
# of what is left of it; but never so few that a turn is all trials.
SWEEP_SHARE, LAST_SWEEP_SHARE, SMALLEST_SWEEP = 1 / 6, 0.45, 16
# And where the Jacobian would have more entries than this: a turn holds about twelve copies.
LARGEST_MODEL = 8_000_000
# And where a dense subproblem, which costs the cube of this, would take seconds.
LARGEST_DENSE, FEW_CONSTRAINTS = 1500, 100

# The caller's derivatives -------------------------------------------------------------------------

# A turn takes about a dozen evaluations, and a larger default batch would mostly be children.
SMALLEST_BATCH_WITH_DERIVATIVES = 4
# With this many points in flight for each, leaders that have derivatives work side by side.
POINTS_PER_REQUEST = 16
# Beyond this many evaluations, leaders that have derivatives converge further before they stall.
HASTY_BUDGET = 1000
# A failed request is repeated this often, this far away: enough to leave a singular point.
RETRIES, RETRY_NUDGE = 2, 1e-7
# After requests that save no probes, the pause grows to this many sweeps.
LONGEST_PAUSE = 15
# One request in this many is checked, at a length that varies: some length clears any rounding.
CHECK_INTERVAL, CHECK_LENGTHS = 8, (1e-4, 3e-2)
# Secants within this share of one another contradict a slope that is off by this share. Noise
# does that a few times in a thousand, so it takes several checks running.
SECANTS_AGREE, WRONG_SLOPE, STRIKES = 0.1, 0.2, 3
# An old curvature weighs as much as a secant over this share of the mean squared move.
OLD_CURVATURE = 1.0
# An output without derivatives keeps its probed slopes while they predict its change this well.
CARRIED_ERROR = 0.05

# What sweeps show ---------------------------------------------------------------------------------

# A variable may set the position on the front if its effect is this many times the 90th
# percentile's, provided that at most this share of the variables trade objectives.
OUTSIZED, FEW_TRADERS = 12.0, 0.1
# Old influence fades by this factor a sweep.
INFLUENCE_MEMORY = 0.9
# Variables that change the same objectives form a group if there are enough to search apart.
SMALLEST_GROUP, MOST_GROUPS = 0.05, 8
# Probes this wide tell a plateau from a slope that is lost in rounding.
WIDE = 0.1

# Steps --------------------------------------------------------------------------------------------

# Quasi-Newton pairs. More serve quadratics better, and everything else worse.
N_PAIRS = 10
# A pair that curves less than this against the model, or more than its inverse, is rounding.
LEAST_BEND = 1e-8
# The pairs start from a diagonal of at least this share of its median: they cannot mend a zero.
LEAST_DIAGONAL = 0.01
# Against a typical slope, the curvature that makes a linear model strictly convex.
LEAST_CURVATURE, JUMP_CURVATURE = 1e-4, 1e-3
# Steps aim this far inside each constraint, where rounding cannot put them outside.
INSIDE = 1e-8
# The slack's price, against a typical slope: far above any multiplier of a feasible subproblem.
SLACK_PRICE = 1e3
# DAQP is faster up to this many variables, and with more rows than this share of them.
SMALL_PROGRAMME, MANY_ROWS = 250, 0.4
# A violation costs this many times its multiplier; above 1, the penalty is exact.
VIOLATION_PRICE = 2.0
# The cost grows this fast with one objective's rise, which keeps a leader from sliding far.
STIFFNESS = 2.0
# With the position held, an objective's unit is its height above the ideal plus a margin: this
# share of the front, or of the last unit. Within a sliver of that, the height is rounding.
MARGIN, MARGIN_DECAY, AS_GOOD_AS_IDEAL = 0.05, 0.2, 0.002
# The trust region follows the last move, and shrinks by at most these factors a turn.
RADIUS_DECAY, JUMPS_DECAY = 1 / 8, 1 / 4
# At a new seat it is at least this share of each range, and of the variables.
FRESH_TRUST = 0.05
# The leader's own weights are solved at these multiples of the trust region.
REACHES = (0.3, 1.0, 3.0)
# Other weights serve the rest of the front; fewer where a solution takes tenths of a second.
N_OTHERS, N_COSTLY_OTHERS, COSTLY_PROGRAMME = 12, 4, 500
# Those that are not for an end are drawn evenly, or this far from the leader's, in the logarithm.
WEIGHT_SPREAD = 1.2
# At an end, the other objectives weigh this little: enough to break ties.
END_WEIGHTS = (0.002, 0.03)
# Jumps are chosen by the multipliers and the multipliers by the jumps, so that is done twice. Some
# spare ones are offered beyond the limit, for the constraints to choose among.
JUMP_PASSES, SPARE_JUMPS = 2, 40
# Of this many roundings of a relaxed step, the model picks one.
N_ROUNDINGS = 16
# A correction overshoots by this share of the violation for each attempt, so that it ends inside.
OVERSHOOT = 0.2
# Each correction costs a solution, and each round of them a round trip.
CORRECTIONS_PER_ROUND, CORRECTION_ROUNDS = 12, 3

# Trials -------------------------------------------------------------------------------------------

# A round has this many trials for each variable, within limits. The upper one grows with the
# batch, since a round costs a round trip whatever its size.
TRIALS_PER_VARIABLE, FEWEST_TRIALS, USUAL_TRIALS, MOST_TRIALS = 0.25, 6, 32, 128
TRIALS_PER_FLOW = 0.35
# Multiples of a step. Quasi-Newton steps can fall far short in a shallow valley.
LENGTHS, OTHER_LENGTHS, COUPLED_LENGTHS = (0.05, 2.5), (0.03, 1.5), (0.03, 20.0)
# With derivatives a new model is cheap, so a few lengths near the step's own are enough.
LEAN_LENGTHS = (0.1, 8.0)
# Each round shortens the shortest and the longest by these: gently after a gain, else fast.
SHORTEN, SHORTEN_AFTER_FAILURE = (0.5, 0.6), (0.1, 0.3)
# Shares of the trials that move one group alone, and that go back along an overshot move.
ONE_GROUP, BACKWARDS = 0.7, 0.35
# Rounds go on while an evaluation in them gains this multiple of the turn's mean.
ROUND_WORTH, FEWEST_ROUNDS, MOST_ROUNDS = 1.0, 2, 5

# A leader's course --------------------------------------------------------------------------------

# A leader stalls after three turns that gain less than this, or one that promised no more.
SMALL_GAIN, POOR_TURNS = 0.007, 3
# With the position held, it stalls sooner: each stride brings another chance to converge. A turn
# must then gain this multiple of its sweep's share of the budget, within limits.
HELD_GAIN_PER_SHARE, HELD_GAINS = 3.0, (0.015, 0.06)
# Groping finds a window of a twentieth of the range within this many sweeps.
POOR_GROPES = 10
# It takes over an archive member that is ahead by this much. With the position held, the member
# must be ahead by more and behind nowhere, or the corner that converges first would always win.
AHEAD, AHEAD_WHEN_HELD = 0.02, 0.05
# A positional variable this near a bound may hide others, by multiplying their effect by zero.
EDGE = 0.08
# After each objective's end has had a leader, this share of the seats goes to ends.
END_SEATS = 0.25
# The rest have weights from Dirichlet's distribution, leaning outwards: even ones crowd the knee.
OUTWARD = 0.7
# With the position held, seats lie near the centre: this is Dirichlet's concentration.
CENTRAL = 4.0
# A corner of the box is worth a descent if it is this near the better half of the front.
NEAR_END = 0.1
# Most seats keep the widths that worked. Every so many look wide, or at assorted widths.
SEATS_PER_LOOK, NARROWEST_ASSORTED = 4, 0.05
# Once the payoff is this low, a leader is idle.
IDLE_PAYOFF = 0.4
# An idle leader first gropes. That seldom pays twice, so it waits until the run is this much
# longer.
GROPE_GROWTH = 2
# A landscape is rugged if this share of the variables last gained below this share of FIRST_WIDTH.
RUGGED_SHARE, RUGGED_WIDTH = 0.2, 0.3
# A hop costs several turns, so it comes once in this many evaluations a variable.
HOP_INTERVAL = 60
# Ripples add to the curvature that wide probes measure, so the model's step falls short.
HOP_LENGTH, WIDTH_AFTER_HOP = 1.3, 0.015
# A group hops if its promise is neither trifling nor incredible, and was less than half kept.
HOP_PROMISES = (0.005, 0.5)
# A stride may worsen the objectives this much on average: little enough to keep every variable in
# its basin, so that the tangent measured afterwards is the true one.
MOST_HARM = 0.5
# Trading objectives is no harm, up to this share of the front or this multiple of the unit.
FAIR_TRADE, MOST_FAIR_TRADE = 0.2, 2.0
# Strides go to places far from the last visits, and keep this far from the ends of the axis.
N_VISITS, INLAND = 32, 0.15
# Lengths, and the most of each sign, for scouting a stride and for scanning a group.
SCOUT_LENGTHS, N_SCOUTS, SCAN_LENGTHS, N_SCANS = (0.001, 1.0), 30, (0.01, 0.7), 40
# A turn that gains less than this has reached the Pareto set, so the tangent can be measured.
SETTLED_GAIN = 0.02
# Every so many stalls a walker takes a new seat. A stride that needed no correction pauses walks.
WALKS_PER_SEAT, WALK_PAUSE = 8, 4

# The bundle ---------------------------------------------------------------------------------------

# An objective is a maximum if all probes together bend it less than this share of their sum, and
# no more than a few times the largest one does, in two sweeps running. A norm fails the second.
KINK_SHARE, KINK_PROBES, KINK_SIGHTINGS = 0.25, 6.0, 2
# It needs about a cut for each variable, at D evaluations each, and stops at this many times D.
CUTS_NEEDED, MOST_CUTS = 0.5, 1.5
# The budget assumed when there is none, and the most that is counted on: the cuts are dense.
CUTS_WITHOUT_BUDGET, MOST_FOR_CUTS = 50_000, 500_000
# A cut's probes are short enough to stay on one piece. Its base is jittered by many of them, off
# the ties that the subproblem's solutions lie on.
CUT_WIDTH, CUT_JITTER = 1e-5, 30.0
# They widen by this factor while rounding hides their effect.
CUT_WIDENING = 4.0
# Weights lean this far to the kinked objectives: cuts found there serve the whole front.
KINK_WEIGHT = 8.0
# The proximal term, against the kinked objectives' slope; weak, so that steps find new pieces.
PROXIMITY = 0.02
# Each sweep is solved for this many weights, and each step tried at these lengths.
BUNDLE_STEPS, BUNDLE_LENGTHS = 4, (1.0, 0.5, 0.25, 0.1)

# The swarm ----------------------------------------------------------------------------------------

# A large brood averages over ripples.
BROOD = 48
# A flight starts wider than ripples usually are, and ends where a leader would do better.
FIRST_BANDWIDTHS, LAST_BANDWIDTH, WIDEST_BANDWIDTH = (0.05, 0.2), 1e-3, 0.4
# Or after this many broods, and so many more for each variable.
FLIGHT, FLIGHT_PER_VARIABLE = 100, 3
# Offspring spread this much further along the trend, for each unit of its squared length.
TREND_STRETCH = 0.1
# Roles lean to the centre of the front, as the leaders see to its ends.
SWARM_CENTRAL = 2.0
# The worst weighted objective leads, so that concave fronts are reached; the sum breaks ties.
SUM_WEIGHT, BEYOND_IDEAL = 0.2, 0.05

# Children -----------------------------------------------------------------------------------------

# Kinds share a batch by their survival over about the last thousand children, with a floor.
CHILD_MEMORY, LEAST_KIND_SHARE = 0.999, 0.1
# Changing one variable seldom survives, but is the way out of traps, the more so with few.
ONE_VARIABLE_BONUS, FEW_VARIABLES_BONUS = 0.15, 5.0
# No member parents more than this many times the median one; each end gets this share on top.
MOST_PARENTING, END_PARENTING = 5.0, 0.02
# Ranges, drawn evenly in the logarithm, in the order of kernels/kinds.py. They are wide, so that
# some length suits any stage of any problem.
CHILD_RANGES = (
    (3e-3, 0.7),  # One variable.
    (0.75, 1.0),  # Chord: evenly from this far behind the parent to this far towards the mate.
    (0.03, 2.0),  # Group.
    (1.0, 40.0),  # A mate is the nearest of this many members.
)
