import json
import multiprocessing
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from ltppm_ask_tell.adapters import _optuna_chain
from ltppm_ask_tell.adapters.optuna import LTPPMSampler
from tests.fixtures import make_first_release, make_second_release

optuna.logging.set_verbosity(optuna.logging.ERROR)
needs_5 = pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")


def new_study(seed=1, directions=("minimize", "minimize"), storage=None, **settings):
    sampler = LTPPMSampler(seed, **{"archive_size": 20} | settings)
    return optuna.create_study(
        study_name="s", storage=storage, load_if_exists=True, directions=directions, sampler=sampler
    )


def trade_off(trial):
    a, b = trial.suggest_float("a", 0, 1), trial.suggest_float("b", 0, 1)
    return a, 1 - a + (b - 0.3) ** 2


def column(trials, name):
    return np.array([trial.params[name] for trial in trials if name in trial.params])


@pytest.mark.parametrize("directions", [["minimize", "maximize"], ["minimize"]])
def test_every_kind_of_parameter_is_optimized_and_told(directions, heard):
    def objective(trial):
        miss = (
            abs(np.log10(trial.suggest_float("rate", 1e-8, 1, log=True)) + 5)
            + abs(trial.suggest_float("gap", 0.1, 1.0, step=0.1) - 0.7)
            + abs(trial.suggest_int("turns", -6, 30, step=3) - 9)
            + abs(np.log(trial.suggest_int("cells", 1, 1000, log=True) / 30))
            + (trial.suggest_categorical("alloy", ["tin", None, 3.5]) is not None)
            + trial.suggest_float("fixed", 0, 0)
        )
        return (miss, -miss)[: len(directions)]

    study = new_study(directions=directions)
    study.optimize(objective, n_trials=500)
    assert min(trial.values[0] for trial in study.trials) < 0.7
    assert set(column(study.trials, "turns")) <= set(range(-6, 31, 3))
    gaps = column(study.trials, "gap") * 10
    np.testing.assert_allclose(gaps, gaps.round())
    assert heard == {"add": 1, "tell": 498}


@needs_5
def test_a_sampler_pickled_by_the_first_release_goes_on_with_its_study(heard):
    folder, objective = make_first_release.FOLDER, make_first_release.objective
    study = optuna.create_study(study_name="s", directions=["minimize"] * 2)
    for params in json.loads((folder / "sampler.json").read_text()):
        study.enqueue_trial(params)
    study.optimize(objective, n_trials=make_first_release.N_TRIALS)

    study.sampler = pickle.loads((folder / "sampler.pickle").read_bytes())
    study.optimize(objective, n_trials=100)
    assert heard == {"add": make_first_release.N_TRIALS, "tell": 99}
    assert any(trial.number >= make_first_release.N_TRIALS for trial in study.best_trials)


@needs_5
def test_a_sampler_pickled_by_the_second_release_agrees_with_a_new_one():
    folder, objective = make_second_release.FOLDER, make_first_release.objective
    pickled = pickle.loads((folder / "sampler.pickle").read_bytes())
    studies = []
    for sampler in (pickled, LTPPMSampler(1, budget=300, archive_size=10)):
        study = optuna.create_study(directions=["minimize"] * 2)
        for params, values, notes in json.loads((folder / "sampler.json").read_text()):
            study.enqueue_trial(params)
            study.optimize(objective, n_trials=1)
            assert study.trials[-1].values == values
            trial_id = study.trials[-1]._trial_id
            study._storage._get_trial(trial_id).system_attrs = notes
        study.sampler = sampler
        study.optimize(objective, n_trials=100)
        studies.append([trial.params for trial in study.trials])
        assert any(trial.number >= make_first_release.N_TRIALS for trial in study.best_trials)
    assert studies[0] == studies[1]


def test_seeds_and_pickles_reproduce_a_study():
    whole, paused, other = new_study(), new_study(), new_study(seed=2)
    whole.optimize(trade_off, n_trials=60)
    other.optimize(trade_off, n_trials=60)
    paused.optimize(trade_off, n_trials=30)
    paused.sampler = pickle.loads(pickle.dumps(paused.sampler))
    paused.optimize(trade_off, n_trials=30)
    assert column(paused.trials, "a").tolist() == column(whole.trials, "a").tolist()
    assert column(other.trials, "a").tolist() != column(whole.trials, "a").tolist()


def test_a_constraints_function_steers_the_search_and_marks_the_trials():
    study = new_study(constraints_func=lambda trial: [0.6 - trial.params["a"]])
    study.optimize(trade_off, n_trials=200)
    assert 0.6 <= column(study.best_trials, "a").min() < 0.605


