import os
import re
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.cli import main
from ltppm_ask_tell.indicators import igd
from ltppm_ask_tell.problems import LSMOP, Scrambled
from ltppm_ask_tell.problems._reservoir import Reservoir
from tests.support import run

SMALL = ["demo", "--variables", "50", "--evaluations", "1000"]


def printed_igd(text):
    return float(re.search(r"^IGD: (\S+)", text, re.MULTILINE).group(1))


def printed_numbers(label, text):
    line = re.search(rf"^{label}: (.*)", text, re.MULTILINE).group(1)
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", line)]


@pytest.mark.long
def test_defaults_are_the_papers_experiment_and_the_librarys_strategy(capsys):
    assert main(["demo"]) == 0
    output = capsys.readouterr()
    assert output.out.startswith(
        "LSMOP1: 1,000 variables, 3 objectives, 100,000 evaluations, strategy adaptive"
    )
    assert printed_igd(output.out) < 1  # Random points score above 10.
    assert re.search(r"^Time: [\d.]+ s", output.out, re.MULTILINE)
    assert output.err == ""


@pytest.mark.parametrize("name", ["5", "lsmop5", "LSMOP5"])
def test_flags_give_the_run_that_the_library_gives(name, capsys):
    flags = ["--objectives", "2", "--strategy", "paper", "--seed", "0", "--scrambled"]
    assert main([*SMALL, "--problem", name, *flags]) == 0
    problem = Scrambled(LSMOP(5, 50, 2), seed=0)
    opt = LTPPM(problem.lower, problem.upper, 2, max_evaluations=1000, strategy="paper", seed=0)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, problem(batch.x))
    expected = igd(opt.result().f, problem.front())
    assert printed_igd(capsys.readouterr().out) == pytest.approx(expected, rel=1e-3)


@pytest.mark.long
def test_the_reservoir_is_nearly_solved_with_three_evaluations_a_variable(capsys):
    assert main(["demo", "--problem", "reservoir", "--evaluations", "480"]) == 0
    output = capsys.readouterr().out
    assert output.startswith(
        "Reservoir: 156 variables, 2 objectives, 312 constraints, 480 evaluations, "
        "strategy adaptive"
    )
    assert printed_numbers("Hypervolume", output)[0] >= 0.93


def test_the_reservoirs_report_is_of_the_run_that_the_library_gives(capsys, monkeypatch):
    # So roomy that a short run finds feasible points, though few random ones are.
    monkeypatch.setattr("ltppm_ask_tell.problems._reservoir.FIRST_STORAGE", 55.0)
    monkeypatch.setattr("ltppm_ask_tell.problems._reservoir.CAPACITY", 200.0)
    assert main(["demo", "--problem", "Reservoir", "--evaluations", "240", "--seed", "2"]) == 0
    output, problem = capsys.readouterr().out, Reservoir()
    opt = LTPPM(problem.lower, problem.upper, 2, n_constraints=312, max_evaluations=240, seed=2)
    _, g = problem(run(opt, lambda x: np.hstack(problem(x))))
    first = np.flatnonzero(g.max(axis=1) <= 0)[0] + 1
    front = opt.result().f
    for label, expected in {
        "First feasible": [first],
        "Front": [len(front)],
        "Best for the farms": front[0],
        "Best for the turbines": front[-1],
        "Hypervolume": [problem.share(front)],
    }.items():
        assert printed_numbers(label, output) == pytest.approx(expected, abs=1e-3)


def test_a_reservoir_with_no_feasible_point_says_so(capsys):
    assert main(["demo", "--problem", "reservoir", "--evaluations", "3"]) == 0
    assert "First feasible: none\nFront: 0 points\nHypervolume: 0.000 " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--variables", "10"], "variables must be at least 27"),
        (["--objectives", "1"], "--objectives must be at least 2"),
        (["--evaluations", "0"], "--evaluations must be at least 1"),
        (["--seed", "-1"], "--seed must be at least 0"),
        (["--variables", "0"], "variables must be at least"),
        (["--problem", "reservoir", "--evaluations", "0"], "--evaluations must be at least 1"),
        (["--problem", "reservoir", "--variables", "1000"], "--variables applies to the LSMOP"),
        (["--problem", "reservoir", "--objectives", "2"], "--objectives applies to the LSMOP"),
        (["--problem", "reservoir", "--scrambled"], "--scrambled applies to the LSMOP"),
    ],
)
def test_bad_flags_are_named(flags, message, capsys):
    assert main(["demo", *flags]) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert output.out == ""


def test_a_terminal_gets_a_progress_bar():
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    command = [sys.executable, "-m", "ltppm_ask_tell", *SMALL]
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        with suppress(OSError):  # How Linux reports that the other end has closed.
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"0/1000" in shown
