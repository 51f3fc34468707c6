"""Pipe sizing of the ky4 water network, solved by EPANET in this process."""

import logging
import os
import weakref
from importlib.resources import files

import numpy as np

from ltppm_ask_tell.extras import require

NETWORK_FILE = "library/networks/ky4.inp"
CATALOGUE_INCHES = np.array([1, 1.5, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24])
REQUIRED_PSI = 40.0
# The hour at which the network's own demand pattern peaks, at 1.75 times the base demand.
PEAK_HOUR = 20
# EPANET's flag for starting each solve from fresh flows, so that none depends on the one before.
FRESH_FLOWS = 10
UNBALANCED_WARNING = 1


class Network:
    """The problem: for each pipe, a place in the catalogue; cost against pressure shortfall.

    `network(x)` takes (n, 1156) whole numbers and gives (n, 2). Cost is length x diameter^1.5 as
    a share of the as-built network's. Shortfall is the mean deficit below 40 psi, as a share of
    40, over the junctions that draw water; a dry one counts as 1. A solve that fails gives NaN.
    """

    name = "ky4"
    n_objectives = 2

    def __init__(self):
        require("wntr", "epanet")
        from wntr.epanet.exceptions import EpanetException
        from wntr.epanet.toolkit import ENepanet
        from wntr.epanet.util import EN

        self._codes, self._solver_error = EN, EpanetException
        # Most trial designs have negative pressures, and WNTR warns of each.
        logging.getLogger("wntr.epanet.toolkit").setLevel(logging.ERROR)
        self._epanet = epanet = ENepanet()
        epanet.ENopen(str(files("wntr") / NETWORK_FILE), os.devnull, "")
        epanet.ENsettimeparam(EN.PATTERNSTART, PEAK_HOUR * 3600)
        epanet.ENopenH()
        weakref.finalize(self, epanet.ENclose)

        links = range(1, epanet.ENgetcount(EN.LINKCOUNT) + 1)
        nodes = range(1, epanet.ENgetcount(EN.NODECOUNT) + 1)
        self._pipes = [i for i in links if epanet.ENgetlinktype(i) in (EN.CVPIPE, EN.PIPE)]
        self._taps = [
            i
            for i in nodes
            if epanet.ENgetnodetype(i) == EN.JUNCTION
            and epanet.ENgetnodevalue(i, EN.BASEDEMAND) > 0
        ]
        self._lengths = np.array([epanet.ENgetlinkvalue(i, EN.LENGTH) for i in self._pipes])
        built = np.array([epanet.ENgetlinkvalue(i, EN.DIAMETER) for i in self._pipes])
        self._built_cost = self._lengths @ built**1.5

        self.n_variables = len(self._pipes)
        self.lower = np.zeros(self.n_variables)
        self.upper = np.full(self.n_variables, len(CATALOGUE_INCHES) - 1.0)
        self.integer = np.ones(self.n_variables, dtype=bool)
        self.as_built = np.abs(built[:, None] - CATALOGUE_INCHES).argmin(axis=1).astype(float)

    def __call__(self, x):
        designs = CATALOGUE_INCHES[np.rint(x).astype(int)]
        costs = designs**1.5 @ self._lengths / self._built_cost
        return np.column_stack([costs, [self._shortfall(design) for design in designs]])

    def _shortfall(self, diameters):
        epanet, diameter, pressure = self._epanet, self._codes.DIAMETER, self._codes.PRESSURE
        for pipe, inches in zip(self._pipes, diameters.tolist(), strict=True):
            epanet.ENsetlinkvalue(pipe, diameter, inches)
        try:
            epanet.ENinitH(FRESH_FLOWS)
            epanet.ENrunH()
        except self._solver_error:
            return np.nan
        epanet.errcodelist.clear()
        if epanet.errcode == UNBALANCED_WARNING:
            return np.nan
        psi = np.array([epanet.ENgetnodevalue(tap, pressure) for tap in self._taps])
        # EPANET forces the demand through any pipe, so a dry tap shows a negative pressure.
        return np.clip(1 - psi / REQUIRED_PSI, 0, 1).mean()
