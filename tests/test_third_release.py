"""What users stored with the third release opens whole, and runs on."""

import gzip
import json
import pickle
import shutil

import numpy as np
import optuna
import pytest

from ltppm_ask_tell import Study
from tests.fixtures import make_third_release as made
from tests.fixtures.make_checkpoints import describe
from tests.support import assert_legal, run, tell


def released(name):
    """The object, and what the release said of it."""
    pickled = gzip.decompress((made.FOLDER / f"{name}.pickle.gz").read_bytes())
    return pickle.loads(pickled), json.loads((made.FOLDER / f"{name}.json").read_text())


def test_an_optimizer_with_noise_rules_and_pending_points(strategy):
    opt, expected = released(strategy)
    found = describe(opt)
    assert found.keys() == expected.keys()
    for name in (name for name in expected if not name.startswith("result.")):
        assert found[name] == expected[name], name
    assert opt.noisy.tolist() == [False, True, False]
    assert opt.linear.ub.tolist() == [made.MOST_IN_ALL]
    # Estimates are made anew from the table, which has every result in the caller's signs.
    x, observed = np.hsplit(opt._run.evaluations.rows, [opt.formulation.space.box.size])
    assert len(x) == opt.n_evaluations
    assert (np.abs(observed - made.exact(x)) <= [1e-12, 0.04, 1e-12]).all()
    assert len(opt.result().x) >= len(expected["result.x"]) / 2
    np.testing.assert_allclose(opt.result().f, made.exact(opt.result().x)[:, :2], atol=0.03)

    evaluate, pending = made.scattered(np.random.default_rng(1)), opt.pending
    assert len(pending) > 0
    tell(opt, pending.ids, evaluate(pending.x))
    assert_legal(opt, asked := run(opt, evaluate))
    assert asked[:, :3].sum(axis=1).max() <= made.MOST_IN_ALL + 1e-9
    result = opt.result()
    assert result.feasible.all()
    np.testing.assert_allclose(np.hstack([result.f, result.g]), made.exact(result.x), atol=0.03)


def test_a_result_with_errors():
    result, expected = released("result")
    assert made.fields_of(result) == expected
    assert (result.f_error[:, 1] > 0).all()
    assert made.fields_of(pickle.loads(pickle.dumps(result))) == expected


def test_an_optuna_sampler():
    sampler, trials = released("sampler")
    study = optuna.create_study(directions=["minimize", "maximize"])
    for params, values, notes in trials:
        study.enqueue_trial(params)
        study.optimize(made.objective, n_trials=1)
        assert study.trials[-1].values == values
        study._storage._get_trial(study.trials[-1]._trial_id).system_attrs = notes
    study.sampler = sampler
    study.optimize(made.objective, n_trials=30)
    opt = sampler._replica._ledger.optimizer
    assert (opt.archive_size, opt.surrogate) == (10, False)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == made.N_TRIALS + 30
    assert any(trial.number >= made.N_TRIALS for trial in study.best_trials)


def test_a_pymoo_algorithm():
    algorithm, front = released("algorithm")
    assert (algorithm.evaluator.n_eval, algorithm.opt.get("F").tolist()) == (30, front)
    result = algorithm.run()
    assert algorithm.evaluator.n_eval == 60
    assert result.F.tolist() != front
    assert len(result.F) <= 12
    assert (result.F.min(axis=0) <= np.min(front, axis=0)).all()


def test_a_gest_generator():
    generator, expected = released("generator")
    assert generator.front() == expected["front"]
    generator.ingest(list(map(made.simulate_point, expected["pending"])))
    points = generator.suggest(5)
    assert [point["_id"] for point in points] == [15, 16, 17, 18, 19]
    generator.ingest(list(map(made.simulate_point, points)))
    assert generator.front() != expected["front"]
    assert all(point["life"] == point["a"] - point["b"] for point in generator.front())


def test_a_study_with_rules_noise_and_arrays(tmp_path):
    shutil.copytree(made.FOLDER / "study", tmp_path / "study")
    study, rng = Study.open(tmp_path / "study/s"), np.random.default_rng(1)
    found, expected = made.contents(study), json.loads((made.FOLDER / "study.json").read_text())
    assert (found["log"], found["pending"]) == (expected["log"], expected["pending"])
    assert len(found["front"]) >= len(expected["front"]) / 2
    assert found["front"][0].keys() == expected["front"][0].keys()

    designs = study.pending()
    while not study.done:
        assert all(sum(each["w"]) == pytest.approx(1) for each in designs.values())
        study.tell({id_: made.simulate_design(each, rng) for id_, each in designs.items()})
        designs = study.ask(5)
    after = made.contents(Study.open(study.path))
    assert after["log"][: len(expected["log"])] == expected["log"]
    for row in found["front"] + after["front"]:
        assert row["gain"] == pytest.approx(np.dot(row["w"], [1, 2, 3]), abs=0.06)
        assert max(row["load"]) <= 2
