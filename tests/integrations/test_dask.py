import json
import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import psutil
from distributed import Client, LocalCluster

from integrations.dask import cluster_study
from ltppm_ask_tell import LTPPM, minimize


def test_a_worker_killed_mid_run_loses_no_evaluation(tmp_path):
    killed, asked = [], []

    def kill_one(optimizer):
        asked.append(optimizer.n_asked)
        if optimizer.n_evaluations >= 20 and not killed:
            killed.append(pids[0])
            os.kill(pids[0], signal.SIGKILL)

    with cluster_study.local_cluster(2) as cluster, Client(cluster) as client:
        pids = list(client.run(os.getpid).values())
        listening = {
            connection.laddr.ip
            for pid in [os.getpid(), *pids]
            for connection in psutil.Process(pid).net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        minimize(
            partial(cluster_study.simulate, seconds=0.01),
            np.zeros(5),
            np.full(5, 0.9),
            2,
            max_evaluations=80,
            executor=client,
            callback=kill_one,
            checkpoint=tmp_path / "study",
            log=tmp_path / "log",
        )
        assert killed[0] not in client.run(os.getpid).values()

    assert listening == {"127.0.0.1"}
    assert asked[0] == 4, "two calls for each worker"
    records = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert sorted(record["id"] for record in records) == list(range(80))
    for record in records:
        assert record["f"] == list(cluster_study.simulate(np.array(record["x"]), 0))
    assert LTPPM.load(tmp_path / "study").n_evaluations == 80


def test_an_adaptive_cluster_grows_to_its_maximum():
    options = {"processes": False, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=1, maximum=4, target_duration="1s", interval="100ms")
        simulate, sizes = partial(cluster_study.simulate, seconds=0.25), []

        def watch(optimizer):
            sizes.append(len(client.nthreads()))
            return sizes[-1] == 4

        minimize(
            simulate,
            np.zeros(5),
            np.full(5, 0.9),
            2,
            max_evaluations=200,
            executor=client,
            callback=watch,
        )
    assert sizes[-1] == 4


def test_the_example(tmp_path):
    options = ["--workers", "1", "--evaluations", "30", "--seconds", "0"]
    subprocess.run([sys.executable, cluster_study.__file__, *options], cwd=tmp_path, check=True)
    saved = LTPPM.load(tmp_path / "cluster-study/study.ltppm")
    assert saved.done
    assert len(saved.result())
