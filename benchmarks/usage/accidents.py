"""Kill a study's processes at random, and share one among many clients.

A result is a function of its point, so one that is attached to another point shows.
"""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness.tables import Table
from ltppm_ask_tell import Real, Study
from ltppm_ask_tell.cli import main as ltppm

N_KILLS, N_CLIENTS, N_ROUNDS = 334, 32, 8
VARIABLES = {f"x{k}": Real(0, 1) for k in range(50)}
PROGRAM = """tail -n 1 | { IFS=, read -r id a b rest; echo "$a $b"; }; echo {id} >> "$0/journal" """
SHELL_CLIENT = """set -e
for round in $(seq $2); do
    "$0" -m ltppm_ask_tell ask "$1" -n 3 > $$.csv
    awk -F, 'NR == 1 { print "id,a,b" } NR > 1 { print $1 "," $2 "," $3 }' $$.csv |
        "$0" -m ltppm_ask_tell tell "$1" - 2> /dev/null
    tail -n +2 $$.csv | cut -d, -f1
done"""
# Forked from this process, whose kernels are loaded, so that kills land in the work.
FORK = multiprocessing.get_context("fork")


def simulate(x0, x1, **_):
    return {"a": x0, "b": x1}


def create(folder):
    study = Study.create(folder / "s", VARIABLES, minimize="a", maximize="b", seed=1)
    study.budget(400)
    study.run(simulate, progress=False)
    study.budget(None)
    return study


def faults(study, expected_ids):
    log = list(study.log())
    ids = Counter(row["id"] for row in log)
    return {
        "Results": len(log),
        "Lost": len(set(expected_ids) - ids.keys()),
        "Counted twice": max(len(log), study.status()["evaluations"]) - len(ids),
        "On another point": sum((row["a"], row["b"]) != (row["x0"], row["x1"]) for row in log),
    }


def killed(work, seconds, after=None):
    """Whether it was still at work that long after starting, or after a study's first change."""
    history = Path(f"{after.path}.history") if after else None
    size = history and history.stat().st_size

    def quietly():
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        sys.exit(work())

    process = FORK.Process(target=quietly)
    process.start()
    while history and history.stat().st_size == size and process.is_alive():
        time.sleep(0.001)
    time.sleep(seconds)
    process.kill()
    process.join()
    if process.exitcode not in (0, -signal.SIGKILL):
        raise RuntimeError(f"a process ended with exit code {process.exitcode}")
    return process.exitcode != 0


def finish(study, work):
    """Run what the kills left pending, and nothing more."""
    status = study.status()
    study.budget(status["evaluations"] + status["pending"])
    work()
    return range(status["evaluations"] + status["pending"])


def kill_run(folder, n_kills, moments):
    study = create(folder)
    arguments = ["run", str(study.path), "--workers", "2", "--", "sh", "-c", PROGRAM, str(folder)]
    for _ in range(n_kills):
        killed(lambda: ltppm(arguments), moments.uniform(0, 0.15), moments.choice([study, None]))
    found = faults(study, finish(study, lambda: ltppm(arguments)))
    journal = (folder / "journal").read_text().split()
    return found | {"Simulated again": len(journal) - len(set(journal))}


def kill_study_run(folder, n_kills, moments):
    study = create(folder)

    def noting(**design):
        with (folder / "journal").open("a") as journal:
            journal.write(f"{hash(tuple(design.values()))}\n")
        return simulate(**design)

    for _ in range(n_kills):
        killed(
            lambda: Study.open(study.path).run(noting),
            moments.uniform(0, 0.1),
            moments.choice([study, None]),
        )
    found = faults(study, finish(study, lambda: study.run(noting)))
    n_calls = len((folder / "journal").read_text().split())
    return found | {"Simulated again": n_calls - (found["Results"] - 400)}


def kill_tell(folder, n_kills, moments):
    study, table, told, seconds = create(folder), folder / "results.csv", [], 0.1
    while n_kills:
        designs = study.pending() or study.ask(20)
        rows = [f"{id_},{design['x0']!r},{design['x1']!r}\n" for id_, design in designs.items()]
        table.write_text("id,a,b\n" + "".join(rows))
        was_killed = killed(
            lambda: ltppm(["tell", str(study.path), str(table)]), moments.uniform(0, seconds)
        )
        n_kills -= was_killed
        seconds *= 1.03 if was_killed else 0.9  # Follows how long a tell takes.
        # A reader of its own, so that the next process is the one to recover.
        n_left = len(Study.open(study.path).pending())
        if n_left not in (0, len(designs) * was_killed):
            raise RuntimeError(f"a tell of {len(designs)} rows left {n_left} pending")
        told += [] if n_left else designs
    return faults(study, told)


def python_client(path, n_rounds):
    study, ids = Study.open(path), []
    for _ in range(n_rounds):
        for id_, design in study.ask(3).items():
            time.sleep(random.uniform(0, 1))  # About as slow as the shell's clients.
            study.tell(id_, simulate(**design))
            ids.append(id_)
    return ids


def share(folder, n_clients, n_rounds):
    study = create(folder)
    line = ["sh", "-c", SHELL_CLIENT, sys.executable, study.path, str(n_rounds)]
    with FORK.Pool(n_clients // 2) as pool:
        shells = [
            subprocess.Popen(line, cwd=folder, stdout=subprocess.PIPE)
            for _ in range(n_clients // 2)
        ]
        lists = pool.starmap(python_client, [(study.path, n_rounds)] * (n_clients // 2))
    lists += [list(map(int, shell.communicate()[0].split())) for shell in shells]
    ids = [id_ for each in lists for id_ in each]
    found = faults(study, range(400 + 3 * n_rounds * len(lists)))
    found["Counted twice"] += len(ids) - len(set(ids))
    return found


def accidents(shorten):
    each, n_clients, moments = (
        N_KILLS // shorten,
        2 * max(N_CLIENTS // 2 // shorten, 1),
        random.Random(1),
    )
    trials = {
        f"`ltppm run`, killed {each} times": (kill_run, each, moments),
        f"`ltppm tell`, killed {each} times": (kill_tell, each, moments),
        f"`Study.run`, killed {each} times": (kill_study_run, each, moments),
        f"{n_clients} clients, half of them shells": (share, n_clients, N_ROUNDS),
    }
    columns, rows = ["Results", "Lost", "Counted twice", "On another point", "Simulated again"], []
    for label, (trial, *arguments) in trials.items():
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            found = trial(Path(folder), *arguments)
        rows.append([label, *(found.get(name, "") for name in columns)])
    return Table(["", *columns], rows, has_faults=any(any(row[2:5]) for row in rows))
