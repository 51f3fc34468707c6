import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from integrations.ngspice.size_wires import simulate
from ltppm_ask_tell import LTPPM

SCRIPT = Path(__file__).parents[2] / "integrations/ngspice/size_wires.py"

pytestmark = pytest.mark.skipif(
    not shutil.which("ngspice"), reason="ngspice is not installed (Debian: apt install ngspice)"
)


def test_one_narrow_segment_has_the_delay_of_one_resistor_and_capacitor():
    width, length = 0.1, 1500 * (0.5 + 0.6180339887)
    ohms = 25 + 0.08 * length / width
    farads = length * (0.04e-15 * width + 0.05e-15) / 2 + 2e-15 + 18e-15 * 0.4142135624
    delay, area = simulate([[width]])[0]
    assert area == pytest.approx(width * length)
    # The time step suits the whole tree, which is more than ten times slower than this.
    assert delay == pytest.approx(np.log(2) * ohms * farads * 1e9, rel=0.05)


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
