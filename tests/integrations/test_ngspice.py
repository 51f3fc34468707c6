import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from integrations.ngspice.size_wires import simulate
from ltppm_ask_tell import LTPPM, Study
from tests.support import blocks, output_of

SCRIPT = Path(__file__).parents[2] / "integrations/ngspice/size_wires.py"

pytestmark = pytest.mark.skipif(
    not shutil.which("ngspice"), reason="ngspice is not installed (Debian: apt install ngspice)"
)


def test_even_widths_have_their_area_and_most_of_their_elmore_delay():
    lines = [line.split() for line in SCRIPT.with_name("tree.cir").read_text().splitlines()]
    wires = [dict(word.split("=") for word in line[4:]) for line in lines if "wire" in line[3:4]]
    lengths = np.array([float(wire["l"]) for wire in wires])
    below = 0.09e-15 * lengths + [float(wire.get("load", "0f")[:-1]) * 1e-15 for wire in wires]
    for k in range(254, 0, -1):
        below[(k - 1) // 2] += below[k]
    sinks_below = 2.0 ** -np.floor(np.log2(np.arange(1, 256)))
    elmore = 25 * below[0] + (0.08 * lengths * (below - 0.045e-15 * lengths) * sinks_below).sum()
    delay, area = simulate(np.ones((1, 255)))[0]
    assert area == pytest.approx(lengths.sum())
    assert delay == pytest.approx(0.73 * elmore * 1e9, rel=0.06)


def run_as_the_readme_says(name, folder):
    for file in SCRIPT.parent.glob(f"{name}*.c*"):
        shutil.copy(file, folder)
    (commands,) = (
        each for each in blocks(SCRIPT.with_name("README.md"), "sh") if name + "." in each
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output_of(["bash", "-ec", commands.replace("3000", "300")], cwd=folder, PATH=path)
    return Study.open(folder / f"{name}.ltppm")


def test_the_diodes_parameters_are_found_within_their_errors(tmp_path):
    study = run_as_the_readme_says("diode", tmp_path)
    (best,), errors = study.front(), study.standard_errors()
    for name, true in {"is": 2.5e-9, "n": 1.75, "rs": 0.6}.items():
        assert abs(best[name] - true) < 2 * errors[name] < 0.05 * true


def test_the_amplifier_goes_from_init_to_pick(tmp_path):
    study = run_as_the_readme_says("amp", tmp_path)
    (knee,) = study.pick()
    trial = study.try_design(
        ["ngspice", "-b", "amp.cir"], id=knee["id"], templates=tmp_path / "amp.cir"
    )
    assert trial["outputs"] == trial["logged"]
    assert knee["gain"] >= 20
    assert f"rc vcc collector {knee['rc']}\n" in (trial["folder"] / "amp.cir").read_text()
    assert (tmp_path / "report.html").exists()


def test_a_small_budget_through_ltppm_run_beside_nsga2(tmp_path):
    options = ["--evaluations", "30", "--results", tmp_path, "--picture", tmp_path / "front.png"]
    table = subprocess.check_output([sys.executable, SCRIPT, *options], encoding="utf-8")
    assert "| LT-PPM | 30 |" in table
    assert "| NSGA-II | 30 |" in table
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    optimizer = LTPPM.load(next(tmp_path.rglob("wires.ltppm")))
    assert (optimizer.n_variables, optimizer.n_failed) == (255, 0)
    front = optimizer.result()
    np.testing.assert_array_equal(simulate(front.x[:2]), front.f[:2])
