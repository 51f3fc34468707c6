"""Optuna's samplers as peers, with their defaults."""

import warnings

import numpy as np

from benchmarks.problems import evaluate, n_constraints
from benchmarks.problems.distortions import Scattered


def optuna_points(name, problem, evaluations, seed):
    """Every point that "gp" or "tpe" asks, one at a time; under noise, its best trials' alone.

    The former needs PyTorch.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {"seed": seed}
    if n_constraints(problem):
        options["constraints_func"] = lambda trial: trial.user_attrs["g"]
    box, asked = list(zip(problem.lower, problem.upper, strict=True)), []
    with warnings.catch_warnings(action="ignore"):
        kind = optuna.samplers.GPSampler if name == "gp" else optuna.samplers.TPESampler
        directions = ["minimize"] * problem.n_objectives
        study = optuna.create_study(directions=directions, sampler=kind(**options))
        for _ in range(evaluations):
            trial = study.ask()
            asked.append([trial.suggest_float(f"x{j}", *bounds) for j, bounds in enumerate(box)])
            f, *g = evaluate(problem, np.array(asked[-1:]))
            if np.isnan(f).any():
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
                continue
            if g:
                trial.set_user_attr("g", g[0][0].tolist())
            study.tell(trial, f[0].tolist())
    if isinstance(problem, Scattered):
        return np.array(asked)[[trial.number for trial in study.best_trials]]
    return np.array(asked)
