"""Results as a laboratory has them: made a little differently, labelled, repeated, incomplete."""

import math

import numpy as np
import pytest

from ltppm_ask_tell import Integer, Real, Study


def create(tmp_path, **options):
    variables = {"heat": Real(0, 1), "turns": Integer(1, 5)}
    options = {"minimize": ["cost", "loss"], "max_evaluations": 20, "seed": 1} | options
    return Study.create(tmp_path / "s", variables, **options)


def rebuilt(study):
    study.path.write_bytes(b"")
    return Study(study.path)


def test_a_result_belongs_to_the_design_as_it_was_made(tmp_path):
    study = create(tmp_path, formulas={"cost": "3*heat"})
    (id_, asked), (other, _) = study.ask(2).items()
    for _ in range(2):
        study.tell(id_, {"loss": 1}, actual={"heat": 0.31})
    study.tell([{"id": other, "loss": 0.5, "heat": 0.5, "turns": 2}], actual=True)
    for each in (study, rebuilt(study)):
        assert each.front() == [
            {"id": id_, "cost": 3 * 0.31, "loss": 1, "heat": 0.31, "turns": asked["turns"]},
            {"id": other, "cost": 1.5, "loss": 0.5, "heat": 0.5, "turns": 2},
        ]
        assert each.progress() == "2 of 20 evaluated, 0 failed, 0 pending"


@pytest.mark.parametrize(
    ("actual", "cause"),
    [({"heat": 1.5}, "'heat'.*outside"), ({"hea": 1}, "'hea'.*no such"), ({"turns": 1.5}, "whole")],
)
def test_a_wrong_actual_value_changes_nothing(tmp_path, actual, cause):
    study = create(tmp_path)
    designs = study.ask(1)
    with pytest.raises(ValueError, match=cause):
        study.tell(*designs, {"cost": 1, "loss": 1}, actual=actual)
    assert study.pending() == designs


def test_added_rows_have_ids_and_can_be_taken_back(tmp_path):
    study = create(tmp_path)
    study.ask(2)
    rows = [{"heat": k / 4, "turns": 1, "cost": k, "loss": k} for k in range(3)]
    assert study.add(rows) == [2, 3, 4] and study.add(rows) == []
    study.retract(2)
    for each in (study, rebuilt(study)):
        assert [row["id"] for row in each.front()] == [3] and list(each.pending()) == [0, 1]
        assert each.status()["evaluations"] == 0
    assert study.add(rows) == [5] and list(study.ask(1)) == [6]


def test_an_empty_cell_is_unknown_and_the_others_inform_the_models(tmp_path):
    study, heats = create(tmp_path), np.linspace(0, 1, 16)
    halves = [{"cost": (h - 0.6) ** 2, "loss": None} for h in heats[::2]]
    halves += [{"cost": math.nan, "loss": (h - 0.8) ** 2} for h in heats[1::2]]
    made = zip([*heats[::2], *heats[1::2]], halves, strict=True)
    ids = study.add([{"heat": heat, "turns": 3, **half} for heat, half in made])
    assert len(ids) == 16 and study.front() == [] and study.status()["failed"] == 0
    assert study.predict({"heat": 0.7, "turns": 3})[0]["loss"] == pytest.approx(0.01, abs=1e-3)
    assert all(0.55 < design["heat"] < 0.85 for design in study.ask(3).values())
    crashed = {"heat": 0.5, "turns": 1, "cost": 1, "loss": None, "status": "crashed"}
    assert study.add(crashed) == []


def test_columns_of_the_users_own_stay_with_their_results(tmp_path):
    study = create(tmp_path)
    first, second = study.ask(2)
    study.tell(first, {"cost": 1, "loss": 2, "sample": "007", "trace": [1, 2]})
    study.tell(second, {"cost": 2, "loss": 1, "sample": "wrong", "oven": 2})
    study.retract(second)
    study.tell(second, {"cost": 2, "loss": 1, "oven": 3})
    for each in (study, study.carry(tmp_path / "t"), rebuilt(study)):
        for rows in (each.front(), list(each.log())):
            assert [list(row.items())[-2:] for row in rows] == [
                [("sample", "007"), ("oven", None)],
                [("sample", None), ("oven", 3)],
            ]
    assert list(study.log(errors=True, as_frame=True))[-3:] == ["sample", "oven", "error"]


def test_known_errors_weigh_a_designs_results(tmp_path):
    study = create(tmp_path, noisy="loss")
    (id_,) = study.ask(1)
    study.tell(id_, {"cost": 1, "loss": 10, "loss_error": 1})
    assert study.front()[0]["loss_error"] == pytest.approx(1)
    ((again, design),) = study.repeat(id_).items()
    assert design.items() <= study.front()[0].items()
    with pytest.raises(ValueError, match=r"'loss_error'.*from 0 up"):
        study.tell(again, {"cost": 1, "loss": 15, "loss_error": -2})
    study.tell(again, {"cost": 1, "loss": 15, "loss_error": 2})
    for each in (study, rebuilt(study)):
        (row,) = each.front()
        assert (row["loss"], row["loss_error"]) == pytest.approx((11, 0.8**0.5))
        assert [row["loss_error"] for row in each.log()] == [1, 2]


def test_a_functions_known_errors_bound_the_fronts(tmp_path):
    study, rng = create(tmp_path, noisy="loss", max_evaluations=40), np.random.default_rng(1)

    def measure(heat, turns):
        error = 0.002 if heat < 0.5 else 0.1
        return {"cost": heat, "loss": rng.normal(1 - heat, error), "loss_error": error}

    study.run(measure)
    sure = [row for row in study.front() if row["heat"] < 0.5]
    assert len(sure) > 3 and all(row["loss_error"] <= 0.002 for row in sure)
    assert all(abs(row["loss"] - 1 + row["heat"]) < 0.008 for row in sure)


def test_the_confidence_decides_what_is_feasible(tmp_path):
    study = create(tmp_path, noisy="loss", constraints="loss <= 11", confidence=0.8)
    study.add({"heat": 0, "turns": 1, "cost": 1, "loss": 10, "loss_error": 1})
    assert study.front()[0]["feasible"]
    assert not study.carry(tmp_path / "t", confidence=0.9).front()[0]["feasible"]


def test_a_run_takes_the_repeats_within_the_budget(tmp_path):
    study = create(tmp_path, max_evaluations=4)
    (id_,) = study.add({"heat": 0.25, "turns": 2, "cost": 1, "loss": 1})
    with pytest.raises(ValueError, match="4 evaluations left, and not 5"):
        study.repeat(id_, 5)
    study.repeat(id_, 3)
    study.run(lambda heat, turns: {"cost": heat, "loss": turns})
    assert [row["heat"] == 0.25 for row in study.log()] == [True] * 4 + [False]
