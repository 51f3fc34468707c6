"""Write saved_study/, which every later release must open. Do not rerun it after a release.

The study has told, failed, added and pending points, and a result that a killed run left behind.
"""

import shutil
import subprocess
import sys
import time
from pathlib import Path

FOLDER = Path(__file__).resolve().with_name("saved_study")
COMMAND = [sys.executable, "-m", "ltppm_ask_tell"]
VARIABLES = "name,lower,upper,type\nhöhe,0,1,real\n=b,-5,5,real\nblades,1,9,integer\n"
MODEL = "NR == 2 { if ($1 % 10 == 4) exit 1; print $2 + $3 * $3, $2 + $4, $4 - 8 }"


def ltppm(command, *arguments, table=None):
    line = [*COMMAND, command, "s", *arguments]
    options = {"input": table, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.run(line, cwd=FOLDER, check=True, **options).stdout


def wait_for(path):
    while not path.exists():
        time.sleep(0.01)


def main():
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    outputs = ["--minimize", "cost", "--maximize", "life", "--constraint", "stress"]
    sizes = ["--max-evaluations", "30", "--archive-size", "10", "--seed", "1"]
    ltppm("init", "--variables", "-", *outputs, *sizes, table=VARIABLES)
    ltppm("run", "--", "awk", "-F,", MODEL)
    ltppm("add", "-", table="höhe,=b,blades,cost,life,stress\n0,0,8,0,8,0\n")
    ltppm("budget", "40")
    ltppm("ask", "-n", "2")

    script = "touch started; until [ -e go ]; do sleep 0.01; done; rm started go; echo 123.5 1 -1"
    run = subprocess.Popen([*COMMAND, "run", "s", "--", "sh", "-c", script], cwd=FOLDER)
    simulation = FOLDER / "s.runs/32"
    wait_for(simulation / "started")
    run.kill()
    run.wait()
    (simulation / "go").touch()
    wait_for(simulation / "outcome.json")

    for command in ("front", "log", "pending"):
        (FOLDER / f"{command}.csv").write_text(ltppm(command), encoding="utf-8")
    for lock in FOLDER.rglob("*.lock"):
        lock.unlink()
    for failed in set(simulation.parent.iterdir()) - {simulation}:
        shutil.rmtree(failed)
    (FOLDER / ".gitattributes").write_text("* -text\n")


if __name__ == "__main__":
    main()