@needs_5
def test_constraints_steer_the_search():
    def objective(trial):
        a, b = trial.suggest_float("a", 0, 1), trial.suggest_float("b", 0, 1)
        if trial.number > 5:
            trial.set_constraint("sum", 1.5 - a - b)
        return a + 10 * (trial.number <= 5), b + 10 * (trial.number <= 5)

    study = new_study()
    study.optimize(objective, n_trials=400)
    assert np.median([sum(trial.values) for trial in study.best_trials]) < 1.55
    # Without the constraint they would crowd round 0. Wide probes reach some way past it.
    assert np.median([sum(trial.values) for trial in study.trials[-200:]]) > 1.0


def test_failed_pruned_and_enqueued_trials(heard):
    def objective(trial):
        if trial.number in (0, 3):
            trial.suggest_float("a", 0, 1)
            raise ArithmeticError
        values = trade_off(trial)
        if trial.number == 4:
            raise optuna.TrialPruned
        return values

    study = new_study()
    study.optimize(objective, n_trials=6, catch=ArithmeticError)
    for params in ({"a": 0.125}, {"a": 0.25, "b": 0.3}, {"a": 7.0, "b": 0.3}):
        study.enqueue_trial(params)
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(objective, n_trials=4)
    assert heard == {"tell": 4, "failed": 2, "cancel": 3, "add": 4}


def test_ask_and_tell_out_of_order_with_a_trial_that_never_ends(heard):
    space = {name: FloatDistribution(0, 1) for name in "ab"}
    study = new_study()
    study.optimize(trade_off, n_trials=1)
    stale, *trials = (study.ask(space) for _ in range(11))
    for trial in reversed(trials):
        study.tell(trial, trade_off(trial))
    study.ask(space)
    assert heard == {"add": 1, "tell": 10}
    study.tell(stale.number, state=TrialState.FAIL)
    study.ask(space)
    assert heard == {"add": 1, "tell": 11, "failed": 1}


def test_threads_share_the_sampler(heard):
    study = new_study()
    study.optimize(trade_off, n_trials=1)
    study.optimize(trade_off, n_trials=150, n_jobs=4)
    study.optimize(trade_off, n_trials=1)
    assert heard == {"add": 1, "tell": 150}


def test_conditional_parameters_are_optimized():
    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "tuned"]) == "plain":
            return 5 + trial.suggest_float("spare", 0, 1)
        return sum((trial.suggest_float(f"knob{i}", 0, 1) - 0.3) ** 2 for i in range(6))

    study = new_study(directions=["minimize"])
    study.enqueue_trial({"kind": "plain"})
    study.optimize(objective, n_trials=500)
    assert study.best_value < 0.005


def test_ranges_that_change_are_obeyed_and_explored():
    def objective(trial):
        a = trial.suggest_int("a", 0, 5 if trial.number < 30 else 40)
        b = trial.suggest_float("b", 0, a)
        c = trial.suggest_int("c", 0, 12, step=2 if trial.number < 30 else 3)
        assert 0 <= b <= a
        assert c % (2 if trial.number < 30 else 3) == 0
        return abs(a - 30) + abs(b - 20) + abs(c - 9)

    study = new_study(directions=["minimize"])
    study.optimize(objective, n_trials=500)
    assert study.best_value < 3


def test_a_range_that_moves_is_searched():
    def objective(trial):
        return (trial.suggest_float("a", *((0, 12) if trial.number < 50 else (13, 20))) - 17) ** 2

    study = new_study(directions=["minimize"])
    study.optimize(objective, n_trials=150)
    assert len(set(column(study.trials[50:], "a"))) > 90
    assert study.best_value < 1e-4


@pytest.mark.parametrize("bounds", [(0, 2**63 - 1), (-(2**63), 2**63 - 1), (2**60 + 1, 2**61)])
def test_huge_integers(bounds):
    study = new_study(directions=["minimize"])
    study.optimize(lambda trial: -trial.suggest_int("n", *bounds), n_trials=40)
    assert all(bounds[0] <= trial.params["n"] <= bounds[1] for trial in study.trials)
    assert study.best_params["n"] > 0.99 * bounds[1]


def test_it_carries_on_beyond_its_budget_and_in_another_study(heard):
    first, second = new_study(budget=10), new_study()
    first.optimize(trade_off, n_trials=20)
    second.sampler = first.sampler
    second.optimize(trade_off, n_trials=20)
    assert heard == {"add": 2, "tell": 36}


def test_a_wrong_argument_is_refused_at_once():
    with pytest.raises(ValueError, match="strategy"):
        LTPPMSampler(strategy="best")


def bowl(trial):
    return sum((trial.suggest_float(f"x{i}", 0, 1) - 0.3) ** 2 for i in range(4))


