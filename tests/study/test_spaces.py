"""Rules that are not linear, conditions, candidates and fixed values, through a study."""

import logging
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltppm_ask_tell import Choice, Integer, Real, Study

VARIABLES = {
    "w": Real(0.5, 4),
    "h": Real(0.1, 100, log=True),
    "n": Integer(0, 6),
    "t": Real(1, 3, step=0.25),
    "pipe": Choice([10, 16, 25, 40]),
    "metal": Choice(["al", "cu", "steel"]),
    "coat": Choice(["zinc", "cu", "none"]),
    "oiled": Choice([False, True]),
    "share": Real(0, 1, size=5),
}
# Each beside its meaning in Python. One design meets them all.
RULES = {
    "w*h <= 6": lambda d: d["w"] * d["h"] <= 6,
    "w**2 + log(h)**2 = 4": lambda d: math.isclose(d["w"] ** 2 + math.log(d["h"]) ** 2, 4),
    "not (metal == 'al' and coat == 'zinc')": lambda d: (d["metal"], d["coat"]) != ("al", "zinc"),
    "metal != coat": lambda d: d["metal"] != d["coat"],
    "metal in ('cu', 'steel') or oiled": lambda d: d["metal"] != "al" or d["oiled"],
    "count(share > 0) <= 3": lambda d: (d["share"] > 0).sum() <= 3,
    "2 <= count(share >= 0.1)": lambda d: (d["share"] >= 0.1).sum() >= 2,
    "share == 0 or share >= 0.05": lambda d: ((d["share"] == 0) | (d["share"] >= 0.05)).all(),
    "sum(share) = 1": lambda d: math.isclose(d["share"].sum(), 1),
    "n*t >= 4 and n != 3": lambda d: d["n"] * d["t"] >= 4 and d["n"] != 3,
    "pipe*w <= 50 or n > 4": lambda d: d["pipe"] * d["w"] <= 50 or d["n"] > 4,
    "w + n <= 7": lambda d: d["w"] + d["n"] <= 7,
    "pipe not in [16, 40]": lambda d: d["pipe"] in (10, 25),
}
HEAT_SINK = {
    "cooling": Choice(["none", "fins", "fan"]),
    "base": Real(2, 5),
    "fins": Integer(2, 9, when="cooling == 'fins'"),
    "height": Real(1, 30, log=True, when="cooling == 'fins'"),
    "blade": Choice(["flat", "curved"], when="cooling == 'fan'"),
    "twist": Real(5, 40, size=2, when="blade == 'curved'"),
}


def two_goals(w, h, n, t, share, metal, **_):
    f = w + math.log(h) ** 2 + n * t + share @ np.arange(5) + (metal == "cu")
    return {"f": f, "g": 1 / w + (6 - n) / t - share[4]}


def heat_sink(cooling, base, fins, height, blade, twist):
    area = {"none": 0, "fins": (fins or 0) * (height or 0) / 20, "fan": 4}[cooling]
    area += 0 if twist is None else twist.sum() / 10
    return {"f": base + area + (blade == "flat"), "g": 10 / (base + area)}


def create(path, variables, name="s", **options):
    return Study.create(path / name, variables, **{"minimize": ["f", "g"], "seed": 1} | options)


@settings(max_examples=12)
@given(
    st.sets(st.sampled_from(list(RULES)), min_size=1),
    st.sampled_from([{"strategy": "paper"}, {"surrogate": False}]),
    st.integers(0, 1000),
)
def test_every_asked_design_meets_any_rules(tmp_path_factory, rules, options, seed):
    path = tmp_path_factory.mktemp("ruled")
    study = create(path, VARIABLES, rules=sorted(rules), seed=seed, archive_size=10, **options)
    for _ in range(4):
        designs = study.ask(15)
        assert not [(rule, d) for d in designs.values() for rule in rules if not RULES[rule](d)]
        study.tell({id_: two_goals(**design) for id_, design in designs.items()})


def test_the_models_keep_to_all_the_rules_at_once(tmp_path):
    study = create(tmp_path, VARIABLES, rules=list(RULES), max_evaluations=32)
    while designs := study.ask(8):
        study.tell({id_: two_goals(**design) for id_, design in designs.items()})
    assert all(is_met(row) for row in study.log() for is_met in RULES.values())
    assert len({str(row) for row in study.log(flat=True)}) == 32
    broken = study.front()[0] | {"metal": "al", "coat": "zinc"}
    with pytest.raises(ValueError, match=r"breaks the rule .not \(metal"):
        study.add(broken)


def test_a_limit_on_a_formula_with_no_response_is_a_rule(tmp_path):
    formulas = {"area": "w*h", "f": "y + area", "g": "y/area"}
    variables = dict.fromkeys("wh", Real(1, 5))
    study = create(tmp_path, variables, formulas=formulas, constraints="area <= 3")
    assert study.status()["rules"] == ["area <= 3"]
    assert max(d["w"] * d["h"] for d in study.ask(30).values()) <= 3


