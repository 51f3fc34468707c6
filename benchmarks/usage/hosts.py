"""The adapters as their hosts' users run them: in many processes, constrained and mixed."""

import itertools
import multiprocessing
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import moocore
import numpy as np

from benchmarks import problems
from benchmarks.harness import store
from benchmarks.harness.tables import Table
from ltppm_ask_tell import minimize
from ltppm_ask_tell.indicators import igd

SEEDS, GENERATION = 5, 100


class ShiftedZDT1:
    """Its 29 distance variables have their optima anywhere in the box."""

    def __init__(self, seed):
        self.optima = np.random.default_rng(seed).uniform(0.1, 0.9, 29)

    def __call__(self, trial):
        first, *rest = (trial.suggest_float(f"x{k}", 0, 1) for k in range(30))
        g = 1 + 9 * np.abs(rest - self.optima).mean()
        return first, g * (1 - np.sqrt(first / g))

    def front(self):
        along = np.linspace(0, 1, 1000)
        return np.column_stack([along, 1 - np.sqrt(along)])


class Mixed:
    """ZDT1's front, behind eight real, six integer and six categorical variables."""

    WORDS = ("ash", "birch", "elm", "fir", "oak", "pine")
    KINDS = {
        f"{kind}{k}": kind for kind, n in (("real", 8), ("int", 6), ("word", 6)) for k in range(n)
    }
    front = ShiftedZDT1.front

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self._reals, self._ints = rng.uniform(0.1, 0.9, 7), rng.integers(0, 21, 6)
        self._costs = [dict(zip(self.WORDS, rng.permutation(6), strict=True)) for _ in range(6)]

    def __call__(self, design):
        first, *values = (design[name] for name in self.KINDS)
        words = sum(costs[word] for costs, word in zip(self._costs, values[13:], strict=True))
        g = 1 + np.square(values[:7] - self._reals).sum() + words / 10
        g += np.abs(values[7:13] - self._ints).sum() / 20
        return [first, g * (1 - np.sqrt(first / g))]


def _optuna_study(seed, ours=True, journal=None):
    import optuna
    from optuna.storages.journal import JournalFileBackend

    from ltppm_ask_tell.adapters.optuna import LTPPMSampler

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna.create_study(
        study_name="s",
        storage=journal and optuna.storages.JournalStorage(JournalFileBackend(str(journal))),
        load_if_exists=True,
        directions=["minimize"] * 2,
        sampler=LTPPMSampler(seed) if ours else optuna.samplers.NSGAIISampler(seed=seed),
    )


def _igd_of(f, problem):
    return igd(moocore.filter_dominated(np.array(f)), problem.front())


def _optuna_worker(journal, seed, n_trials):
    _optuna_study(seed, journal=journal).optimize(ShiftedZDT1(seed), n_trials=n_trials)


