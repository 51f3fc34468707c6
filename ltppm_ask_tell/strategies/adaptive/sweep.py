"""A sweep: two probes of each variable around one point, stored as one number a probe."""

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats, Ints
from ...kernels.box import LOWER, UNIT, UPPER
from ...pending import FINGERPRINT, INDEX, SLOT, VALUE, VARIABLE
from ...state import Array
from ...store import Store
from .stage import Stage

# A twin differs from the base by about this share of one range: just enough not to be a repeat.
_TWIN_OFFSET = 1e-11
# With less than this share of its width to the nearer bound, a pair probes the other side twice.
_CRAMPED = 0.3
# A lone probe goes this share of the width, so that an outdated curvature spoils the slope little.
SHORT = 0.1


class Sweep(Stage):
    """Probe i sets `variables[i]` to `values[i]`.

    The pairs come first; a `one_sided` pair has only one probe. After them come twins of the
    base, which measure the noise.
    """

    FIELDS = {
        **Stage.FIELDS,
        "variables": Array(np.int64, ("points",), below="variables"),
        "values": Array(np.float64, ("points",)),
        "one_sided": Array(np.bool_, ("pairs",)),
        "n_twins": int,
    }
    base_slot = -1  # The row that all pending probes share. Made again after loading.

    def __init__(
        self,
        store: Store,
        base: Floats,
        variables: Ints,
        widths: Floats,
        one_sided: Bools,
        n_twins: int,
        n_outputs: int,
        rng: np.random.Generator,
    ) -> None:
        whole = np.zeros(len(base), np.bool_)
        whole[store.integers] = True
        x, box = base[variables], store.box[:, variables]
        # Unequal widths keep a periodic landscape from fooling every variable in the same way.
        reach = widths * rng.uniform(0.7, 1.3, len(x)) * box[UNIT]
        reach = np.where(whole[variables], np.maximum(np.round(reach), 1.0), reach)
        inward = np.where(box[UPPER] - x > x - box[LOWER], 1.0, -1.0)
        # Equal offsets cancel every even term of the landscape, so the nearer bound limits both.
        even = np.minimum(reach, np.minimum(box[UPPER] - x, x - box[LOWER]))
        cramped = even < _CRAMPED * reach
        near = np.where(whole[variables], np.ceil(0.5 * reach), 0.5 * reach)
        first = np.where(cramped, near, even)
        second = np.where(cramped, 2 * near, -even)
        self.one_sided: Bools = one_sided & ~whole[variables]
        first = np.where(self.one_sided, SHORT * reach, first)
        second[self.one_sided] = 0.0  # The base itself, which is never asked again.
        pairs = (x + inward * np.stack([first, second])).clip(box[LOWER], box[UPPER])

        continuous = np.flatnonzero(~whole)
        self.n_twins = n_twins if len(continuous) else 0
        twins = rng.choice(continuous, self.n_twins)
        x, box = base[twins], store.box[:, twins]
        nudge = np.maximum(_TWIN_OFFSET * box[UNIT], 8 * np.spacing(np.abs(x)))
        nudge *= rng.uniform(1, 2, len(x)) * np.where(box[UPPER] - x > x - box[LOWER], 1, -1)

        self.variables: Ints = np.concatenate([variables.repeat(2), twins])
        self.values: Floats = np.append(pairs.T, (x + nudge).clip(box[LOWER], box[UPPER]))
        super().__init__(len(self.values), n_outputs)

    def _write(
        self, store: Store, base: Floats, out: Floats, tickets: Ints, slots: Ints
    ) -> tuple[Ints, int]:
        variables, values = self.variables[self.n_issued :], self.values[self.n_issued :]
        count, n_read = kernels.placement.patch(
            base, variables, values, store.seen, out, tickets[FINGERPRINT], tickets[INDEX]
        )
        if count and self.base_slot < 0:
            self.base_slot = int(slots[0])
            store.points[self.base_slot] = base
        chosen = tickets[INDEX, :count]
        tickets[SLOT, :count] = self.base_slot
        tickets[VARIABLE, :count] = variables[chosen]
        tickets[VALUE, :count] = values[chosen].view(np.int64)
        return chosen + self.n_issued, n_read
