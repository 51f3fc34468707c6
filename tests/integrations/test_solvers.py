"""XFOIL and CalculiX, each run as its README says."""

import math
import os
import shutil
import sys
from pathlib import Path

import pytest

from ltppm_ask_tell import Study
from tests.support import ROOT, blocks, output_of


def in_shell(commands, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return output_of(["bash", "-ec", commands], cwd=folder, PATH=path)


def follow(name, folder, budget, *programs):
    if not all(map(shutil.which, programs)):
        pytest.skip(f"needs {' and '.join(programs)}: see integrations/{name}/README.md")
    shutil.copytree(ROOT / "integrations" / name, folder, dirs_exist_ok=True)
    (commands,) = blocks(folder / "README.md", "sh")
    in_shell(commands.replace("200", str(budget)), folder)
    return list(Study.open(next(folder.glob("*.ltppm"))).log())


def test_calculix_agrees_with_statics_at_every_design(tmp_path):
    log = follow("calculix", tmp_path, 24, "ccx")
    assert len(log) == 24
    for row in log:
        height, length = row["height"], math.hypot(1, row["height"])
        work = 1 / row["strut"] + length**3 / row["tie"]
        assert row["mass"] == pytest.approx(7850 * (row["strut"] + length * row["tie"]), rel=1e-4)
        assert row["deflection"] == pytest.approx(5000 / 2.1e11 * work / height**2, rel=0.01)


def test_xfoil_logs_no_number_from_a_run_that_did_not_converge(tmp_path):
    log = follow("xfoil", tmp_path, 20, "xfoil", "xvfb-run")
    good = [row for row in log if row["status"] == "ok"]
    assert len(good) > 10
    assert all(0 <= row["CL"] < 2.5 and 0.003 < row["CD"] < 0.3 for row in good)
    stalled = "xvfb-run -a ltppm try wing.ltppm --again --set camber=0 thickness=8 alpha=16 2>&1"
    shown = in_shell(f"! {stalled}", tmp_path)
    assert "CL =" in shown
    assert "failed (failed): stdout.txt has 'VISCAL:  Convergence failed'" in shown
