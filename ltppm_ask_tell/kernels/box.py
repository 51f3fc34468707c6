"""The rows of a box, the form in which kernels take bounds. Steps are multiples of UNIT."""

LOWER, UPPER, UNIT, PER_UNIT = range(4)
