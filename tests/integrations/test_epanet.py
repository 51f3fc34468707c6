import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wntr

from integrations.epanet import network as ky4


@pytest.fixture(scope="module")
def network():
    return ky4.Network()


def test_it_agrees_with_a_full_wntr_simulation(network, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.random.default_rng(1).integers(3, 7, network.n_variables)
    model = wntr.network.WaterNetworkModel(str(Path(wntr.__file__).parent / ky4.NETWORK_FILE))
    model.options.time.pattern_start = int(np.argmax(model.get_pattern("1").multipliers)) * 3600
    pipes = [pipe for _, pipe in model.pipes()]
    built = sum(pipe.length * pipe.diameter**1.5 for pipe in pipes)
    for pipe, inches in zip(pipes, ky4.CATALOGUE_INCHES[x], strict=True):
        pipe.diameter = inches * 0.0254
    metres = wntr.sim.EpanetSimulator(model).run_sim().node["pressure"].iloc[0]
    taps = [name for name, junction in model.junctions() if junction.base_demand > 0]
    psi = metres[taps].to_numpy() / 0.3048 * 0.4333

    cost, shortfall = network(x[None])[0]
    assert cost == pytest.approx(sum(pipe.length * pipe.diameter**1.5 for pipe in pipes) / built)
    assert shortfall == pytest.approx(np.clip(1 - psi / 40, 0, 1).mean(), rel=1e-3)
    assert 0.01 < shortfall < 0.99


def test_the_as_built_network_costs_one_and_does_not_depend_on_earlier_solves(network):
    f = network(np.array([network.as_built, network.lower, network.as_built]))
    assert f[0, 0] == pytest.approx(1)
    assert f[0, 1] < 0.001 < 0.5 < f[1, 1]
    assert f[2, 1] == f[0, 1]


def test_the_study_runs_both_optimizers_at_one_budget(tmp_path):
    script = Path(ky4.__file__).with_name("size_pipes.py")
    options = ["--evaluations", "200", "--seeds", "1", "--results", ".", "--picture", "front.png"]
    table = subprocess.check_output([sys.executable, script, *options], cwd=tmp_path, text=True)
    assert "| LT-PPM |" in table
    assert "| NSGA-II |" in table
    for name in ("ltppm", "nsga2"):
        f = np.load(tmp_path / f"{name}-200-1.npy")
        assert f.shape == (200, 2)
        assert np.isfinite(f).mean() > 0.9
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
