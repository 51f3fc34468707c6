import re
import sys

import numpy as np
import pytest
from skfem import Basis, ElementQuad1, ElementVector, MeshQuad, condense, solve
from skfem.models.elasticity import linear_elasticity

from integrations.topology.beam import Beam
from tests.support import ROOT, output_of


def test_a_solid_beam_agrees_with_the_librarys_own_solution():
    mesh = MeshQuad.init_tensor(np.linspace(0, 3, 13), np.linspace(0, 1, 5))
    basis = Basis(mesh, ElementVector(ElementQuad1()))
    stiffness = linear_elasticity(0.3 / 0.91, 1 / 2.6).assemble(basis)
    (x, y), (across, up), load = mesh.p, basis.nodal_dofs, np.zeros(basis.N)
    load[up[(x == 0) & (y == 1)]] = -1
    held = np.append(across[x == 0], up[(x == 3) & (y == 0)])
    compliance = load @ solve(*condense(stiffness, load, D=held))
    assert Beam(4).analyse(np.ones(48))[0] == pytest.approx([compliance, 1])


def test_the_adjoint_agrees_with_differences():
    beam, rng = Beam(12), np.random.default_rng(0)
    x, move = rng.uniform(0.2, 0.9, beam.size), 1e-5 * rng.standard_normal(beam.size)
    change = (beam.analyse(x + move)[0] - beam.analyse(x - move)[0]) / 2
    np.testing.assert_allclose(beam.analyse(x)[1] @ move, change, rtol=1e-5)


def test_a_coarse_mesh_comes_near_optimality_criteria(tmp_path):
    script = ROOT / "integrations/topology/shape_beam.py"
    options = [
        "--rows",
        "12",
        "--evaluations",
        "2000",
        "--seeds",
        "1",
        "--results",
        ".",
        "--picture",
        "front.png",
    ]
    table = output_of([sys.executable, script, *options], cwd=tmp_path, OPENBLAS_NUM_THREADS=1)
    ratios = [float(ratio) for ratio in re.findall(r"(\d\.\d{3}) \|$", table, re.M)]
    assert len(ratios) == 3
    assert 0.8 < min(ratios) <= max(ratios) < 1.25
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
