"""Each adapter's quality beside its host's NSGA-II, and beside the optimizer driven directly.

Every adapter runs with a seed and no other argument. Figures are the median IGD over the seeds.
"""

import argparse
from functools import partial

import moocore
import numpy as np

from benchmarks import markdown, store
from benchmarks.problems import make
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.indicators import igd

RESULTS = store.RESULTS / "adapters"
GENERATION = 100
SCRAMBLED = "lsmop1,d=200,scrambled"
# Problem, evaluations, adapter.
CASES = [
    ("zdt1", 10_000, "pymoo"),
    ("zdt1", 10_000, "gest"),
    ("zdt1", 2_000, "optuna"),
    (SCRAMBLED, 10_000, "pymoo"),
    (SCRAMBLED, 10_000, "gest"),
    (SCRAMBLED, 10_000, "optuna"),
]


def run_directly(problem, evaluations, seed):
    optimizer = LTPPM(
        problem.lower, problem.upper, problem.n_objectives, max_evaluations=evaluations, seed=seed
    )
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, problem(batch.x))
    return optimizer.result().f


def run_in_pymoo(problem, evaluations, seed, *, ours):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    from ltppm_ask_tell.adapters.pymoo import LTPPMAlgorithm

    class Hosted(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = problem(x)

    hosted = Hosted(problem.n_variables, problem.n_objectives, xl=problem.lower, xu=problem.upper)
    algorithm = LTPPMAlgorithm() if ours else NSGA2()
    return minimize(hosted, algorithm, ("n_eval", evaluations), seed=seed).F


def run_as_generator(problem, evaluations, seed):
    from gest_api.vocs import VOCS

    from ltppm_ask_tell.adapters.gest import LTPPMGenerator

    bounds = np.column_stack([problem.lower, problem.upper]).tolist()
    variables = {f"x{i}": pair for i, pair in enumerate(bounds)}
    objectives = {f"f{i}": "MINIMIZE" for i in range(problem.n_objectives)}
    generator = LTPPMGenerator(VOCS(variables=variables, objectives=objectives), seed=seed)
    for spent in range(0, evaluations, GENERATION):
        points = generator.suggest(min(GENERATION, evaluations - spent))
        f = problem(np.array([[point[name] for name in variables] for point in points]))
        for point, row in zip(points, f, strict=True):
            point.update(zip(objectives, row, strict=True))
        generator.ingest(points)
    return np.array([[point[name] for name in objectives] for point in generator.front()])


def run_in_optuna(problem, evaluations, seed, *, ours):
    import optuna

    from ltppm_ask_tell.adapters.optuna import LTPPMSampler

    bounds = np.column_stack([problem.lower, problem.upper]).tolist()

    def objective(trial):
        x = [trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(bounds)]
        return problem(np.array([x]))[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        directions=["minimize"] * problem.n_objectives,
        sampler=LTPPMSampler(seed) if ours else optuna.samplers.NSGAIISampler(seed=seed),
    )
    study.optimize(objective, n_trials=evaluations)
    f = np.array([trial.values for trial in study.get_trials(deepcopy=False)])
    return moocore.filter_dominated(f)


RUNNERS = {
    ("ours", "direct"): run_directly,
    ("ours", "pymoo"): partial(run_in_pymoo, ours=True),
    ("ours", "gest"): run_as_generator,
    ("ours", "optuna"): partial(run_in_optuna, ours=True),
    ("peers", "pymoo"): partial(run_in_pymoo, ours=False),
    ("peers", "optuna"): partial(run_in_optuna, ours=False),
}


def median_igd(side, runner, name, evaluations, args):
    records = []
    for seed in range(1, args.seeds + 1):
        path = RESULTS / side / f"{runner}_{name}_{evaluations}_{seed}.json"
        record = store.read(path)
        code = store.optimizer_digest() if side == "ours" else None
        if (record is None or record["code"] != code) and args.only in (None, side):
            problem = make(name, seed)
            f = RUNNERS[side, runner](problem, evaluations, seed)
            store.write(path, record := {"igd": igd(f, problem.front()), "code": code})
        records.append(record["igd"] if record and record["code"] == code else np.nan)
    return float(np.median(records))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Stored runs are reused; ours only until the optimizer changes."
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", choices=["ours", "peers"], help="run just one side")
    parser.add_argument("--adapters", nargs="+", default=["pymoo", "gest", "optuna"])
    args = parser.parse_args()

    rows = []
    for name, evaluations, adapter in CASES:
        if adapter not in args.adapters:
            continue
        measure = partial(median_igd, name=name, evaluations=evaluations, args=args)
        ours, direct = measure("ours", adapter), measure("ours", "direct")
        nsga2 = measure("peers", "optuna" if adapter == "optuna" else "pymoo")
        rows.append([name, evaluations, adapter, ours, direct, nsga2])
    header = ["Problem", "Evaluations", "Adapter", "IGD", "Direct", "NSGA-II"]
    print(markdown.table(header, rows))


if __name__ == "__main__":
    main()
