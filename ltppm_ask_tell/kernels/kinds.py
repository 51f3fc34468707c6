"""The kinds of trend that a child of an archive member can follow."""

NAMES = ("inherited", "one_variable", "chords", "differences", "crossover", "groups")
INHERITED, ONE_VARIABLE, CHORD, DIFFERENCE, CROSSOVER, GROUP = range(len(NAMES))
# A table of ranges has a row for each kind's length, and then these.
ANGLE, SUITORS = len(NAMES), len(NAMES) + 1
