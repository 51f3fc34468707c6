"""Children of archive members, shared among the kinds of trend by their recent survival."""

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats, Ints
from ...kernels.kinds import NAMES, ONE_VARIABLE
from ...particles.archive import Archive
from ...particles.pending import FINGERPRINT, INDEX, SLOT
from ...particles.state import Array, Saved
from ...particles.store import Store
from . import tuning
from .stage import Order
from .survey import Survey


def _parenting(archive: Archive) -> Floats:
    """Each member's weight as a parent."""
    spacing = archive.sparseness ** (1 / 6)  # The sixth root of 1/density is a distance.
    middle = len(spacing) // 2
    most = tuning.MOST_PARENTING * np.partition(spacing, middle)[middle]
    weights: Floats = np.minimum(spacing, most)
    weights[archive.objectives.argmin(axis=0)] += tuning.END_PARENTING * weights.sum()
    return weights


class Breeder(Saved):
    FIELDS = dict.fromkeys(("tried", "survived"), Array(np.float64, (len(NAMES),)))

    def __init__(self) -> None:
        self.tried: Floats = np.ones(len(NAMES))
        self.survived: Floats = np.ones(len(NAMES))

    def breed(self, store: Store, archive: Archive, survey: Survey, order: Order) -> None:
        out, tickets, slots = order
        allowed = np.array([name in tuning.MECHANISMS for name in NAMES])
        rates = allowed * self.survived / (self.tried + 1e-9)
        shares = rates / (rates.sum() + 1e-300) + tuning.LEAST_KIND_SHARE
        few = min(tuning.FEW_VARIABLES_BONUS / store.n_variables, 0.5)
        shares[ONE_VARIABLE] += tuning.ONE_VARIABLE_BONUS + few
        tickets[SLOT] = slots
        kernels.offspring.archive_offspring(
            archive.slots,
            archive.scaled(),
            _parenting(archive).cumsum(),
            (shares * allowed).cumsum(),
            np.array(tuning.CHILD_RANGES),
            survey.cumulative_chances,
            survey.groups,
            survey.positional,
            store.choices,
            *store.workspace(),
            slots,
            out,
            tickets[FINGERPRINT],
            tickets[INDEX],
        )

    def hear(self, kinds: Ints, survived: Bools) -> None:
        memory = tuning.CHILD_MEMORY ** len(kinds)
        self.tried = memory * self.tried + np.bincount(kinds, minlength=len(NAMES))
        self.survived = memory * self.survived + np.bincount(kinds, survived, len(NAMES))