def in_processes(n_processes, seed, n_trials=2000):
    with (
        TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(n_processes) as pool,
    ):
        study = _optuna_study(seed, journal=(journal := Path(folder, "journal")))
        pool.starmap(_optuna_worker, [(journal, seed, n_trials // n_processes)] * n_processes, 1)
        trials = study.trials
    distinct = {tuple(trial.params.values()) for trial in trials}
    score = _igd_of([trial.values for trial in trials], ShiftedZDT1(seed))
    return {"figure": score, "repeats": len(trials) - len(distinct)}


def _in_pymoo(hosted, algorithm, evaluations, seed):
    from pymoo.optimize import minimize

    from ltppm_ask_tell.adapters.pymoo import LTPPMAlgorithm

    return minimize(hosted, algorithm or LTPPMAlgorithm(), ("n_eval", evaluations), seed=seed)


def _as_generator(simulate, evaluations, seed, **fields):
    from gest_api.vocs import VOCS

    from ltppm_ask_tell.adapters.gest import LTPPMGenerator

    vocs = VOCS(objectives={"f0": "MINIMIZE", "f1": "MINIMIZE"}, **fields)
    generator = LTPPMGenerator(vocs, seed=seed)
    for _ in range(evaluations // GENERATION):
        names = [*vocs.objectives, *vocs.constraints]
        points = generator.suggest(GENERATION)
        generator.ingest(each | dict(zip(names, simulate(each), strict=True)) for each in points)
    return generator.front()


def reservoir(host, ours, seed, evaluations=30_000):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    problem = problems.make("reservoir")

    class Hosted(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = problem.outputs(x)

    if host == "pymoo":
        box = {"xl": problem.lower, "xu": problem.upper}
        hosted = Hosted(problem.n_variables, 2, problem.n_constraints, **box)
        x = _in_pymoo(hosted, None if ours else NSGA2(), evaluations, seed).X
    else:
        bounds = np.column_stack([problem.lower, problem.upper]).tolist()
        variables = {f"x{k}": pair for k, pair in enumerate(bounds)}
        limits = {f"g{k}": ["LESS_THAN", 0] for k in range(problem.n_constraints)}

        def simulate(point):
            return np.hstack(problem.outputs(np.array([[point[name] for name in variables]])))[0]

        front = _as_generator(simulate, evaluations, seed, variables=variables, constraints=limits)
        x = np.array([[point[name] for name in variables] for point in front])
    return {"figure": 0.0 if x is None else problems.share(problem, x)}


def _mixed_in_pymoo(problem, ours, seed, evaluations):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core import mixed as operators
    from pymoo.core import variable
    from pymoo.core.problem import ElementwiseProblem

    class Hosted(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = problem(x)

    kinds = {
        "real": variable.Real(bounds=(0, 1)),
        "int": variable.Integer(bounds=(0, 20)),
        "word": variable.Choice(options=problem.WORDS),
    }
    unique = {"eliminate_duplicates": operators.MixedVariableDuplicateElimination()}
    mating = operators.MixedVariableMating(**unique)
    peer = NSGA2(sampling=operators.MixedVariableSampling(), mating=mating, **unique)
    hosted = Hosted(vars={name: kinds[kind] for name, kind in problem.KINDS.items()}, n_obj=2)
    return _in_pymoo(hosted, None if ours else peer, evaluations, seed).F


def _mixed_in_optuna(problem, ours, seed, evaluations):
    def objective(trial):
        suggest = {
            "real": lambda name: trial.suggest_float(name, 0, 1),
            "int": lambda name: trial.suggest_int(name, 0, 20),
            "word": lambda name: trial.suggest_categorical(name, problem.WORDS),
        }
        return problem({name: suggest[kind](name) for name, kind in problem.KINDS.items()})

    study = _optuna_study(seed, ours)
    study.optimize(objective, n_trials=evaluations)
    return [trial.values for trial in study.trials]


def _mixed_in_gest(problem, ours, seed, evaluations):
    kinds = {"real": [0, 1], "int": set(range(21)), "word": set(problem.WORDS)}
    variables = {name: kinds[kind] for name, kind in problem.KINDS.items()}
    return list(map(problem, _as_generator(problem, evaluations, seed, variables=variables)))


def mixed(host, ours, seed, evaluations=3000):
    run = {"pymoo": _mixed_in_pymoo, "Optuna": _mixed_in_optuna, "gest": _mixed_in_gest}[host]
    return {"figure": _igd_of(run(Mixed(seed), ours, seed, evaluations), Mixed(seed))}


def _slow(x):
    time.sleep(1 + x[0])
    return x[0], 1 - x[0] + x[1]


def seconds_to_grow(seed, maximum=8, evaluations=400):
    """The seconds until a cluster with Dask's default settings has grown from one worker to all."""
    from distributed import Client, LocalCluster

    local = LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None)
    with local as cluster, Client(cluster) as client:
        cluster.adapt(minimum=1, maximum=maximum)
        start, full = time.monotonic(), []

        def watch(_):
            full.extend([time.monotonic() - start] * (len(client.nthreads()) == maximum))
            return bool(full)

        settings = {"max_evaluations": evaluations, "executor": client, "seed": seed}
        minimize(_slow, [0, 0], [1, 1], 2, callback=watch, **settings)
    return {"figure": min(full, default=np.inf)}


def _records(shorten, measure, *arguments, ours=True):
    folder = store.ours("hosts") if ours else store.RAW / "peers"
    for seed in range(1, max(SEEDS // shorten, 1) + 1):
        name = "_".join(map(str, (measure.__name__, *arguments, seed)))
        yield store.kept(folder / f"{name}.json", measure, *arguments, seed)


def _median(records):
    return float(np.median([record["figure"] for record in records]))


def adapters(shorten):
    cases = [
        *itertools.product([("Reservoir, share of the hypervolume", reservoir)], ["pymoo", "gest"]),
        *itertools.product([("Mixed, IGD", mixed)], ["pymoo", "Optuna", "gest"]),
    ]
    rows = []
    for (label, run), host in cases:
        ours = _records(shorten, run, host, True)
        peer = _records(shorten, run, host.replace("gest", "pymoo"), False, ours=False)
        rows.append([label, host, _median(ours), _median(peer)])
    return Table(["Problem", "Adapter", "Ours", "NSGA-II"], rows)


def optuna_processes(shorten):
    found = {n: list(_records(shorten, in_processes, n)) for n in (1, 8)}
    rows = [[n, _median(each), sum(r["repeats"] for r in each)] for n, each in found.items()]
    return Table(["Optuna's processes", "IGD", "Repeated trials"], rows)


def dask_growth(shorten):
    seconds = _median(seconds_to_grow(seed) for seed in range(1, max(SEEDS // shorten, 1) + 1))
    return Table(["Workers", "Seconds to grow"], [["From 1 to 8", f"{seconds:.0f}"]], is_timed=True)
