import pickle

import numpy as np
import pint
import pytest

from ltppm_ask_tell import Choice, Integer, Real, Study

LOADS = np.array([3.0, 2.0, 1.0])


def beam(t, ribs, metal, gap):
    assert (t.dtype, ribs.dtype, metal.shape) == (np.float64, np.int64, (2,))
    return {"mass": t.sum() + ribs.sum() + gap, "sag": (LOADS / t).sum(), "stress": LOADS / t}


@pytest.fixture
def study(tmp_path):
    variables = {
        "t": Real([1, 1, 0.5], 4),
        "ribs": Integer(0, 4, size=2, step=2),
        "metal": Choice(["cu", "al"], size=2),
        "gap": Real(0, 1),
    }
    start = {"t": [2, 2, 2], "ribs": np.array([0, 2]), "metal": ["al", "cu"], "gap": 0}
    return Study.create(
        tmp_path / "s",
        variables,
        minimize=["mass", "sag"],
        constraints=["stress <= 2", "stress[2] >= 0.3"],
        sizes={"stress": 3},
        units={"stress": "MPa"},
        x0=start,
        max_evaluations=40,
        seed=1,
    )


def test_arrays_go_in_and_come_out_as_arrays_and_as_a_frames_columns(study, tmp_path):
    study.run(beam)
    log, frame = list(study.log()), study.log(as_frame=True)
    assert list(log[0]) == ["id", "status", "mass", "sag", "stress", "t", "ribs", "metal", "gap"]
    assert [log[0][name].tolist() for name in ("t", "metal")] == [[2, 2, 2], ["al", "cu"]]
    assert frame["stress[1]"].tolist() == [2 / row["t"][1] for row in log]
    assert all((row["stress"] <= 2).all() and row["stress"][2] >= 0.3 for row in study.front())
    assert all((row["t"] < 3.5).all() for row in study.pick(3, where=["t < 3.5", "t[0] > 1"]))
    status = study.status()
    assert status["constraints"] == ["stress <= 2", "stress[2] >= 0.3"]
    assert (status["units"], status["variables"]) == ({"stress": "MPa"}, 8)
    trial = study.try_design(beam, {"t": [1, 1, 1], "t[2]": 2})
    assert trial["outputs"]["stress"].tolist() == [3, 2, 0.5]
    assert trial["missed"] == ["stress[0] <= 2"]
    study.report(tmp_path / "report.html")
    assert "stress[2]" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_study_opens_rebuilds_and_carries_with_its_arrays(study, tmp_path):
    study.run(beam)
    declared = study.variables
    assert declared["t"] == pickle.loads(pickle.dumps(Real((1, 1, 0.5), [4, 4, 4], size=3)))
    study.path.write_bytes(b"")
    assert Study.open(study.path).variables == declared
    assert study.outputs == ["mass", "sag", "stress"]
    new = study.carry(tmp_path / "new", {"t": Real(1, 4, size=3)}, constraints="stress <= 1.5")
    assert len(list(new.log())) == sum(row["t"][2] >= 1 for row in study.log())
    assert all(row["stress"].max() <= 1.5 for row in new.front())
    with pytest.raises(ValueError, match="'t' must keep its size, 3, and got 4"):
        study.carry(tmp_path / "other", {"t": Real(1, 4, size=4)})


def test_results_come_as_lists_quantities_elements_and_frames(study):
    study.ask(5)
    plain = {"mass": 1, "sag": 1}
    study.tell(0, plain | {"stress": np.array([1e3, 2e3, 3e3]) * pint.UnitRegistry().kPa})
    study.tell(1, plain | {f"stress[{k}]": k + 1 for k in range(3)})
    study.tell(2, plain | {"stress": np.ma.masked_equal([1, 2, 3], 2)})
    study.tell(3, plain | {"stress": None})
    pending = study.pending(as_frame=True)
    assert list(pending)[:4] == ["t[0]", "t[1]", "t[2]", "ribs[0]"]
    study.tell(pending.assign(**plain, stress=[[1, 2, 3]]))
    log = list(study.log())
    assert [row["status"] for row in log] == ["ok", "ok", "failed", "failed", "ok"]
    assert [log[k]["stress"].tolist() for k in (0, 1, 4)] == [[1, 2, 3]] * 3
    study.add(log[0] | {"gap": 0.5})
    assert list(study.log())[-1]["t"].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"stress": [1, 2]}, "'stress': expected 3 values, got 2"),
        ({f"stress[{k}]": 1 for k in range(4)}, "'stress': expected 3 values, got 4"),
        ({f"stress[{k}]": 1 for k in range(1, 4)}, "count from 0"),
        ({"stress": 1.0}, "expected an array of 3 values, got 1.0"),
        ({"stress": np.ones((3, 1))}, r"got the shape \(3, 1\)"),
        ({"stress": [1, 2, 3], "sag": np.ones(5)}, r"sizes=\{'sag': 5\}, or --size sag=5"),
        ({"stress": [1, 2, 3], "t": [2, 2, 3.5]}, r"'t\[2\]': id 0 was asked with 2.0"),
    ],
)
def test_a_wrong_shape_is_refused_by_name(study, result, message):
    study.ask(1)
    with pytest.raises(ValueError, match=message):
        study.tell(0, {"mass": 1, "sag": 1} | result)
    assert study.status()["pending"] == 1


@pytest.mark.parametrize(
    ("variables", "settings", "message"),
    [
        (lambda: {"t": Real([0, 1], [2, 3, 4])}, {}, "expected one bound or 2"),
        (lambda: {"t": Real([0, 3], 2)}, {}, "element 1: 3.0 is above"),
        (lambda: {"t": Real(0, 1, size=0)}, {}, "a size must be a whole number"),
        (lambda: {"t": Real(0, 1, size=2), "t[1]": Real(0, 1)}, {}, "used twice"),
        (lambda: {"t": Real(0, 1)}, {"sizes": {"t": 2}}, "which is not an output"),
        (lambda: {"t": Real(0, 1)}, {"sizes": {"f": 2}, "constraints": "f[2] < 1"}, "no 'f\\[2"),
    ],
)
def test_a_wrong_declaration_is_refused(tmp_path, variables, settings, message):
    with pytest.raises(ValueError, match=message):
        Study.create(tmp_path / "s", variables(), minimize="f", **settings)


def test_an_array_of_objectives_and_plain_names_that_look_like_elements(tmp_path):
    variables = {"t[0]": Real(0, 1), "t[1]": Real(0, 1)}
    study = Study.create(tmp_path / "s", variables, maximize="f", sizes={"f": 2}, max_evaluations=5)
    study.run(lambda **design: {"f": [design["t[0]"], design["t[1]"]]})
    assert [each["name"] for each in study.status()["objectives"]] == ["f[0]", "f[1]"]
    assert all(row["f"].tolist() == [row["t[0]"], row["t[1]"]] for row in study.front())
