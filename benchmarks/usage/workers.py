"""How busy `minimize` keeps 32 workers whose function sleeps a random 50-500 ms.

Busy is the sum of the sleeps over workers x the whole call's wall time, so the
start and the ragged end count against it.
"""

import json
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness.tables import Table
from ltppm_ask_tell import minimize

WORKERS, EVALUATIONS = 32, 4000
N_VARIABLES = 1000
# Dask's self-monitoring keeps a sleeping worker awake, and here 32 of them share a few cores.
QUIET_DASK = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}


def distances(x):
    return np.mean((x - 0.25) ** 2), np.mean((x - 0.75) ** 2)


def sleepy(x):
    """Reports its sleep as a constraint that always holds, which the log keeps."""
    time.sleep(seconds := np.random.default_rng().uniform(0.05, 0.5))
    return distances(x), [-seconds]


@contextmanager
def dask_client(workers, threads):
    import dask
    from distributed import Client

    from integrations.dask.cluster_study import local_cluster

    with (
        dask.config.set(QUIET_DASK),
        local_cluster(workers // threads, threads) as cluster,
        Client(cluster) as client,
    ):
        # Workers import NumPy and this package on their first task; a study pays that once.
        client.run(exec, "import ltppm_ask_tell.running.functions", {})
        yield client


EXECUTORS = {
    "threads": ThreadPoolExecutor,
    "processes": ProcessPoolExecutor,
    "dask-threads": partial(dask_client, threads=8),
    "dask-processes": partial(dask_client, threads=1),
}


def measure(name, workers, evaluations):
    bounds = np.zeros(N_VARIABLES), np.ones(N_VARIABLES)
    # Compile the kernels first.
    minimize(lambda x: (distances(x), [-1.0]), *bounds, 2, n_constraints=1, max_evaluations=3000)
    with EXECUTORS[name](workers) as executor, TemporaryDirectory() as folder:
        log = Path(folder) / "log.jsonl"
        start = time.perf_counter()
        minimize(
            sleepy,
            *bounds,
            2,
            n_constraints=1,
            max_evaluations=evaluations,
            executor=executor,
            checkpoint=Path(folder) / "study.ltppm",
            log=log,
            seed=1,
        )
        seconds = time.perf_counter() - start
        with log.open() as lines:
            working = -sum(json.loads(line)["g"][0] for line in lines)
    return {"seconds": seconds, "busy": working / (workers * seconds)}


def workers(shorten):
    rows, evaluations = [], EVALUATIONS // shorten
    for name in EXECUTORS:
        run = measure(name, WORKERS, evaluations)
        rows.append([name, WORKERS, evaluations, run["seconds"], f"{run['busy']:.1%}"])
    return Table(["Executor", "Workers", "Evaluations", "Seconds", "Busy"], rows, is_timed=True)