def test_a_study_resumed_from_sqlite_in_a_new_process_keeps_its_progress(tmp_path):
    earlier = new_study(directions=["minimize"])
    earlier.optimize(bowl, n_trials=12)  # A study that is solved would go on to look elsewhere.
    storage = f"sqlite:///{tmp_path}/study.db"
    stored = new_study(directions=["minimize"], storage=storage)
    stored.add_trials(earlier.trials)
    code = (
        f"import runpy; t = runpy.run_path({__file__!r}); "
        f"t['new_study'](directions=['minimize'], storage={storage!r}).optimize(t['bowl'], 8)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    resumed = stored.trials[12:]
    assert len(resumed) == 8
    # The first eight trials of a new search stay above 0.01.
    assert np.median([trial.value for trial in resumed]) < 1e-6
    assert stored.best_value < earlier.best_value / 100
    assert resumed[0].params not in [trial.params for trial in earlier.trials]


def alone(n_trials):
    study = new_study()
    study.optimize(trade_off, n_trials=n_trials)
    return [trial.params for trial in study.trials]


@pytest.mark.parametrize("kind", ["new", "copied", "restarted"])
def test_samplers_that_take_turns_make_the_search_that_one_would(kind):
    study = new_study()
    study.optimize(trade_off, n_trials=10)
    others = [LTPPMSampler(seed, archive_size=20) for seed in range(4)]
    copies = [pickle.loads(pickle.dumps(study.sampler)) for _ in range(4)]
    for turn in range(14):
        restarted = LTPPMSampler(archive_size=20)
        study.sampler = {"new": others, "copied": copies}.get(kind, [restarted] * 4)[turn % 4]
        study.sampler.reseed_rng()
        study.optimize(trade_off, n_trials=1)
    assert [trial.params for trial in study.trials] == alone(24)


def test_processes_on_one_journal_repeat_nothing_and_share_every_result(tmp_path, heard):
    def journal():
        return optuna.storages.JournalStorage(JournalFileBackend(str(tmp_path / "journal")))

    def work():
        new_study(storage=journal()).optimize(trade_off, n_trials=40)

    new_study(storage=journal()).optimize(trade_off, n_trials=20)
    workers = [multiprocessing.get_context("fork").Process(target=work) for _ in range(4)]
    [worker.start() for worker in workers]
    [worker.join() for worker in workers]
    heard.clear()
    study = new_study(storage=journal())
    study.optimize(trade_off, n_trials=1)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 181
    assert heard == {"add": 1, "tell": 179}


def test_a_trial_whose_process_died_at_once_holds_the_others_up_only_once(monkeypatch, heard):
    monkeypatch.setattr(_optuna_chain, "_SECONDS_TO_LINK", 0.05)
    study = new_study()
    study.optimize(trade_off, n_trials=5)
    study._storage.create_new_trial(study._study_id)
    study.optimize(trade_off, n_trials=5)
    assert heard == {"add": 1, "tell": 8}


@pytest.mark.filterwarnings("ignore:PartialFixedSampler is experimental")
def test_pruners_that_hide_trials_and_samplers_that_fix_parameters():
    def objective(trial):
        trial.report(value := bowl(trial), 1)
        if trial.should_prune():
            raise optuna.TrialPruned
        return value

    sampler = optuna.samplers.PartialFixedSampler({"x0": 0.3}, LTPPMSampler(1))
    study = optuna.create_study(
        sampler=sampler, pruner=optuna.pruners.HyperbandPruner(1, 9), study_name="s"
    )
    study.optimize(objective, n_trials=200)
    assert study.best_value < 0.01


def test_copied_trials_do_not_bring_their_seed():
    def continued(seed):
        study = new_study(seed)
        study.add_trials(first.trials)
        study.optimize(trade_off, n_trials=10)
        return column(study.trials[5:], "a").tolist()

    first = new_study(1)
    first.optimize(trade_off, n_trials=5)
    assert continued(2) == continued(2) != continued(3)


def test_a_constraint_of_minus_infinity_is_met(heard):
    study = new_study(constraints_func=lambda trial: [-np.inf if trial.number % 2 else -1.0])
    study.optimize(trade_off, n_trials=12)
    assert heard["tell"] == 10
    assert study.sampler._replica._ledger.optimizer.n_failed == 0


def test_every_trial_meets_the_rules_from_the_first():
    space = dict.fromkeys("ab", FloatDistribution(0, 1))
    study = new_study(rules="a*b >= 0.5", search_space=space)
    study.optimize(trade_off, n_trials=20)
    assert all(trial.params["a"] * trial.params["b"] >= 0.5 for trial in study.trials)
    with pytest.raises(ValueError, match="rules need search_space"):
        LTPPMSampler(rules="a <= b")
    with pytest.raises(ValueError, match=r"a\*b >= 2"):
        LTPPMSampler(rules="a*b >= 2", search_space=space)


def test_trials_that_differ_only_in_skipped_parameters_are_not_repeated():
    def objective(trial):
        if trial.suggest_categorical("cooling", ["none", "fins", "fan"]) == "none":
            return 0.5
        if trial.params["cooling"] == "fins":
            return 0.6 + trial.suggest_float("pitch", 0, 1)
        return 0.7 + trial.suggest_float("speed", 0, 1)

    study = new_study(directions=["minimize"])
    study.optimize(objective, n_trials=40)
    assert [trial.params["cooling"] for trial in study.trials[15:]].count("none") <= 1
    assert study.best_value == 0.5
