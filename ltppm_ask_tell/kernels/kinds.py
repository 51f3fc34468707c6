"""The kinds of trend that a child of an archive member can follow."""

NAMES = ("one_variable", "chords", "groups")
ONE_VARIABLE, CHORD, GROUP = range(len(NAMES))
# A table of ranges has a row for each kind's length, and then this one.
SUITORS = len(NAMES)
