"""The rows of a table of tickets, which has a column for each pending point.

A point is the row at SLOT, with VALUE (a float's bits) in place of VARIABLE unless that is -1.
SOURCE and INDEX are the strategy's note to itself. NEEDS_JAC is 1 if its derivatives are wanted.
ROUGHNESS is how many levels of fidelity it is below the truth.
"""

N_COLUMNS = 9
ID, SLOT, VARIABLE, VALUE, FINGERPRINT, SOURCE, INDEX, NEEDS_JAC, ROUGHNESS = range(N_COLUMNS)
NO_SOURCE = -1
