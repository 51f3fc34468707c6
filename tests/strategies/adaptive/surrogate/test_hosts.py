"""Each adapter passes `surrogate` on."""

import optuna
import pytest
from gest_api.vocs import VOCS
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from ltppm_ask_tell.adapters.gest import LTPPMGenerator
from ltppm_ask_tell.adapters.optuna import LTPPMSampler
from ltppm_ask_tell.adapters.pymoo import LTPPMAlgorithm


def in_optuna(wish):
    study = optuna.create_study(sampler=LTPPMSampler(0, surrogate=wish))
    study.optimize(lambda trial: trial.suggest_float("a", 0, 1), n_trials=3)
    return study.sampler._replica


def in_pymoo(wish):
    return minimize(get_problem("bnh"), LTPPMAlgorithm(surrogate=wish), ("n_gen", 1)).algorithm


def in_gest(wish):
    vocs = VOCS(variables={"a": [0, 1]}, objectives={"f": "MINIMIZE"})
    return LTPPMGenerator(vocs, surrogate=wish)


@pytest.mark.parametrize("host", [in_optuna, in_pymoo, in_gest])
@pytest.mark.parametrize("wish", [None, True, False])
def test_the_wish_reaches_the_optimizer(host, wish):
    assert host(wish)._ledger.optimizer.surrogate is wish
