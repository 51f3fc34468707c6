"""Problems by name, as a study has them: with conditional variables, and with a given one."""

import numpy as np

from ltppm_ask_tell import Choice, Real

BRANCHES = {"air": ("fins", "pins"), "water": ("plate", "channels"), "oil": ()}
N_OWN, N_SHARED = 3, 2


class Tree:
    """Two nested choices lead to five leaves, each with three variables of its own. Two more are
    shared. A leaf is a tilted, flattening bowl, and their least values are 0, 0.1 and so on.
    """

    def __init__(self, seed=0):
        rng = np.random.default_rng(seed)
        self.variables = {"kind": Choice(list(BRANCHES))}
        self.variables |= {f"shared{k}": Real(0, 1) for k in range(N_SHARED)}
        conditions = {}
        for kind, leaves in BRANCHES.items():
            if leaves:
                self.variables[kind] = Choice(leaves, when=f"kind == '{kind}'")
            conditions |= {leaf: f"{kind} == '{leaf}'" for leaf in leaves} or {
                kind: f"kind == '{kind}'"
            }
        for leaf, when in conditions.items():
            self.variables |= {f"{leaf}{k}": Real(0, 1, when=when) for k in range(N_OWN)}
        size, self._leaves = N_OWN + N_SHARED, {}
        for leaf, least in zip(conditions, 0.1 * rng.permutation(len(conditions)), strict=True):
            tilt = np.eye(size) + 0.3 * rng.standard_normal((size, size))
            self._leaves[leaf] = least, rng.uniform(0.15, 0.85, size), tilt

    def __call__(self, value_of):
        """`value_of` is asked for the active variables alone, by name."""
        kind = value_of("kind")
        leaf = value_of(kind) if BRANCHES[kind] else kind
        names = [*(f"shared{k}" for k in range(N_SHARED)), *(f"{leaf}{k}" for k in range(N_OWN))]
        least, centre, tilt = self._leaves[leaf]
        return least + np.log1p(np.square(tilt @ ([*map(value_of, names)] - centre)).sum())


class Weather:
    """The best two settings depend on the humidity, and humid days are bad whatever they are."""

    def __init__(self, seed=0):
        self.variables = dict.fromkeys(("humidity", "heat", "time"), Real(0, 1))
        self._phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 2)

    def optimum(self, humidity):
        return 0.5 + 0.35 * np.sin(3 * humidity + self._phases)

    def __call__(self, humidity, heat, time):
        return 3 * humidity + np.log1p(4 * np.square([heat, time] - self.optimum(humidity)).sum())
