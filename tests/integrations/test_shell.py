import os
import subprocess
import sysconfig
from pathlib import Path

import numpy as np

from ltppm_ask_tell import LTPPM

EXAMPLE = Path(__file__).parents[2] / "integrations/shell"


def test_the_model_agrees_with_the_formula_for_a_uniform_beam():
    line = ["awk", "-f", EXAMPLE / "beam.awk"]
    printed = subprocess.check_output(line, input="id,a,b,c\n7,50,50,50\n", text=True)
    deflection = 1000 * 1000**3 / (3 * 210_000 * 20 * 50**3 / 12)
    np.testing.assert_allclose(
        np.loadtxt(printed.splitlines(), delimiter=",", skiprows=1), [7, 7.85, deflection]
    )


def test_the_loop_ends_with_the_budget_and_resumes_what_was_pending(tmp_path):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    line = [EXAMPLE / "optimize.sh", tmp_path, "250"]
    subprocess.run(line, env={**os.environ, "PATH": path}, check=True)
    optimizer = LTPPM.load(tmp_path / "beam.ltppm")
    assert optimizer.n_evaluations == 250

    optimizer.max_evaluations = 255
    optimizer.ask(5)
    optimizer.save(tmp_path / "beam.ltppm")
    subprocess.run(line, env={**os.environ, "PATH": path}, check=True)
    assert LTPPM.load(tmp_path / "beam.ltppm").n_evaluations == 255
    front = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1)
    assert len(front) > 1
    np.testing.assert_allclose(front[:, 0], 0.157 * front[:, 2:].mean(axis=1))
    assert (np.diff(front[:, 1]) < 0).all()
