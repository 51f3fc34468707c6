"""Runs on conditional variables, lists of candidates and fixed values, through a study."""

import time
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.problems import evaluate, feasible_objectives, n_constraints
from benchmarks.problems.scoring import share_of
from ltppm_ask_tell import Choice, Real, Study

EARLY, N_LAST = 50, 10


@contextmanager
def _study(variables, **options):
    with TemporaryDirectory() as folder:
        yield Study.create(Path(folder) / "study", variables, **options)


def _bests(values):
    return {"early": min(values[:EARLY]), "least": min(values)}


def _tree(problem, evaluations, seed):
    with _study(problem.variables, minimize="f", max_evaluations=evaluations, seed=seed) as study:
        study.run(lambda **design: {"f": problem(design.get)})
        return _bests([row["f"] for row in study.log()])


def _tree_in_optuna(name, problem, evaluations, seed):
    import optuna

    from ltppm_ask_tell.adapters.optuna import LTPPMSampler

    def suggested(trial, name):
        if isinstance(domain := problem.variables[name], Choice):
            return trial.suggest_categorical(name, domain.values)
        return trial.suggest_float(name, domain.lower, domain.upper)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    kinds = {"gp": optuna.samplers.GPSampler, "tpe": optuna.samplers.TPESampler}
    with warnings.catch_warnings(action="ignore"):
        study = optuna.create_study(sampler=kinds.get(name, LTPPMSampler)(seed=seed))
        study.optimize(lambda trial: problem(partial(suggested, trial)), evaluations)
    return _bests([trial.value for trial in study.trials])


def _listed(n_rows, problem, evaluations, seed):
    """The share of the list's own front; that of as many rows at random; and the slowest ask."""
    x = np.random.default_rng(seed).uniform(
        problem.lower, problem.upper, (n_rows, len(problem.lower))
    )
    goals = [f"f{k}" for k in range(problem.n_objectives)]
    limits = [f"g{k}" for k in range(n_constraints(problem))]
    options = {"minimize": goals, "constraints": limits, "seed": seed}
    rows, asked, seconds = [{"x": each} for each in x], [], []
    with _study({"x": Real(problem.lower, problem.upper)}, candidates=rows, **options) as study:
        for _ in range(evaluations):
            start = time.perf_counter()
            ((id_, design),) = Study(study.path).ask(1).items()
            seconds.append(time.perf_counter() - start)
            asked.append(design["x"])
            values = np.hstack(evaluate(problem, design["x"][None]))[0]
            study.tell(id_, dict(zip(goals + limits, values, strict=True)))
    best, found, drawn = (
        feasible_objectives(problem, np.array(v)) for v in (x, asked, x[:evaluations])
    )
    shares = {"share": share_of(found, best), "drawn": share_of(drawn, best)}
    return shares | {"seconds": float(np.sort(seconds)[-2])}  # The first loads the kernels.


def _given(problem, evaluations, seed):
    """How far the last settings are from the best for their days, on average and at most."""
    days, gaps = np.random.default_rng(seed).random(evaluations), []
    with _study(problem.variables, minimize="f", seed=seed) as study:
        for humidity in days:
            ((id_, design),) = study.ask(1, fixed={"humidity": humidity}).items()
            study.tell(id_, {"f": problem(**design)})
            gaps.append(
                np.linalg.norm([design["heat"], design["time"]] - problem.optimum(humidity))
            )
    return {"gap": np.mean(gaps[-N_LAST:]), "widest": max(gaps[-N_LAST:])}


PEERS = {f"tree-{name}": partial(_tree_in_optuna, name) for name in ("gp", "tpe")}
RUNNERS = {
    **PEERS,
    "tree": _tree,
    "tree-sampler": partial(_tree_in_optuna, "ours"),
    "listed": partial(_listed, 3000),
    "long-list": partial(_listed, 100_000),
    "given": _given,
}