@pytest.mark.parametrize("options", [{}, {"surrogate": False}, {"strategy": "paper"}])
def test_inactive_variables_are_none_and_make_no_new_design(tmp_path, options):
    variables = HEAT_SINK | {"base": Integer(2, 5)}
    study = create(tmp_path, variables, max_evaluations=48, archive_size=12, **options)
    while designs := study.ask(8):
        study.tell({id_: heat_sink(**design) for id_, design in designs.items()})
    rows = list(study.log())
    for row in rows:
        assert (row["fins"] is None) == (row["height"] is None) == (row["cooling"] != "fins")
        assert (row["blade"] is None) == (row["cooling"] != "fan")
        assert (row["twist"] is None) == (row["blade"] != "curved")
    assert len({str(list(row.values())[4:]) for row in study.log(flat=True)}) == 48
    assert Study(study.path).variables == variables


def test_a_rule_does_not_apply_to_an_inactive_side(tmp_path):
    designs = create(tmp_path, HEAT_SINK, rules="height >= 3*base").ask(30).values()
    assert {design["cooling"] for design in designs} == {"none", "fins", "fan"}
    assert all(d["height"] >= 3 * d["base"] for d in designs if d["cooling"] == "fins")


def test_added_rows_may_leave_inactive_variables_empty_but_no_others(tmp_path):
    study, row = create(tmp_path, HEAT_SINK), {"cooling": "none", "base": 3, "f": 1, "g": 2}
    study.add([row | {"fins": 0, "height": math.nan}])
    study.add([row | {"fins": 7}])
    assert [each["fins"] for each in study.log()] == [None]
    with pytest.raises(ValueError, match="'height': the value is missing"):
        study.add(row | {"cooling": "fins", "fins": 3, "height": None})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cooling": Choice(["fins", "fan"], when="fins > 3")}, "circle: .*'fins'.*'cooling'"),
        ({"base": Real(2, 5, when="base > 3")}, "circle: 'base' depends on 'base'"),
        ({"base": Real(2, 5, when="cooling == 'ice'")}, "condition of 'base'.*'ice' is not one"),
        ({"base": Real(2, 5, when="twist > 9")}, "has 2 values, for 1"),
    ],
)
def test_a_wrong_condition_is_refused_by_name(tmp_path, changes, cause):
    with pytest.raises(ValueError, match=cause):
        create(tmp_path, HEAT_SINK | changes)
    assert not list(tmp_path.iterdir())


def test_conditions_carry_and_have_importances(tmp_path):
    study = create(tmp_path, HEAT_SINK, max_evaluations=72)
    while designs := study.ask(24):
        study.tell({k: heat_sink(**d) | {"g": d["base"]} for k, d in designs.items()})
    shares = study.importance("g")["g"]
    assert shares["base"] > 0.95 > 0.02 > shares["height"]
    narrow = study.carry(tmp_path / "t", {"fins": Integer(5, 9, when="cooling == 'fins'")})
    kept = [row["id"] for row in study.log() if (row["fins"] or 5) >= 5]
    assert [row["id"] for row in narrow.log()] == kept


def parts(count=30):
    rng = np.random.default_rng(0)
    columns = {"d": 10 ** rng.uniform(-4, -1, count), "grade": rng.choice(["A2", "8.8x"], count)}
    return pd.DataFrame(columns | {"part": [f"={k:03}" for k in range(count)]})


BOLTS = {"d": Real(1e-4, 0.1, log=True), "grade": Choice(["A2", "8.8x"])}


def bolt(d, grade):
    return {"f": d * (1 + (grade == "A2")), "g": 1 / d}


@pytest.mark.parametrize("options", [{}, {"surrogate": False}, {"strategy": "paper"}])
def test_a_run_asks_each_candidate_once_and_ends_with_the_list(tmp_path, options):
    study = create(tmp_path, BOLTS, candidates=(table := parts(14)), **options)
    study.add(table.iloc[[3]].assign(f=1, g=1))
    study.cancel(list(study.ask(2)))
    study.run(bolt)
    logged = study.log(as_frame=True)[["d", "grade", "part"]].sort_values("part", ignore_index=True)
    assert logged.to_dict("records") == table.to_dict("records")
    assert study.done and not study.ask()


def test_a_function_gets_the_labels_and_the_id_that_it_names(tmp_path):
    study, seen = create(tmp_path, BOLTS, candidates=parts(3)), {}
    study.run(lambda d, grade, part, id: bolt(d, seen.setdefault(id, part)))
    assert seen == {row["id"]: row["part"] for row in study.log()}


def test_a_noisy_study_repeats_candidates(tmp_path):
    study = create(tmp_path, BOLTS, candidates=parts(4), noisy=True)
    asked = [design["part"] for design in study.ask(9).values()]
    assert len(asked) == 9 and set(asked) <= set(parts(4).part)


