"""Putting an optimizer where a record of its run says it was. For histories and logs alone."""

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Floats, Ints
from ..kernels.tickets import FINGERPRINT, ID, NO_SOURCE, SLOT, SOURCE
from ..data.evaluations import Evaluations
from ..data.pending import blank_tickets, points_of
from . import LTPPM


def reinstate(optimizer: LTPPM, ids: Ints, x: Floats) -> None:
    """Make points pending under these ids, which are not pending now."""
    if not len(ids):
        return
    rows, pending = optimizer._space.rows_of("x", x), optimizer._pending
    tickets = blank_tickets(len(ids))
    tickets[ID], tickets[SLOT] = ids, optimizer._reserve(len(ids))
    tickets[FINGERPRINT] = optimizer._adopt(rows, tickets[SLOT])
    tickets = np.hstack([pending.tickets, tickets])
    pending.tickets = tickets.take(tickets[ID].argsort(), axis=1)
    recount(optimizer, next_id=int(ids.max()) + 1)


def recount(optimizer: LTPPM, *, told: int = 0, failed: int = 0, next_id: int = 0) -> None:
    """Add to the counts, and hand out no id below `next_id`."""
    optimizer._n_evaluations = max(optimizer._n_evaluations + told, 0)
    optimizer._n_failed = max(optimizer._n_failed + failed, 0)
    optimizer._pending.n_asked = max(optimizer._pending.n_asked, next_id)


def forget_results(optimizer: LTPPM) -> None:
    """Empty the archive, and drop all that the strategy has learned from results."""
    optimizer._start_search()
    optimizer._pending.tickets[SOURCE] = NO_SOURCE


def reseed(optimizer: LTPPM, seed: int) -> None:
    optimizer._store.stream[:] = np.random.SeedSequence(seed).generate_state(1, np.uint64)


def next_seed(optimizer: LTPPM) -> int:
    """For an optimizer that takes this one's place."""
    return int(optimizer._store.stream[0])


def evaluations(optimizer: LTPPM) -> Evaluations:
    return optimizer._strategy.evaluations


def tabulate(optimizer: LTPPM, x: Floats, f: ArrayLike, g: ArrayLike | None = None) -> None:
    """Enter results in the table of evaluations, and nowhere else."""
    rows = optimizer._space.rows_of("x", x)
    evaluations(optimizer).append(rows, optimizer._read_outputs(len(rows), f, g)[0])


def drop_starts(optimizer: LTPPM, x: Floats) -> None:
    """These points were asked, so those that were starting points are not to be asked again."""
    if len(starts := optimizer._starts):
        asked = {row.tobytes() for row in optimizer._space.rows_of("x", x)}
        optimizer._starts = starts[[start.tobytes() not in asked for start in starts]]


def pending_points(optimizer: LTPPM, ids: Ints) -> Floats:
    """As `optimizer.pending` has them, at the cost of these alone."""
    tickets = optimizer._pending.tickets.take(optimizer._pending.find(ids), axis=1)
    return optimizer._space.to_points(points_of(tickets, optimizer._store.points))
