"""Calibrations, asked one point at a time."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.peers.least_squares import dfols_needed
from ltppm_ask_tell import LTPPM, Real, Study


def _to_target(problem, budget, seed):
    settings = {"max_evaluations": budget, "seed": seed, "x0": problem.x0}
    optimizer = LTPPM(problem.lower, problem.upper, 1, **settings, **problem.posed)
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(1), problem.simulate(batch.x))
        if problem(batch.x).item() <= problem.target:
            return {"needed": optimizer.n_evaluations}
    return {"needed": np.inf}


def _errors(problem, budget, seed):
    """How far a study's standard errors are from the certified ones."""
    (formula,), data = problem.posed["formulas"], problem.posed["data"]
    posed = {"formulas": {"misfit": formula}, "data": data, "sizes": {"y": len(problem.t)}}
    settings = {
        "minimize": "misfit",
        "max_evaluations": budget,
        "seed": seed,
        "x0": {"b": problem.x0},
    }
    with tempfile.TemporaryDirectory() as folder:
        variables = {"b": Real(problem.lower, problem.upper)}
        study = Study.create(Path(folder, "fit"), variables, **posed, **settings)
        study.run(lambda b: {"y": problem.simulate(b[None])[0]}, progress=False)
        (best,), errors = study.front(), np.array(list(study.standard_errors().values()))
    # Equal terms may swap places, so each is compared with its like.
    order = np.argsort(np.argsort(problem.best))
    errors = errors[np.argsort(best["b"])][order]
    return {
        "solved": float(best["misfit"] <= problem.target),
        "off": np.abs(errors / problem.errors - 1).max(),
    }


FITS = {
    "fit": _to_target,
    "fit-errors": _errors,
    "dfols": lambda *arguments: {"needed": dfols_needed(*arguments)},
}
