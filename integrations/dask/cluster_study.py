"""Run a slow, flaky simulator on a Dask cluster. Run it again and it resumes."""

import argparse
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

from ltppm_ask_tell import minimize

N_VARIABLES = 50


def simulate(x, seconds):
    """Stands in for your simulator: two squared distances, slow, and failing in one corner."""
    time.sleep(seconds)
    if x[0] > 0.9 and x[1] > 0.9:
        raise ArithmeticError("the solver diverged")
    return np.mean((x - 0.25) ** 2), np.mean((x - 0.75) ** 2)


def local_cluster(processes, threads=1):
    """A cluster that only this machine can reach: Dask runs any code that it is sent."""
    return LocalCluster(
        n_workers=processes, threads_per_worker=threads, host="127.0.0.1", dashboard_address=None
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="a running cluster's address; default: a local one")
    parser.add_argument("--workers", type=int, default=4, help="the local cluster's processes")
    parser.add_argument("--evaluations", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=0.05, help="one simulation's duration")
    parser.add_argument("--folder", type=Path, default=Path("cluster-study"))
    args = parser.parse_args()

    args.folder.mkdir(exist_ok=True)
    with ExitStack() as stack:
        cluster = args.scheduler or stack.enter_context(local_cluster(args.workers))
        front = minimize(
            partial(simulate, seconds=args.seconds),
            np.zeros(N_VARIABLES),
            np.ones(N_VARIABLES),
            n_objectives=2,
            max_evaluations=args.evaluations,
            executor=stack.enter_context(Client(cluster)),
            checkpoint=args.folder / "study.ltppm",
            log=args.folder / "evaluations.jsonl",
            seed=1,
        )
    print(f"{len(front)} trade-offs; the best of each objective: {front.f.min(axis=0)}")


if __name__ == "__main__":
    main()
