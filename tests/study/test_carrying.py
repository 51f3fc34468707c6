"""A study that is asked another question."""

import logging

import numpy as np
import pytest

from ltppm_ask_tell import Choice, Integer, Real, Study

VARIABLES = {"a": Real(0, 1), "b": Real(0, 1), "c": Real(0, 1), "metal": Choice(["cu", "al"])}


def bowls(a, b, c, metal, d=0.5):
    x, extra = np.array([a, b, c]), (d - 0.5) ** 2 + (metal == "al") / 10
    f, g = (np.square(x - centre).sum() + extra for centre in ([0.2, 0.3, 0.4], [0.8, 0.6, 0.4]))
    return {"f": f, "g": g, "load": a + b, "note": metal}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    options = {"minimize": ["f", "g"], "record": ["load", "note"], "max_evaluations": 40, "seed": 1}
    study = Study.create(tmp_path_factory.mktemp("first") / "s", VARIABLES, **options)
    study.run(bowls)
    return study


def excess(design, c):
    """Over the front, which is a line between the centres, lifted by c's distance from them."""
    lift = (c - 0.4) ** 2 + (design["metal"] == "al") / 10
    return np.sqrt([design["f"] - lift, design["g"] - lift]).sum() - np.hypot(0.6, 0.3)


@pytest.mark.parametrize(
    "change",
    [{"c": Real(0.73, 0.73)}, {"c": Real(0.05, 0.95, step=0.3)}, {"c": Choice([0.11, 0.53])}],
)
def test_results_outside_the_space_stay_off_the_front_and_steer_the_search(first, tmp_path, change):
    second = first.carry(tmp_path / "t", change, seed=1)
    status = second.status()
    assert (status["outside"], status["evaluations"], second.front()) == (40, 0, [])
    rows = [design | bowls(**design) for design in second.ask(4).values()]
    assert np.median([excess(row, row["c"]) for row in rows]) < 0.02


def test_a_dropped_word_informs_the_models_and_a_second_carry_brings_it_back(first, tmp_path):
    second = first.carry(tmp_path / "t", {"metal": Choice(["al", "fe"])})
    n_outside = sum(row["metal"] == "cu" for row in first.log())
    assert second.status()["outside"] == n_outside > 20
    third = second.carry(tmp_path / "u", {"metal": Choice(["fe", "cu", "al"])})
    assert "outside" not in third.status() and third.front() == first.front()


def test_a_reopened_study_asks_the_same_points(first, tmp_path):
    kept, reopened = (first.carry(tmp_path / n, {"c": Real(0.7, 0.7)}, seed=1) for n in "tu")
    for _ in range(5):
        reopened = Study(reopened.path)
        designs = kept.ask(2)
        assert designs == reopened.ask(2)
        for study in (kept, reopened):
            study.tell({id_: bowls(**design) for id_, design in designs.items()})
    reopened.path.write_bytes(b"")
    assert Study(reopened.path).status()["outside"] == 40


def test_without_models_the_nearest_designs_are_asked_first(tmp_path, caplog):
    options = {"minimize": ["f", "g"], "max_evaluations": 300, "surrogate": False, "seed": 1}
    (first := Study.create(tmp_path / "s", VARIABLES, **options)).run(bowls)
    second = first.carry(tmp_path / "t", {"c": Real(0.9, 0.9)})
    assert "this search has no models" in caplog.text
    known = {(row["a"], row["b"]) for row in first.front()}
    assert all((d["a"], d["b"]) in known for d in second.ask(5).values())


def test_a_new_variable_has_the_value_that_it_had(first, tmp_path):
    second = first.carry(tmp_path / "t", {"d": Real(0, 1)}, was={"d": 0.5})
    assert second.front() == [row | {"d": 0.5} for row in first.front()]
    arrays = first.carry(tmp_path / "u", {"n": Integer(0, 3, size=2)}, was={"n": 1})
    assert arrays.front()[0]["n"].tolist() == [1, 1]
    idle = first.carry(tmp_path / "v", {"coat": Real(0, 1, when="metal == 'al'")})
    assert {(row["metal"], row["coat"]) for row in idle.log()} == {("cu", None)}


def test_objectives_come_from_what_was_kept(first, tmp_path):
    formulas = {"both": "f + 2*g + b"}
    second = first.carry(tmp_path / "t", minimize="both", maximize=["load"], formulas=formulas)
    for old, new in zip(first.log(), second.log(), strict=True):
        assert new == old | {"both": pytest.approx(old["f"] + 2 * old["g"] + old["b"])}
    assert max(row["load"] for row in second.front()) == max(row["load"] for row in first.log())
    third = second.carry(tmp_path / "u", formulas={"both": "f - g"}, maximize=[])
    assert third.front()[0]["both"] == min(row["f"] - row["g"] for row in first.log())
    turned = first.carry(tmp_path / "v", maximize="g").status()["objectives"]
    assert [(each["name"], each["goal"]) for each in turned] == [
        ("f", "minimize"),
        ("g", "maximize"),
    ]


def test_the_message_says_what_became_of_each_result(tmp_path, caplog):
    study = Study.create(tmp_path / "s", {"a": Real(0, 1)}, minimize="f", record="load")
    study.add([{"a": 0.1, "f": 1, "load": 2}, {"a": 0.2, "f": 1}, {"a": 0.9, "f": 1, "load": 2}])
    study.tell(*study.ask(1, fixed={"a": 0.8}), None)
    (waiting,) = study.ask(1, fixed={"a": 0.7})
    with caplog.at_level(logging.INFO, "ltppm_ask_tell"):
        second = study.carry(tmp_path / "t", {"a": Real(0, 0.5)}, constraints="load <= 3")
    for text in (
        "carried 2 evaluations",
        "kept 1 evaluation outside the new space: 1 by 'a'",
        "1 evaluation did not record an output",
        "left behind 1 evaluation outside the new space that failed",
        f"pending points outside the new space: id {waiting}",
    ):
        assert text in caplog.text
    assert second.status()["failed"] == 0
    second.tell(1, {"f": 0.5, "load": 1})
    assert second.front()[0]["id"] == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"variables": {"d": Real(0, 1)}}, "no variable 'd'.*was="),
        ({"was": {"a": 1}}, "'a', which is not a new variable"),
        ({"variables": {"d": Real(0, 1)}, "was": {"d": "thick"}}, "'d' is to be a number"),
        ({"variables": {"metal": Real(0, 1)}}, "'metal' is to be a number, and was 'cu'"),
        ({"minimize": ["f", "noise"]}, "no output 'noise'"),
        ({"formulas": {"h": "f + drag"}}, "no output 'drag'"),
        ({"minimize": []}, "at least one objective"),
        ({"targets": {"load": 1}}, "not for 'load'"),
        ({"targets": {"f": "low"}}, "target of 'f' must be a number"),
        ({"confidence": 95}, "confidence must be"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_by_name(first, tmp_path, changes, cause):
    before = first.path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        first.carry(tmp_path / "t", **changes)
    assert first.path.read_bytes() == before and not list(tmp_path.iterdir())
