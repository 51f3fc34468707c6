"""The rows of a box, the form in which kernels take bounds. Steps are multiples of UNIT."""

LOWER, UPPER, UNIT, PER_UNIT = range(4)

# Squares and differences of clipped objectives stay finite. Results keep their exact values.
HUGE = 1e100
# Points are outliers if this share of the front lies within a part so many times smaller.
BULK, OUTLYING = 0.9, 50
# The rows of a tally's sums: each member's density, a bound on what subtraction has cost it in
# accuracy, and the number of members that all but dominate it.
DENSITY, DOUBT, RIVALS = range(3)
