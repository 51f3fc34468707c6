"""The kinds of trend that a child of an archive member can follow."""

N_KINDS = 6
INHERITED, ONE_VARIABLE, TOWARD_MEMBER, ALONG_FRONT, CROSSOVER, GROUP_DIFFERENCE = range(N_KINDS)
