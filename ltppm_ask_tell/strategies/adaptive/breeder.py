"""Children of archive members, shared among the kinds of trend by their recent survival."""

from functools import cache, reduce
from itertools import accumulate
from operator import add, mul

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats, Ints
from ...kernels.kinds import NAMES, ONE_VARIABLE
from ...particles.archive import Archive
from ...particles.state import Array, Saved
from ...particles.store import Store
from ..screening import Gate
from . import tuning
from .survey import Survey

SOURCE_OF_CHILDREN = 0  # On their tickets. Stages count from 1.
_as_array = cache(np.array)


def _parenting(archive: Archive, columns: Floats) -> Floats:
    """The running sum of the members' weights as parents."""
    spacing: Floats = archive.sparseness ** (1 / 6)  # The sixth root of 1/density is a distance.
    middle = len(spacing) // 2
    ranked = spacing.copy()
    ranked.partition(middle)
    most = tuning.MOST_PARENTING * ranked.item(middle)
    kernels.offspring.weigh_parents(spacing, most, columns, tuning.END_PARENTING)
    return spacing


class Breeder(Saved):
    FIELDS = dict.fromkeys(("tried", "survived"), Array(np.float64, (len(NAMES),)))

    def __init__(self) -> None:
        self.tried: Floats = np.ones(len(NAMES))
        self.survived: Floats = np.ones(len(NAMES))

    def breed(self, store: Store, archive: Archive, survey: Survey, gate: Gate) -> None:
        slots = gate.vacant(gate.stop)
        notes = np.empty((2, len(slots)), np.int64)
        columns = archive.objectives.T.copy()
        kernels.offspring.archive_offspring(
            archive.slots,
            archive.scaled(columns),
            _parenting(archive, columns),
            self._cumulative_shares(store.n_variables),
            _as_array(tuning.CHILD_RANGES),
            survey.cumulative_chances,
            survey.groups,
            survey.positional,
            store.step,
            store.choices_if_whole,
            *store.workspace(),
            slots,
            notes,
        )
        gate.screen(store.points, notes, SOURCE_OF_CHILDREN)

    def _cumulative_shares(self, n_variables: int) -> Floats:
        # In plain floats, which for three numbers are several times quicker.
        allowed = [name in tuning.MECHANISMS for name in NAMES]
        records = zip(allowed, self.survived.tolist(), self.tried.tolist(), strict=True)
        rates = [is_on * survived / (tried + 1e-9) for is_on, survived, tried in records]
        total = reduce(add, rates) + 1e-300
        shares = [rate / total + tuning.LEAST_KIND_SHARE for rate in rates]
        few = min(tuning.FEW_VARIABLES_BONUS / n_variables, 0.5)
        shares[ONE_VARIABLE] += tuning.ONE_VARIABLE_BONUS + few
        return np.array([*accumulate(map(mul, shares, allowed))])

    def hear_one(self, kind: int, survived: bool) -> None:
        for record, count in ((self.tried, 1), (self.survived, survived)):
            faded = [tuning.CHILD_MEMORY * each for each in record.tolist()]
            faded[kind] += count
            record[:] = faded

    def hear(self, kinds: Ints, survived: Bools) -> None:
        memory = tuning.CHILD_MEMORY ** len(kinds)
        self.tried = memory * self.tried + np.bincount(kinds, minlength=len(NAMES))
        self.survived = memory * self.survived + np.bincount(kinds, survived, len(NAMES))
