"""Targets, and what designs would give."""

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, Real, Study

VARIABLES = dict.fromkeys("abc", Real(0, 1))


def arc(a, b, c):
    rise = (b - 0.3) ** 2 + np.sin(3 * (c - 0.6)) ** 2 / 4
    return {"cost": a + rise, "life": np.sqrt(a) - rise, "heat": a * np.exp(b)}


def solved(path, evaluations=36, **options):
    options = {"minimize": "cost", "maximize": "life", "batch_size": 2, "seed": 1} | options
    study = Study.create(path, VARIABLES, max_evaluations=evaluations, **options)
    study.run(arc)
    return study


@pytest.mark.parametrize("seed", [1, 2])
def test_the_budget_goes_to_the_designs_that_meet_the_targets(tmp_path, seed):
    aimed = solved(tmp_path / "s", targets={"cost": 0.45, "life": 0.55}, seed=seed)
    plain = solved(tmp_path / "t", seed=seed)
    n_plain = sum(row["cost"] <= 0.45 and row["life"] >= 0.55 for row in plain.front())
    assert all(row["cost"] <= 0.45 and row["life"] >= 0.55 for row in aimed.front())
    assert aimed.status()["targets"]["met_by"] == len(aimed.front()) >= 2 * max(n_plain, 4)
    assert len(aimed.carry(tmp_path / "u", targets={}).front()) > len(aimed.front())


def test_targets_out_of_reach_give_the_nearest_designs_within_the_limits(tmp_path, caplog):
    study = solved(tmp_path / "s", targets={"cost": 0.3, "life": 0.7}, constraints="heat <= 0.6")
    front = study.front()
    assert "not reached by any design" in caplog.text
    assert len(front) > 5 and all(row["feasible"] and 0.25 < row["a"] < 0.55 for row in front)
    assert sum(study.status()["targets"]["misses"].values()) < 0.19


@pytest.mark.parametrize("options", [{"surrogate": False}, {"strategy": "paper"}, {"noisy": True}])
def test_every_search_keeps_its_front_to_the_targets(options):
    opt = LTPPM(0, [1, 1], 2, targets=[0.5, None], max_evaluations=120, seed=1, **options)
    while not opt.done:
        batch = opt.ask(1 + opt.n_evaluations % 7)
        opt.tell(batch, np.column_stack([batch.x[:, 0], 1 - batch.x[:, 0] + batch.x[:, 1]]))
    assert len(f := opt.result().f) > 1 and f[:, 0].max() <= 0.5


def test_predictions_are_within_their_errors_and_know_the_limits(tmp_path):
    study = solved(tmp_path / "s", constraints="heat <= 1", rules="a + c <= 1.8")
    designs = [dict(zip("abc", x, strict=True)) for x in np.random.default_rng(1).random((200, 3))]
    rows, truths = study.predict(designs), [arc(**design) for design in designs]
    # The square root's cusp is forecast badly when held out, which widens all of life's errors.
    for name, widest in {"cost": 0.03, "life": 0.4, "heat": 0.03}.items():
        misses = np.array([abs(r[name] - t[name]) for r, t in zip(rows, truths, strict=True)])
        errors = np.array([row[f"{name}_error"] for row in rows])
        assert (misses <= 2 * errors).mean() > 0.8 and np.median(errors) < widest
    for design, row, truth in zip(designs, rows, truths, strict=True):
        if design["a"] + design["c"] > 1.8:
            assert row["feasible"] == 0
        elif abs(truth["heat"] - 1) > 0.2:
            assert row["feasible"] == pytest.approx(float(truth["heat"] < 1), abs=0.1)


def test_it_says_what_it_does_not_know_and_computes_what_it_does(tmp_path, caplog):
    options = {"formulas": {"mass": "2*a", "worst": "max(load)"}, "sizes": {"load": 2}}
    study = Study.create(tmp_path / "s", VARIABLES, minimize=["mass", "worst"], **options)
    (row,) = study.predict({"a": 0.25, "b": 0, "c": 0})
    assert (row["mass"], row["mass_error"]) == (0.5, 0) and np.isnan(row["load_error"]).all()
    assert "'worst', 'load': unknown" in caplog.text
    with pytest.raises(ValueError, match=r"'b'.*outside its bounds"):
        study.predict({"a": 0, "b": 2, "c": 0})
