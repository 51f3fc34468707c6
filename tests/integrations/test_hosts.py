"""The adapters' examples, each run as a user would run it."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tests.support import output_of, python

INTEGRATIONS = Path(__file__).parents[2] / "integrations"


def run(folder, script, *options):
    """The numbers on the example's first line: the front's size, and maybe the evaluations."""
    command = [sys.executable, INTEGRATIONS / script, *options]
    output = subprocess.check_output(command, cwd=folder, text=True)
    return [int(number) for number in re.findall(r"\d+", output.splitlines()[0])]


def test_pymoo(tmp_path):
    assert run(tmp_path, "pymoo/welded_beam.py")[0] >= 5


def test_optuna(tmp_path):
    size, trials = run(tmp_path, "optuna/cantilever.py", "--trials", "200")
    assert size >= 3
    assert trials == 200


def test_libensemble_runs_and_resumes_from_its_history(tmp_path):
    script = "libensemble/ensemble_study.py"
    size, evaluations = run(tmp_path, script, "--evaluations", "200")
    first = np.load(tmp_path / "history.npy")
    assert size >= 3
    assert first["_id"].tolist() == list(range(evaluations)) == list(range(200))
    assert len(set(first["sim_worker"])) > 1
    assert (first["target"] == 0.75).all()

    assert run(tmp_path, script, "--evaluations", "40", "--resume", "history.npy")[1] == 240


def test_libensemble_resumes_a_history_with_points_that_were_never_run(tmp_path):
    script = """
        import numpy as np
        from integrations.libensemble.ensemble_study import run

        history = run(60)
        history["sim_started"][40:] = history["sim_ended"][40:] = False
        history["gen_informed"][40:], history["loss"][40:], history["gain"][40:] = False, 0, 0
        history["_id"][50:] += 500
        print(len(run(60, history)))
    """
    assert output_of(python(script), cwd=tmp_path, PYTHONPATH=INTEGRATIONS.parent) == "100\n"


@pytest.mark.skipif(not find_spec("xopt"), reason="Xopt is not installed: it needs PyTorch")
def test_xopt(tmp_path):
    size, evaluations = run(tmp_path, "xopt/tnk_study.py")
    assert size >= 3
    assert evaluations == 500
