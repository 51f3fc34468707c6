"""Putting an optimizer where a record of its run says it was. For histories, logs and hosts."""

from typing import Any

import numpy as np

from .._typing import Floats, Ints
from ..data.pending import blank_tickets
from ..data.store import stream_of
from ..kernels.tickets import FINGERPRINT, ID, NO_SOURCE, ROUGHNESS, SLOT, SOURCE
from ..search import handover
from . import saving
from .checkpoint import PathLike
from .optimizer import LTPPM
from .quiet import quietly


def reinstate(optimizer: LTPPM, ids: Ints, x: Floats, roughness: Ints | int = 0) -> None:
    """Make points pending under these ids, which are not pending now."""
    if not len(ids):
        return
    run, tickets = optimizer._run, blank_tickets(len(ids))
    rows = run.space.rows_of("x", x)
    tickets[ID], tickets[SLOT] = ids, run.reserve(len(ids))
    tickets[FINGERPRINT] = run.adopt(rows, tickets[SLOT])
    tickets[ROUGHNESS] = roughness
    is_rough = tickets[ROUGHNESS] > 0
    run.store.forget(tickets[FINGERPRINT, is_rough])
    if run.stock is not None:
        run.stock.mark(rows[~is_rough])
    tickets = np.hstack([run.pending.tickets, tickets])
    run.pending.tickets = tickets.take(tickets[ID].argsort(), axis=1)
    recount(optimizer, next_id=int(ids.max()) + 1)


def recount(optimizer: LTPPM, *, told: int = 0, failed: int = 0, next_id: int = 0) -> None:
    """Add to the counts, and hand out no id below `next_id`."""
    run = optimizer._run
    run.n_evaluations, run.n_failed = (
        max(run.n_evaluations + told, 0),
        max(run.n_failed + failed, 0),
    )
    run.pending.n_asked = max(run.pending.n_asked, next_id)


def recount_rough(optimizer: LTPPM, roughness: Ints, change: int) -> None:
    """Which of the evaluations that `recount` has added or taken off were rough."""
    np.add.at(optimizer._run.n_rough, -roughness[roughness > 0], change)


def set_rough_counts(optimizer: LTPPM, counts: list[int]) -> None:
    optimizer._run.n_rough[:] = counts


def forget_results(optimizer: LTPPM) -> None:
    """Empty the archive and the table, and drop all that the strategy has learned from results."""
    optimizer._run.start_search()
    optimizer._run.pending.tickets[SOURCE] = NO_SOURCE


def reseed(optimizer: LTPPM, seed: int) -> None:
    optimizer._run.store.stream[:] = stream_of(seed)


def successor_settings(optimizer: LTPPM) -> dict[str, Any]:
    """For an optimizer that takes this one's place. The seed goes on from its stream."""
    return vars(optimizer.formulation.settings) | {"seed": int(optimizer._run.store.stream[0])}


def starts(optimizer: LTPPM) -> Floats:
    """The starting points that are yet to be asked."""
    return optimizer._run.space.to_points(optimizer._run.starts.copy())


def drop_starts(optimizer: LTPPM, x: Floats) -> None:
    """These points were asked, so those that were starting points are not to be asked again."""
    if len((run := optimizer._run).starts):
        asked = {row.tobytes() for row in run.space.rows_of("x", x)}
        run.starts = run.starts[[start.tobytes() not in asked for start in run.starts]]


def pending_points(optimizer: LTPPM, ids: Ints) -> Floats:
    """As `optimizer.pending` has them, at the cost of these alone."""
    return optimizer._run.space.to_points(optimizer._run.pending_rows(ids))


def pending_roughness(optimizer: LTPPM, ids: Ints) -> Ints:
    pending = optimizer._run.pending
    roughness: Ints = pending.tickets[ROUGHNESS, pending.find(ids)]
    return roughness


def feasible_objectives(optimizer: LTPPM) -> Floats:
    """The archive's, minimised, without the cost of its points."""
    archive = optimizer._run.archive
    return np.array(archive.objectives[: len(archive) * archive.feasible])


def save_without_table(optimizer: LTPPM, path: PathLike) -> None:
    """For a caller who keeps the results, and will `tabulate` them."""
    saving.write(optimizer._run, optimizer.metadata, path, with_table=False)


def n_tabulated(optimizer: LTPPM) -> int:
    """How many of the latest results the table of evaluations should have now."""
    return optimizer._run.evaluations.capacity * optimizer._run.is_recording


def clear_table(optimizer: LTPPM) -> None:
    optimizer._run.evaluations.clear()


def set_priors(optimizer: LTPPM, x: Floats, observed: Floats) -> None:
    run = optimizer._run
    run.evaluations.priors = None
    if len(x):
        run.evaluations.priors = run.space.rows_of("x", x), run.outputs.criteria(observed)


def set_errors(optimizer: LTPPM, observed: Floats, errors: Floats) -> None:
    """Of the criteria of some results in the table."""
    keys = map(bytes, optimizer._run.outputs.criteria(observed))
    optimizer._run.evaluations.errors.update(zip(keys, errors, strict=True))


def do_models_lead(optimizer: LTPPM) -> bool:
    """Whether they choose its first points."""
    run, settings = optimizer._run, optimizer.formulation.settings
    is_noisy, budget = run.estimated is not None, settings.max_evaluations
    has_lead = handover.n_led(settings, run.evaluations, budget, 0.0, is_noisy) > 0
    return has_lead and run.strategy.regression() is not None


def tabulate(optimizer: LTPPM, ids: Ints, x: Floats, observed: Floats) -> None:
    """Enter results in the table, and nowhere else."""
    run = optimizer._run
    run.evaluations.append(ids, run.space.rows_of("x", x), run.outputs.screened(observed)[0])


@quietly
def tell(optimizer: LTPPM, ids: Ints, observed: Floats) -> None:
    """Whole rows, so that formulas' values stay as they were recorded."""
    optimizer._run.tell(ids, *optimizer._run.outputs.screened(observed), None)


@quietly
def add(optimizer: LTPPM, x: Floats, observed: Floats, roughness: Ints) -> None:
    """Likewise."""
    run = optimizer._run
    run.add(run.space.check_points("x", x), *run.outputs.screened(observed), roughness)


def members(optimizer: LTPPM) -> tuple[Floats, Floats]:
    """The archive's points, and their whole rows."""
    run = optimizer._run
    observed = [*run.outputs.reported(run.archive.outputs), run.archive.responses.rows]
    return run.space.to_points(run.archive.points()), np.hstack(observed)


def restate_latest(optimizer: LTPPM, x: Floats) -> None:
    """Give the table's latest points these digits."""
    if len(x):
        optimizer._run.evaluations.restate_latest(optimizer._run.space.rows_of("x", x))