def test_the_list_outlives_its_checkpoint(tmp_path):
    study = create(tmp_path, BOLTS, candidates=parts(6))
    first = study.ask(4)
    study.path.write_bytes(b"")
    assert Study(study.path).pending() == first
    rest = Study(study.path).ask(6)
    assert len({design["part"] for design in (first | rest).values()}) == len(first | rest) == 6


def test_rules_and_narrower_bounds_thin_the_list(tmp_path, caplog):
    table = pd.concat([parts(), parts(30).iloc[[4]]])
    with caplog.at_level(logging.WARNING):
        study = create(tmp_path, BOLTS, candidates=table, rules="d*d >= 1e-7 or grade == 'A2'")
    is_allowed = (parts().d ** 2 >= 1e-7) | (parts().grade == "A2")
    assert study.status()["candidates"] == is_allowed.sum() < 30
    assert "that the rules forbid" in caplog.text
    narrow = study.carry(tmp_path / "t", {"d": Real(1e-4, 0.01, log=True)})
    assert narrow.status()["candidates"] == (is_allowed & (parts().d <= 0.01)).sum()
    with pytest.raises(ValueError, match="not among the candidates"):
        study.add({"d": 0.05, "grade": "A2", "f": 1, "g": 1})


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (parts(3).assign(d=[0.01, None, 0.02]), "row 1, 'd': the value is missing"),
        (parts(3).assign(grade=["A2", "A2", "A4"]), "row 2, 'grade': A4 is not one of"),
        (parts(3).assign(f=1), "other columns, the name 'f' is used twice"),
        ([], "no candidates"),
        (({"d": 0.01, "grade": "A2"} for _ in iter(int, 1)), "limit of 100,000 rows"),
    ],
)
def test_a_wrong_list_is_refused_with_its_cause(tmp_path, rows, cause):
    with pytest.raises(ValueError, match=cause):
        create(tmp_path, BOLTS, candidates=rows)
    assert not list(tmp_path.iterdir())


def test_fixed_values_keep_every_digit_and_the_rules(tmp_path):
    rules, h = ["w*h <= 6", "sum(share) = 1", "count(share > 0) <= 3"], 4 / 3
    study = create(tmp_path, VARIABLES, rules=rules)
    for fixed in ({"h": h, "metal": "cu"}, {"share[1]": 1e-3 / 7}, {"w": 4}):
        designs = study.ask(10, fixed=fixed, as_frame=True)
        assert (designs[list(fixed)] == list(fixed.values())).all(axis=None)
        assert designs.equals(Study(study.path).pending(as_frame=True))
        results = [two_goals(**design) for design in study.pending().values()]
        study.tell(designs.join(pd.DataFrame(results, designs.index)))
    assert all(RULES[rule](row) for row in study.log() for rule in rules)


def test_a_fixed_variable_is_active_and_selects_candidates(tmp_path):
    designs = create(tmp_path, HEAT_SINK).ask(5, fixed={"twist": [9, 9]}).values()
    assert {(design["cooling"], design["blade"]) for design in designs} == {("fan", "curved")}
    designs = create(tmp_path, BOLTS, "t", candidates=parts()).ask(30, fixed={"grade": "A2"})
    assert len(designs) == (parts().grade == "A2").sum()


@pytest.mark.parametrize(
    ("fixed", "cause"),
    [
        ({"w": 9}, "'w': 9.0 is outside its bounds"),
        ({"metal": "tin"}, "'metal': tin is not one of"),
        ({"humidity": 0.5}, "'humidity': the study has no such variable"),
        ({"h": 50}, r"with h fixed as given, no values .* the rule 'w\*h <= 6'"),
        ({"n": 6, "w": 2}, r"with n, w fixed as given, no values .* the rule 'w \+ n <= 7'"),
    ],
)
def test_a_wrong_fixed_value_is_refused_by_name(tmp_path, fixed, cause):
    study = create(tmp_path, VARIABLES, rules=["w*h <= 6", "w + n <= 7"])
    before = study.path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        study.ask(1, fixed=fixed)
    assert study.path.read_bytes() == before


@pytest.mark.parametrize(
    ("variables", "options", "simulate", "fixed"),
    [
        (HEAT_SINK, {"rules": "fins*height <= 60"}, heat_sink, {"base": 3}),
        (BOLTS, {"candidates": parts(60)[["d", "grade"]]}, bolt, {"grade": "A2"}),
    ],
)
def test_a_reopened_study_goes_on_exactly(tmp_path, variables, options, simulate, fixed):
    kept, reopened = (create(tmp_path, variables, name, **options) for name in "ab")
    for turn in range(4):
        reopened = Study(reopened.path)
        for study in (kept, reopened):
            designs = study.ask(6, fixed=fixed if turn % 2 else None)
            study.tell({id_: simulate(**design) for id_, design in designs.items()})
    assert kept.log(as_frame=True).equals(reopened.log(as_frame=True))
