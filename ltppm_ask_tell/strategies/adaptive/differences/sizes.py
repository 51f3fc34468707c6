"""How many variables one model covers, given the memory and the budget."""

MOST_SLOPES = 8_000_000  # An iteration holds about twelve copies of the Jacobian.
# With many outputs the subproblem is dense, and would take seconds beyond this many variables.
LARGEST_DENSE, FEW_OUTPUTS = 1500, 100
# The most that a stencil takes of the budget, and of what is left of it.
BUDGET_SHARE, LAST_SHARE = 1 / 6, 0.45
SMALLEST = 16  # With fewer, an iteration would be all line search.


def largest_model(n_variables: int, n_outputs: int) -> int:
    affordable = MOST_SLOPES // n_outputs
    if n_outputs > FEW_OUTPUTS:
        affordable = min(affordable, LARGEST_DENSE)
    return min(n_variables, max(affordable, SMALLEST))


def usual_stencil(largest: int, budget: int | None, n_known: int) -> int:
    """As many as leave room for a few iterations."""
    return min(largest, max(int(BUDGET_SHARE * budget) if budget else n_known, SMALLEST))


def next_stencil(usual: int, n_left: float) -> int:
    """Fewer as the end of the search nears; 0 when too few would be left."""
    size = int(min(usual, LAST_SHARE * n_left))
    return size if size >= usual / 4 else 0
