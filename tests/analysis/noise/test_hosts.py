"""Each adapter takes `noisy`, and hands out estimates in its host's way."""

import numpy as np
import optuna
import pytest
from gest_api.vocs import VOCS
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from ltppm_ask_tell.adapters.gest import LTPPMGenerator
from ltppm_ask_tell.adapters.optuna import LTPPMSampler
from ltppm_ask_tell.adapters.pymoo import LTPPMAlgorithm

BUDGET, NOISE = 60, 0.05


def in_optuna(draw):
    def objective(trial):
        a = trial.suggest_float("a", 0, 1)
        return a + draw(), (1 - a) ** 2 + draw()

    sampler = LTPPMSampler(0, budget=BUDGET, noisy=True)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    assert sampler.estimates(study) == []
    study.optimize(objective, n_trials=BUDGET)
    front = sampler.estimates(study)
    assert LTPPMSampler(5).estimates(study) == front
    return [(each["params"]["a"], each["values"][0], each["errors"][0]) for each in front]


def in_pymoo(draw):
    objectives = [lambda x: x[0] + draw(), lambda x: (1 - x[0]) ** 2 + draw()]
    problem = FunctionalProblem(1, objectives, xl=0, xu=1)
    found = minimize(problem, LTPPMAlgorithm(batch_size=6, noisy=True), ("n_eval", BUDGET), seed=0)
    return np.column_stack([found.X, found.F[:, 0], found.opt.get("F_error")[:, 0]])


def in_gest(draw):
    vocs = VOCS(variables={"a": [0, 1]}, objectives={"f": "MINIMIZE", "h": "MINIMIZE"})
    generator = LTPPMGenerator(vocs, budget=BUDGET, noisy=True, seed=0)
    for _ in range(BUDGET // 6):
        points = generator.suggest(6)
        generator.ingest(
            [p | {"f": p["a"] + draw(), "h": (1 - p["a"]) ** 2 + draw()} for p in points]
        )
    return [(each["a"], each["f"], each["f_error"]) for each in generator.front()]


@pytest.mark.parametrize("host", [in_optuna, in_pymoo, in_gest])
def test_the_front_is_nearer_the_truth_than_single_results(host):
    rng = np.random.default_rng(0)
    true, estimated, errors = np.array(host(lambda: NOISE * rng.standard_normal())).T
    assert len(true) > 10
    assert np.abs(estimated - true).mean() < 0.5 * NOISE
    assert 0 < errors.mean() < 0.6 * NOISE


def test_an_error_never_takes_the_place_of_a_variable_of_its_name():
    vocs = VOCS(variables={"f_error": [5, 6]}, objectives={"f": "MINIMIZE"})
    generator, rng = LTPPMGenerator(vocs, budget=30, noisy=True, seed=0), np.random.default_rng(0)
    for _ in range(5):
        points = generator.suggest(6)
        generator.ingest([p | {"f": p["f_error"] + rng.normal(0, NOISE)} for p in points])
    (best,) = generator.front()
    assert 5 <= best["f_error"] <= 6 and 0 < best["f_error_"] < 1
