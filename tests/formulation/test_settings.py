"""Every front takes the shared settings from their one declaration."""

from pathlib import Path

import optuna
import pytest
from gest_api.vocs import VOCS
from pymoo.problems import get_problem

from ltppm_ask_tell import LTPPM, Real, Study, minimize
from ltppm_ask_tell.adapters.gest import LTPPMGenerator
from ltppm_ask_tell.adapters.optuna import LTPPMSampler
from ltppm_ask_tell.adapters.pymoo import LTPPMAlgorithm
from ltppm_ask_tell.cli import main
from ltppm_ask_tell.formulation.settings import shared_settings

# None of them is a default.
VALUES = {
    "max_evaluations": 9,
    "archive_size": 7,
    "batch_size": 3,
    "strategy": "paper",
    "surrogate": False,
    "seed": 5,
    "confidence": 0.8,
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_ltppm(**settings):
    return LTPPM(0, 1, 1, **settings)


def in_minimize(**settings):
    seen = []
    minimize(sum, 0, 1, 1, callback=seen.append, **{"max_evaluations": 2} | settings)
    return seen[-1]


def in_a_study(**settings):
    return LTPPM.load(Study.create("s", {"a": Real(0, 1)}, minimize="f", **settings).path)


def in_the_command(**settings):
    Path("variables.csv").write_text("name,lower,upper\na,0,1\n")
    flags = [
        f"--{name.replace('_', '-')}={value}"
        if not isinstance(value, bool)
        else f"--{'' if value else 'no-'}{name}"
        for name, value in settings.items()
    ]
    assert main(["init", "s", "--variables", "variables.csv", "--minimize", "f", *flags]) == 0
    return LTPPM.load("s")


def in_optuna(**settings):
    study = optuna.create_study(sampler=LTPPMSampler(**settings))
    study.optimize(lambda trial: trial.suggest_float("a", 0, 1), n_trials=3)
    return study.sampler._replica._ledger.optimizer


def in_pymoo(**settings):
    algorithm = LTPPMAlgorithm(**settings).setup(get_problem("bnh"), termination=("n_gen", 1))
    algorithm.run()
    return algorithm._ledger.optimizer


def in_gest(**settings):
    vocs = VOCS(variables={"a": [0, 1]}, objectives={"f": "MINIMIZE"})
    return LTPPMGenerator(vocs, **settings)._ledger.optimizer


OWN, ADAPTERS = [in_ltppm, in_minimize, in_a_study, in_the_command], [in_optuna, in_pymoo, in_gest]


@pytest.mark.parametrize("front", OWN)
def test_our_own_fronts_take_every_shared_setting(front):
    assert VALUES.keys() == {each.name for each in shared_settings()}
    settings = front(**VALUES).formulation.settings
    assert all(getattr(settings, name) == VALUES[name] for name in VALUES.keys() - {"seed"})


@pytest.mark.parametrize("front", ADAPTERS)
def test_adapters_take_those_that_their_host_does_not_decide(front):
    opt = front(archive_size=7, strategy="paper")
    assert (opt.archive_size, opt.strategy) == (7, "paper")


@pytest.mark.parametrize("front", OWN + ADAPTERS)
@pytest.mark.parametrize("wish", [None, True, False])
def test_the_wish_for_a_surrogate_reaches_the_optimizer(front, wish):
    assert front(**{} if wish is None else {"surrogate": wish}).surrogate is wish


@pytest.mark.parametrize("front", [*OWN[:-1], *ADAPTERS])
@pytest.mark.parametrize(
    ("name", "value", "error"), [("archive_sise", 7, TypeError), ("archive_size", 0, ValueError)]
)
def test_an_unknown_keyword_or_a_wrong_value_is_refused_by_name(front, name, value, error):
    with pytest.raises(error, match=name):
        front(**{name: value})
    assert not Path("s").exists()


def test_the_command_refuses_an_unknown_flag_by_name(capsys):
    with pytest.raises(SystemExit, match="2"):
        in_the_command(archive_sise=7)
    assert "--archive-sise" in capsys.readouterr().err
    assert not Path("s").exists()


def test_an_unknown_mechanism_is_refused_by_name():
    with pytest.raises(ValueError, match=r"without takes some of .*sqp.*got 'surrogate'"):
        in_ltppm(without=["surrogate"])
    with pytest.raises(TypeError, match="without must be a list of names"):
        in_ltppm(without="sqp")
