"""Programs on Dask's workers."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

from integrations.dask import cluster_study
from ltppm_ask_tell import Real, Study, minimize
from ltppm_ask_tell.running import dispatch
from tests.cli.test_run import is_running, wait_until

SCRIPT = """echo $$ > pid.part; mv pid.part pid; until [ -e "$0/go" ]; do sleep 0.05; done
case {id} in 1) echo bad mesh >&2; exit 3;; 2) [ ! -e "$0/slow" ] || sleep 60;; esac
cat deck; echo {id} >> "$0/journal" """


@pytest.fixture(scope="module")
def client():
    with cluster_study.local_cluster(2) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deck").write_text("cost = {{a}}\n")
    yield Study.create("s", {"a": Real(0, 1)}, minimize="cost", max_evaluations=5, seed=1)
    (tmp_path / "go").touch()


def start(client):
    options = ["--dask", client.scheduler.address, "--template", "deck"]
    command = ["run", "s", *options, "--", "sh", "-c", SCRIPT, "{here}"]
    process = subprocess.Popen([sys.executable, "-m", "ltppm_ask_tell", *command])
    wait_until(lambda: len(running()) == 2)
    return process


def running():
    return [path.read_text().strip() for path in Path("s.runs").glob("*/pid")]


def run(study, executor, **options):
    study.run(["sh", "-c", SCRIPT, "{here}"], templates="deck", executor=executor, **options)


def assert_each_ran_once(study, folder):
    good = [row for row in study.log() if row["status"] == "ok"]
    assert sorted(row["id"] for row in good) == [0, 2, 3, 4]
    assert sorted((folder / "journal").read_text().split()) == list("0234")
    assert all(row["cost"] == row["a"] for row in good)


def test_templates_failures_and_timeouts_are_as_on_one_machine(study, client, tmp_path):
    for name in ("go", "slow"):
        (tmp_path / name).touch()
    run(study, client, timeout=2)
    rows = sorted(study.log(errors=True), key=lambda row: row["id"])
    assert [row["status"] for row in rows] == ["ok", "crashed", "timeout", "ok", "ok"]
    assert rows[1]["error"] == "it ended with exit code 3: 'bad mesh'"
    assert sorted(path.name for path in (tmp_path / "s.runs").iterdir()) == ["1", "2"]
    trial = study.try_design(["cat", "deck"], {"a": 0.25}, templates="deck", executor=client)
    assert trial["outputs"] == {"cost": 0.25}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_ends_the_simulations_and_a_kill_repeats_none(study, client, tmp_path, number):
    process = start(client)
    process.send_signal(number)
    process.wait()
    assert [is_running(pid) for pid in running()] == [number == signal.SIGKILL] * 2
    threading.Timer(1, (tmp_path / "go").touch).start()
    run(study, client)
    assert_each_ran_once(study, tmp_path)


def test_a_dead_worker_repeats_no_simulation(study, client, tmp_path):
    process = start(client)
    os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
    time.sleep(0.5)
    (tmp_path / "go").touch()
    assert process.wait() == 0
    assert_each_ran_once(study, tmp_path)
    client.wait_for_workers(2)


def test_no_more_run_at_once_than_workers_says(study, client, tmp_path):
    script = 'echo + >> "$0/trace"; sleep 0.1; echo - >> "$0/trace"; echo 1'
    study.run(["sh", "-c", script, "{here}"], executor=client, workers=1)
    assert (tmp_path / "trace").read_text().split() == ["+", "-"] * 5


def test_workers_that_lack_the_folder_are_refused(study, monkeypatch):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, call):
            folder, reader = call.args
            return super().submit(call.func, folder / "unmounted", reader)

    monkeypatch.setattr(dispatch, "_SECONDS_FOR_A_FOLDER_TO_SHOW", 0.1)
    with Elsewhere(1) as pool, pytest.raises(RuntimeError, match=r"cannot see .* shared disk"):
        run(study, pool)
    assert study.status()["evaluations"] == 0


def test_a_program_that_the_workers_lack_costs_no_budget(study, client):
    with pytest.raises(RuntimeError, match=r"cannot run the simulator on .*no-such-solver"):
        study.run(["no-such-solver"], executor=client)
    assert study.status()["evaluations"] == 0


def test_minimize_goes_on_after_a_restart_of_the_cluster(client):
    counts = []

    def restart_once(optimizer):
        counts.append(optimizer.n_evaluations)
        assert optimizer.n_failed == 0
        if len(counts) == 3:
            client.restart()

    simulate, box = partial(cluster_study.simulate, seconds=0.05), (np.zeros(5), np.full(5, 0.9))
    minimize(simulate, *box, 2, max_evaluations=20, executor=client, callback=restart_once)
    assert counts[-1] == 20


def test_a_restart_while_a_result_is_fetched_does_not_stall_the_run(client, monkeypatch):
    gather, counts = client._gather, []

    async def restart_and_gather(*arguments, **options):
        monkeypatch.undo()
        await client.restart()
        return await gather(*arguments, **options)

    def count(optimizer):
        counts.append((optimizer.n_evaluations, optimizer.n_failed))

    simulate, box = partial(cluster_study.simulate, seconds=0), (np.zeros(5), np.full(5, 0.9))
    solve = partial(minimize, simulate, *box, 2, max_evaluations=8, executor=client, callback=count)
    monkeypatch.setattr(client, "_gather", restart_and_gather)
    generation = client.generation
    (thread := threading.Thread(target=solve, daemon=True)).start()
    thread.join(60)
    assert client.generation == generation + 1
    assert counts[-1] == (8, 0)


def test_each_level_has_its_own_timeout(study, client):
    options = {"fidelities": {"coarse": 0.5, "fine": 1}, "max_evaluations": 6, "seed": 1}
    levels = Study.create("levels", {"a": Real(0, 1)}, minimize="cost", **options)
    script = '[ {fidelity} = coarse ] && ! mkdir "$0/first" || sleep 1.5; cat deck'
    options = {"templates": "deck", "executor": client, "timeout": {"coarse": 1, "fine": 30}}
    levels.run(["sh", "-c", script, "{here}"], **options)
    found = {(row["fidelity"], row["status"]) for row in levels.log()}
    assert found == {("coarse", "timeout"), ("coarse", "ok"), ("fine", "ok")}
    assert levels.done and levels.front()[0]["fidelity"] == "fine"
