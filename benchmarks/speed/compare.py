"""Compare checkouts on their own time at 1,000 variables, and on their start-up.

Times are the processor's, so a busy machine matters less. The checkouts take turns.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import markdown, store
from benchmarks.harness.processes import positive

# These run in the checkout, so they use nothing but its public interface.
START = """
import json, time
import numpy as np
from ltppm_ask_tell import LTPPM

opt, tells = LTPPM(np.zeros(1000), np.ones(1000), 2, max_evaluations=10_000, seed=1), []
while not opt.done:
    batch = opt.ask()
    opt.tell(batch, np.column_stack([((batch.x - c) ** 2).sum(axis=1) for c in (0.3, 0.7)]))
    tells.append(time.process_time())
print(json.dumps({"to the first tell, s": tells[0], "to 10,000 evaluations, s": tells[-1]}))
"""
OWN_TIME = """
import json, statistics, time
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.problems import LSMOP

def microseconds(problem, evaluations, at_once, seed):
    inside, start = 0, time.process_time()
    opt = LTPPM(problem.lower, problem.upper, 3, max_evaluations=evaluations, seed=seed)
    while not opt.done:
        batch = opt.ask(at_once)
        before = time.process_time()
        f = problem(batch.x)
        inside += time.process_time() - before
        opt.tell(batch, f)
    return (time.process_time() - start - inside) / evaluations * 1e6

cases = {"in batches, µs": (LSMOP(1), 100_000, None), "singly, µs": (LSMOP(2), 10_000, 1)}
print(json.dumps({
    name: statistics.median(microseconds(*case, seed) for seed in range(1, 6))
    for name, case in cases.items()
}))
"""


def _figures(label, script, checkout, cache):
    environment = {**os.environ, "PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(cache)}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=checkout, env=environment)
    return {f"{label}, {name}": value for name, value in json.loads(output).items()}


def one_round(checkout, lasting_cache):
    with TemporaryDirectory() as empty:
        cold = _figures("Cold start", START, checkout, empty)
        warm = _figures("Warm start", START, checkout, empty)
    return _figures("Own time", OWN_TIME, checkout, lasting_cache) | cold | warm


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.compare", description=__doc__)
    parser.add_argument("checkouts", nargs=2, type=Path, metavar="FOLDER", help="the old, the new")
    parser.add_argument("--rounds", type=positive, default=3, help="default: 3")
    args = parser.parse_args(argv)
    checkouts = [each.resolve() for each in args.checkouts]
    for each in checkouts:
        if not (each / "ltppm_ask_tell").is_dir():
            parser.error(f"{each} holds no ltppm_ask_tell")
    store.one_thread()
    with TemporaryDirectory() as cache:
        rounds = [[one_round(each, cache) for each in checkouts] for _ in range(args.rounds)]
    rows = []
    for name in rounds[0][0]:
        medians = [statistics.median(pair[side][name] for pair in rounds) for side in (0, 1)]
        ratios = [new[name] / old[name] for old, new in rounds]
        rows.append([name, *medians, statistics.median(ratios), min(ratios), max(ratios)])
    print(markdown.table(["", "Old", "New", "Ratio", "Least ratio", "Greatest"], rows))


if __name__ == "__main__":
    main()
