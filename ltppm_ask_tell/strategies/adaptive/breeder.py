"""Children of archive members, shared among the kinds of trend by their recent survival."""

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats, Ints
from ...archive import Archive
from ...kernels.kinds import N_KINDS, ONE_VARIABLE
from ...pending import FINGERPRINT, INDEX, SLOT
from ...state import Array, Saved
from ...store import Store
from .survey import Survey

MIN_SHARE = 0.1
MEMORY = 0.999  # What is left of a child's record after each later child.


class Breeder(Saved):
    FIELDS = dict.fromkeys(("tried", "survived"), Array(np.float64, (N_KINDS,)))

    def __init__(self) -> None:
        self.tried: Floats = np.ones(N_KINDS)
        self.survived: Floats = np.ones(N_KINDS)

    def breed(
        self,
        store: Store,
        archive: Archive,
        survey: Survey,
        allowed: Bools,
        out: Floats,
        tickets: Ints,
        slots: Ints,
    ) -> None:
        rates = self.survived / (self.tried + 1e-9)
        shares = rates / (rates.sum() + 1e-300) + MIN_SHARE
        # Changing one variable seldom survives, but is the way out of a small problem's traps.
        shares[ONE_VARIABLE] += 0.15 + 5 / max(store.n_variables, 10)
        # The sixth root of 1/density is a distance. Uncapped, one outlier would parent everyone.
        spacing = archive.sparseness ** (1 / 6)
        middle = len(spacing) // 2
        spacing = np.minimum(spacing, 5 * np.partition(spacing, middle)[middle])
        tickets[SLOT, : len(out)] = slots
        kernels.offspring.archive_offspring(
            archive.slots,
            archive.scaled(),
            spacing.cumsum(),
            (shares * allowed).cumsum(),
            survey.cumulative_chances,
            survey.groups,
            survey.positional,
            *store.workspace(),
            slots,
            out,
            tickets[FINGERPRINT],
            tickets[INDEX],
        )

    def hear(self, kinds: Ints, survived: Bools) -> None:
        memory = MEMORY ** len(kinds)
        self.tried = memory * self.tried + np.bincount(kinds, minlength=N_KINDS)
        self.survived = memory * self.survived + np.bincount(kinds, survived, N_KINDS)
