import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.cli import main
from ltppm_ask_tell.indicators import igd
from ltppm_ask_tell.problems import LSMOP, Scrambled

SMALL = ["demo", "--variables", "50", "--evaluations", "1000"]


def printed_igd(text):
    return float(re.search(r"^IGD: (\S+)", text, re.MULTILINE).group(1))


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


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--variables", "10"], "variables must be at least 27"),
        (["--objectives", "1"], "--objectives must be at least 2"),
        (["--evaluations", "0"], "--evaluations must be at least 1"),
        (["--seed", "-1"], "--seed must be at least 0"),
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
