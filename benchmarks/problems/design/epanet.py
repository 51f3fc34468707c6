"""Steady hydraulics by the EPANET library that WNTR ships.

The library takes one call for each value. Made from Python, as WNTR's own wrapper does, those calls
would cost more than the solve, so the loops round them are compiled.
"""

import ctypes
import os
import weakref
from functools import cache
from importlib.resources import files

import numba
import numpy as np

DIAMETER, LENGTH, VELOCITY = 0, 1, 9
ELEVATION, DEMAND, HEAD = 0, 9, 10
NODE_COUNT, SOURCE_COUNT, LINK_COUNT = 0, 1, 2
# Start each solve from fresh flows, so that none depends on the one before.
FRESH_FLOWS = 10
# Lower codes are warnings, such as the negative pressures that most trial designs have.
FIRST_ERROR = 100


@cache
def _library():
    from wntr.epanet import toolkit

    library = ctypes.CDLL(str(files("wntr.epanet") / toolkit.libepanet))
    # Addresses are declared as integers, which Numba can pass.
    address, index = ctypes.c_size_t, ctypes.c_int
    library.EN_setlinkvalue.argtypes = [address, index, index, ctypes.c_double]
    for getter in (library.EN_getlinkvalue, library.EN_getnodevalue):
        getter.argtypes = [address, index, index, address]
    return library


@numba.njit
def _get_all(getter, project, code, count):
    values = np.empty(count)
    for i in range(count):
        getter(project, i + 1, code, values[i:].ctypes.data)
    return values


@cache
def _compiled_loops(library):
    get_link, get_node = library.EN_getlinkvalue, library.EN_getnodevalue
    set_link = library.EN_setlinkvalue

    # Closures, because Numba is slow to type a foreign function that is passed from Python.
    @numba.njit
    def links(project, code, count):
        return _get_all(get_link, project, code, count)

    @numba.njit
    def nodes(project, code, count):
        return _get_all(get_node, project, code, count)

    @numba.njit
    def resize(project, diameters):
        for i in range(len(diameters)):
            set_link(project, i + 1, DIAMETER, diameters[i])

    return links, nodes, resize


class Hydraulics:
    """One network, read from an .inp file. Its junctions come first among the nodes.

    Attributes:
        ends: The two nodes of each link, (n_links, 2), counted from 0.
    """

    def __init__(self, path):
        self._library = library = _library()
        self._links, self._nodes, self._resize = _compiled_loops(library)
        self._project = project = ctypes.c_void_p()
        library.EN_createproject(ctypes.byref(project))
        weakref.finalize(self, library.EN_deleteproject, project)
        code = library.EN_open(project, os.fsencode(path), os.fsencode(os.devnull), b"")
        if code >= FIRST_ERROR or (code := library.EN_openH(project)):
            raise ValueError(f"EPANET cannot open {path}: error {code}")
        self.n_nodes, n_sources, self.n_links = (
            self._integers(library.EN_getcount, what, 1)[0]
            for what in (NODE_COUNT, SOURCE_COUNT, LINK_COUNT)
        )
        self.n_junctions = self.n_nodes - n_sources
        ends = [self._integers(library.EN_getlinknodes, i + 1, 2) for i in range(self.n_links)]
        self.ends = np.array(ends) - 1

    def _integers(self, function, argument, count):
        results = [ctypes.c_int() for _ in range(count)]
        function(self._project, argument, *map(ctypes.byref, results))
        return [result.value for result in results]

    def links(self, code):
        return self._links(self._project.value, code, self.n_links)

    def nodes(self, code):
        return self._nodes(self._project.value, code, self.n_nodes)

    def solve(self, diameters):
        self._resize(self._project.value, diameters)
        self._library.EN_initH(self._project, FRESH_FLOWS)
        self._library.EN_runH(self._project, ctypes.byref(ctypes.c_long()))
