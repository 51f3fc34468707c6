"""XFOIL and CalculiX, each run as its README says."""

import math
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from ltppm_ask_tell import Study
from tests.support import ROOT, blocks, output_of


def in_shell(commands, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return output_of(["bash", "-ec", commands], cwd=folder, PATH=path)


def follow(name, study, folder, budget, *programs):
    if not all(map(shutil.which, programs)):
        pytest.skip(f"needs {' and '.join(programs)}: see integrations/{name}/README.md")
    shutil.copytree(ROOT / "integrations" / name, folder, dirs_exist_ok=True)
    (commands,) = (block for block in blocks(folder / "README.md", "sh") if study in block)
    in_shell(re.sub(r"(?<=--max-evaluations )\d+", str(budget), commands), folder)
    return list(Study.open(folder / study).log())


def test_calculix_agrees_with_statics_at_every_design(tmp_path):
    log = follow("calculix", "bracket.ltppm", tmp_path, 24, "ccx")
    assert len(log) == 24
    for row in log:
        height, length = row["height"], math.hypot(1, row["height"])
        work = 1 / row["strut"] + length**3 / row["tie"]
        assert row["mass"] == pytest.approx(7850 * (row["strut"] + length * row["tie"]), rel=1e-4)
        assert row["deflection"] == pytest.approx(5000 / 2.1e11 * work / height**2, rel=0.01)


def test_a_calculix_plate_has_an_array_of_thicknesses_and_one_of_stresses(tmp_path):
    log = follow("calculix", "plate.ltppm", tmp_path, 8, "ccx")
    assert len(log) == 8
    for row in log:
        assert row["mass"] == pytest.approx(7.85e-9 * 400 * row["t"].sum(), rel=1e-4)
        # Each column of elements carries the load's moment about it.
        forces = (20 * row["t"] * row["stress"]).reshape(20, 6)
        moments = forces @ np.arange(50, -60, -20)
        assert np.median(moments / (6000 * np.arange(390, 0, -20))) == pytest.approx(1, abs=0.1)


def test_a_coarse_calculix_mesh_is_too_stiff_and_stays_off_the_front(tmp_path):
    log = follow("calculix", "zones.ltppm", tmp_path, 3, "ccx")
    fine = next(row for row in log if row["fidelity"] == "fine")
    (coarse,) = (row for row in log if row is not fine and np.allclose(row["t"], fine["t"]))
    assert coarse["fidelity"] == "coarse"
    assert 0.5 < coarse["deflection"] / fine["deflection"] < 0.99
    assert {row["fidelity"] for row in Study(tmp_path / "zones.ltppm").front()} == {"fine"}


def test_xfoil_logs_no_number_from_a_run_that_did_not_converge(tmp_path):
    log = follow("xfoil", "wing.ltppm", tmp_path, 20, "xfoil", "xvfb-run")
    good = [row for row in log if row["status"] == "ok"]
    assert len(good) > 10
    assert all(0 <= row["CL"] < 2.5 and 0.003 < row["CD"] < 0.3 for row in good)
    stalled = "xvfb-run -a ltppm try wing.ltppm --again --set camber=0 thickness=8 alpha=16 2>&1"
    shown = in_shell(f"! {stalled}", tmp_path)
    assert "CL =" in shown
    assert "failed (failed): stdout.txt has 'VISCAL:  Convergence failed'" in shown


def test_xfoil_in_gusts_gives_estimates_that_fresh_runs_bear_out(tmp_path):
    if not (shutil.which("xfoil") and shutil.which("xvfb-run")):
        pytest.skip("needs xfoil and xvfb-run: see integrations/xfoil/README.md")
    script = ROOT / "integrations/xfoil/aerofoil.py"
    shown = in_shell(f"xvfb-run -a python {script} s --max-evaluations 36 --checks 3", tmp_path)
    assert 0 < Study.open(tmp_path / "s").status()["failed"] < 30
    pairs = np.array(re.findall(r"lift: (\S+) \+- \S+; fresh runs (\S+)", shown), float)
    assert len(pairs) > 1 and np.ptp(pairs, axis=1).max() < 0.25
