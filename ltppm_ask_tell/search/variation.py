"""Children of archive members. The operators share them by how their recent ones survived."""

from itertools import accumulate
from operator import mul

import numpy as np

from .. import kernels
from .._typing import Bools, Floats, Ints, Without
from ..data.archive import Archive
from ..data.particles import ParticleArchive
from ..data.state import Array, Saved
from ..kernels.kinds import NAMES, ONE_VARIABLE
from .differences.landscape import Landscape
from .gate import Gate

SOURCE_OF_CHILDREN = 0  # On their tickets. Stages count from 1.
MEMORY, LEAST_SHARE = 0.999, 0.1  # Survival counts over about a thousand children, with a floor.
# Changing one variable seldom survives, but is the way out of traps, the more so with few.
ONE_VARIABLE_BONUS, FEW_VARIABLES_BONUS = 0.15, 5.0
# No member parents more than this many times the median one; each end gets this share on top.
MOST_PARENTING, END_PARENTING = 5.0, 0.02
# Drawn evenly in the logarithm, in the order of kernels/kinds.py. They are wide, so that some
# length suits any stage of any problem.
RANGES = np.array(
    [
        (3e-3, 0.7),  # One variable.
        (0.75, 1.0),  # Chord: evenly from this far behind the parent to this far towards the mate.
        (0.03, 2.0),  # Group.
        (1.0, 40.0),  # A mate is the nearest of this many members.
    ]
)


class Variation(Saved):
    FIELDS = dict.fromkeys(("tried", "survived"), Array(np.float64, (len(NAMES),)))

    def __init__(self, archive: ParticleArchive, landscape: Landscape, without: Without) -> None:
        self._archive, self._landscape = archive, landscape
        self._allowed = [name not in without for name in NAMES]
        self.tried: Floats = np.ones(len(NAMES))
        self.survived: Floats = np.ones(len(NAMES))

    def fill(self, gate: Gate) -> None:
        store, archive, landscape = gate.store, self._archive, self._landscape
        slots, columns = gate.vacant(gate.stop), archive.objectives.T.copy()
        notes = np.empty((2, len(slots)), np.int64)
        kernels.offspring.archive_offspring(
            archive.slots,
            archive.scaled(columns),
            _parenting(archive, columns),
            self._cumulative_shares(store.box.size),
            RANGES,
            landscape.cumulative_chances,
            landscape.groups,
            landscape.position.held,
            store.step,
            store.choices_if_whole,
            *store.workspace(),
            slots,
            notes,
        )
        gate.screen(store.points, notes, SOURCE_OF_CHILDREN)

    def _cumulative_shares(self, n_variables: int) -> Floats:
        # In plain floats, which for three numbers are several times quicker.
        allowed = self._allowed
        records = zip(allowed, self.survived.tolist(), self.tried.tolist(), strict=True)
        rates = [is_on * survived / (tried + 1e-9) for is_on, survived, tried in records]
        total = sum(rates) + 1e-300
        shares = [rate / total + LEAST_SHARE for rate in rates]
        shares[ONE_VARIABLE] += ONE_VARIABLE_BONUS + min(FEW_VARIABLES_BONUS / n_variables, 0.5)
        return np.array([*accumulate(map(mul, shares, allowed))])

    def tell_one(self, kind: int, survived: bool) -> None:
        for record, count in ((self.tried, 1), (self.survived, survived)):
            faded = [MEMORY * each for each in record.tolist()]
            faded[kind] += count
            record[:] = faded

    def tell(self, kinds: Ints, survived: Bools) -> None:
        memory = MEMORY ** len(kinds)
        self.tried = memory * self.tried + np.bincount(kinds, minlength=len(NAMES))
        self.survived = memory * self.survived + np.bincount(kinds, survived, len(NAMES))


def _parenting(archive: Archive, columns: Floats) -> Floats:
    """The running sum of the members' weights as parents."""
    spacing: Floats = archive.sparseness ** (1 / 6)  # The sixth root of 1/density is a distance.
    ranked, middle = spacing.copy(), len(spacing) // 2
    ranked.partition(middle)
    most = MOST_PARENTING * ranked.item(middle)
    kernels.offspring.weigh_parents(spacing, most, columns, END_PARENTING)
    return spacing
