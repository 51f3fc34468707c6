"""Half of a simply supported beam, as element densities on a scikit-fem mesh.

Stiffness grows with the cube of the density (SIMP), and densities are averaged over a small
radius, so that the shapes do not depend on the mesh (Bendsøe and Sigmund, 2003).
"""

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.spatial import KDTree
from skfem import Basis, ElementQuad1, ElementVector, MeshQuad
from skfem.models.elasticity import linear_elasticity

LENGTH = 3  # In heights.
PENALTY, VOID, POISSON = 3, 1e-6, 0.3
RADIUS = 0.1  # Of the average, in heights.


class Beam:
    """The load is at the top left, on the plane of symmetry. A roller holds the bottom right."""

    def __init__(self, rows):
        self.shape = (LENGTH * rows, rows)
        mesh = MeshQuad.init_tensor(
            np.linspace(0, LENGTH, LENGTH * rows + 1), np.linspace(0, 1, rows + 1)
        )
        basis = Basis(mesh, ElementVector(ElementQuad1()))
        self.size, self.centres = mesh.nelements, mesh.p[:, mesh.t].mean(axis=1).T
        plane_stress = linear_elasticity(POISSON / (1 - POISSON**2), 1 / (2 + 2 * POISSON))
        self._solid = plane_stress.elemental(basis).tolocal()
        self._dofs = basis.element_dofs.T

        (x, y), (across, up) = mesh.p, basis.nodal_dofs
        self._load = np.zeros(basis.N)
        self._load[up[(x == 0) & (y == 1)]] = -1.0
        held = np.append(across[x == 0], up[(x == LENGTH) & (y == 0)])
        self._free = basis.complement_dofs(held)
        self._lay_out_band()

        tree = KDTree(self.centres)
        near = tree.sparse_distance_matrix(tree, RADIUS, output_type="ndarray")
        weights = sparse.csr_array((RADIUS - near["v"], (near["i"], near["j"])))
        self._average = sparse.diags_array(1 / weights.sum(axis=1)) @ weights
        self._volumes = self._average.T @ np.full(self.size, 1 / self.size)

    def _lay_out_band(self):
        """Find where each element's entries go in a banded matrix, which is quickest to solve."""
        place = np.full(len(self._load), -1)
        place[self._free] = np.arange(len(self._free))
        rows, columns = np.broadcast_arrays(
            place[self._dofs][:, :, None], place[self._dofs][:, None]
        )
        self._stored = (rows >= columns) & (columns >= 0)
        self._cells = ((rows - columns) * len(self._free) + columns)[self._stored]
        self._n_cells = (self._cells.max() // len(self._free) + 1) * len(self._free)

    def densities(self, x):
        return self._average @ x

    def analyse(self, x):
        """Compliance and volume fraction (2,), and their derivatives (2, D).

        Compliance is its own adjoint, so the derivatives need no second solution.
        """
        densities = self.densities(x)
        moduli = VOID + (1 - VOID) * densities**PENALTY
        entries = (moduli[:, None, None] * self._solid)[self._stored]
        band = np.bincount(self._cells, entries, self._n_cells).reshape(-1, len(self._free))
        moves = np.zeros(len(self._load))
        moves[self._free] = solveh_banded(band, self._load[self._free], lower=True)

        local = moves[self._dofs]
        energies = ((self._solid @ local[:, :, None])[:, :, 0] * local).sum(axis=1)
        by_density = -PENALTY * (1 - VOID) * densities ** (PENALTY - 1) * energies
        values = np.array([self._load @ moves, self._volumes @ x])
        return values, np.stack([self._average.T @ by_density, self._volumes])
