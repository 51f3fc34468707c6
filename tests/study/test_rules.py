import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM, Choice, Integer, Real, Study
from ltppm_ask_tell.study.definition import define, encoding_of
from ltppm_ask_tell.variables.outputs import NamedOutputs

VARIABLES = {
    "x": Real(0, 1, size=4),
    "gap": Real(0, 2),
    "n": Integer(0, 10, size=3),
    "w": Real(0.1, 0.7, step=0.05, size=3),
    "r": Real(1e-3, 1e3, log=True, size=2),
    "pipe": Choice([10, 16, 25, 40], size=3),
    "even": Choice([2, 4, 6]),
    "metal": Choice(["cu", "al"]),
    "a + b": Real(0, 1),
    "s[3]": Real(0, 1),
    "sum": Real(0, 1),
}
LOGIC = [" or ", " and ", "not ", " in ", "count", "metal", "'cu'"]


def simulate(x, gap, **others):
    return {"f": np.square(x - 0.2).sum() + gap, "h": np.square(x - 0.9).sum() - others["n"][0]}


def create(path, *rules, **options):
    options = {"minimize": ["f", "h"], "seed": 1, "max_evaluations": 60} | options
    return Study.create(path / "s", VARIABLES, rules=rules, **options)


def rows_of(text, variables=VARIABLES, spice=False):
    """Each row as its coefficients by name, and its sides."""
    encoding = encoding_of(variables, spice=spice)
    names, linear = encoding.names, define(encoding, NamedOutputs(["f"], []), (), text).space.linear
    return [
        ({names[k]: row[k] for k in row.nonzero()[0]}, lb, ub)
        for row, lb, ub in zip(linear.A.toarray(), linear.lb, linear.ub, strict=True)
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*gap <= x[0] + 0.5", [({"gap": 2, "x[0]": -1}, -np.inf, 0.5)]),
        ("x[-1] ≥ (gap \N{MINUS SIGN} 1)/4", [({"x[3]": 1, "gap": -0.25}, -0.25, np.inf)]),
        ("mean(x[::2]) == 1e-1", [({"x[0]": 0.5, "x[2]": 0.5}, 0.1, 0.1)]),
        ("sum([3, -5, 2]*n) = 7 +- 1", [({"n[0]": 3, "n[1]": -5, "n[2]": 2}, 6, 8)]),
        ("0 <= -gap*2 + 1 <= 3", [({"gap": 2}, -np.inf, 1), ({"gap": -2}, -np.inf, 2)]),
        ("x[2:] <= gap", [({f"x[{k}]": 1, "gap": -1}, -np.inf, 0) for k in (2, 3)]),
        ("a + b + s[3] <= sum", [({"a + b": 1, "s[3]": 1, "sum": -1}, -np.inf, 0)]),
        ("gap*2**3 >= -2^2 + 4**-0.5", [({"gap": 8}, -3.5, np.inf)]),
        ("even >= 3", [({"even": 2}, 1, np.inf)]),
    ],
)
def test_a_rule_is_read_as_written(text, expected):
    assert rows_of(text) == expected


def test_a_sum_may_have_thousands_of_terms():
    terms = "".join(f" {'+-'[k % 3 == 0]} {k}*x[{k}]" for k in range(1, 5000))
    ((row, _, most),) = rows_of(f"2*(0{terms}) <= 7", {"x": Real(0, 1, size=5000)})
    assert (row, most) == ({f"x[{k}]": (2, -2)[k % 3 == 0] * k for k in range(1, 5000)}, 7)


@pytest.mark.parametrize("name", ["lambda", "-a", "2", "1st try", "V(t=0)", "_0", "µ", "a'b", "#"])
def test_a_name_may_be_any_text(name):
    variables = {name: Real(0, 1), "x": Real(0, 1, size=3)}
    assert rows_of(f"x[2] - 03*{name} <= 1", variables) == [({name: -3, "x[2]": 1}, -np.inf, 1)]


def test_spice_numbers_are_read_in_a_study_that_has_them():
    assert rows_of("r[0] <= 0.5k", spice=True) == [({"r[0]": 1}, -np.inf, 500)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gap <= 10**999", "a power that is no finite number"),
        ("gap <= (-1)**0.5", "a power that is no finite number"),
        ("gap <= [1, 2]**2", "a power takes single numbers"),
        ("gap <= 2**3**2", "a power of a power needs brackets"),
        ("__import__('os').system('true') <= 1", "there is no function '__import__'"),
        ("metal <= gap", "compares a category with a number"),
        ("2*metal <= gap", "'metal' is a category"),
        ("metal == 'tin'", "'tin' is not one of 'metal': cu, al"),
        ("metal == cu", "no variable 'cu'. A category goes in quotes"),
        ("metal < 'cu'", "a category has no order"),
        ("gap == 'cu'", "compares a number with 'cu'"),
        ("count(x > 0) <= gap", "can only be compared with a number"),
        ("2*count(x > 0) <= 3", "can only be compared with a number"),
        ("x > 0.5 or n > 3", "pairs 3 values with 4"),
        ("gap == not gap", "needs brackets"),
        ("gap*x[0] >= 3", r"no values .* were found that meet the rule 'gap\*x\[0\] >= 3'"),
        ("count(x > 0.5) > 4", "no values .* were found that meet the rule 'count"),
        ("gaps <= 1", "there is no variable 'gaps'"),
        ("f <= 1", "there is no variable 'f'"),
        ("x[4] <= 1", r"there is no 'x\[4\]': 'x' runs from 0 to 3"),
        ("x[1:9] <= 1", r"there is no 'x\[1:9\]'"),
        ("x[2:1] <= 1", r"there is no 'x\[2:1\]'"),
        ("gap[0] <= 1", "'gap' is not an array"),
        ("x <= n", "pairs 4 values with 3"),
        ("2gap <= 1", "a product needs its"),
        ("gap <= 1,5", "expected its end, got ',5'"),
        ("gap <= 1 mm", "expected its end, got 'mm'"),
        ("gap + 1", "expected a comparison"),
        ("(gap <= 1", r"expected '\)'"),
        ("(gap <= 1) + 1 <= 2", "a comparison where a value belongs"),
        ("gap <= +-1", "expected a number or a variable"),
        ("gap <= 1 +- 0.1", "a tolerance must be one number, after an equality"),
        ("gap" + "*1" * 20_000 + " <= 1", "too long a chain"),
        ("", "expected a number or a variable"),
        ("1 <= 2", "it has no variable"),
        ("gap/0 <= 2", "divides by 0"),
        ("gap <= 1e999", "too large"),
        ("(" * 40 + "gap" + ")" * 40 + " <= 1", "deeper than the limit of 32"),
        ("gap + " * 20_000 + "gap <= 1", "longer than the limit of 100,000"),
        ("gap >= 3", "no values within the bounds meet the rule 'gap >= 3'.*off by 1"),
        ("sum(w) = 0.52", r"no whole or stepped values meet the rule 'sum\(w\) = 0.52'"),
    ],
    ids=lambda value: value[:25],
)
def test_a_wrong_rule_is_refused_with_its_cause_and_leaves_no_file(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        create(tmp_path, text)
    assert not list(tmp_path.iterdir())


def test_a_rule_may_not_grow_without_bound():
    with pytest.raises(ValueError, match="limit of 2,000,000 terms"):
        rows_of("x <= mean(x)", {"x": Real(0, 1, size=5000)})


@given(st.lists(st.sampled_from([*"xn[]():,1-+*/=> ", "gap", "sum", ".5", "<=", "+-", *LOGIC])))
def test_any_text_is_read_or_refused_by_name(words):
    try:
        rows = rows_of("".join(words))
    except ValueError as error:
        assert "the rule " in str(error)
    else:
        assert all(lb <= ub for _, lb, ub in rows)


def test_a_conflict_names_the_rules_in_it_and_no_other(tmp_path):
    with pytest.raises(
        ValueError, match=r"rules 'x\[:-1\] <= x\[1:\]', 'x\[0\] >= x\[3\] \+ 0.1' at"
    ):
        create(tmp_path, "gap <= x[1]", "x[:-1] <= x[1:]", "sum(n) = 4", "x[0] >= x[3] + 0.1")


def test_every_design_of_a_run_meets_rules_over_every_kind_of_variable(tmp_path, strategy):
    rules = (
        "sum(x) = 1",
        "n[:-1] < n[1:]",
        "sum(w) = 1",
        "r[1] >= 10*r[0] + gap",
        "pipe[:-1] > pipe[1:]",
    )
    create(tmp_path, *rules, strategy=strategy).ask(2)
    study = Study.open(tmp_path / "s")
    study.cancel(all=True)
    study.run(simulate)
    for row in (log := list(study.log())):
        assert (row["x"].sum(), row["w"].sum()) == pytest.approx((1, 1), abs=1e-10)
        assert (np.diff(row["n"]) > 0).all() and (np.diff(row["pipe"]) < 0).all()
        assert row["r"][1] >= 10 * row["r"][0] + row["gap"]
    assert len(log) == 60
    assert study.status()["rules"] == list(rules)


def test_starts_and_added_and_tried_designs_are_held_to_the_rules(tmp_path):
    study = create(tmp_path, "sum(x) = 1")
    good = study.try_design(simulate)["design"]
    assert good["x"] == pytest.approx(0.25, abs=1e-3)
    bad = good | {"x": [0.5, 0.5, 0.5, 0]}
    broken = r"'x\[0\]': the design breaks the rule 'sum\(x\) = 1', by 0.5"
    rows = [design | simulate(**good) for design in (good, bad)]
    with pytest.raises(ValueError, match=f"row 1, {broken}"):
        study.add(rows)
    with pytest.raises(ValueError, match=broken):
        study.try_design(simulate, bad)
    with pytest.raises(ValueError, match=f"row 1, {broken}"):
        Study.create(tmp_path / "t", VARIABLES, minimize="f", rules="sum(x) = 1", x0=[good, bad])
    study.add(rows, skip_outside=True)
    assert len(list(study.log())) == 1


def test_rules_outlive_a_damaged_checkpoint(tmp_path):
    create(tmp_path, "sum(x) = 1").ask(3)
    (tmp_path / "s").write_bytes(b"")
    study = Study.open(tmp_path / "s")
    assert [design["x"].sum() for design in study.ask(5).values()] == pytest.approx([1] * 5)
    assert LTPPM.load(tmp_path / "s").linear.A.nnz == 4


def test_carry_keeps_the_rules_or_leaves_behind_what_breaks_new_ones(tmp_path):
    study = create(tmp_path, "x[0] <= x[1]", max_evaluations=30)
    study.run(simulate)
    assert study.carry(tmp_path / "same", {"gap": Real(0, 3)}).status()["rules"] == ["x[0] <= x[1]"]
    assert study.carry(tmp_path / "none", rules=[]).status()["rules"] == []
    stricter = study.carry(tmp_path / "new", rules="x[2] <= x[3]")
    kept = [row["id"] for row in study.log() if row["x"][2] <= row["x"][3]]
    assert 0 < len(kept) < 30
    assert [row["id"] for row in stricter.log()] == kept


@pytest.mark.parametrize(
    ("limit", "warns"),
    [
        ("gap + x[0] <= 1", True),
        ("sum(x) >= 1", True),
        ("gap + stress <= 1", False),
        ("2 <= 3", False),
    ],
)
def test_a_limit_over_variables_keeps_its_meaning_and_points_to_rules(
    tmp_path, caplog, limit, warns
):
    with caplog.at_level(logging.WARNING):
        study = create(tmp_path, constraints=[limit])
    assert ("--rule" in caplog.text) == warns
    assert study.outputs[-1] == limit[:-5]


@pytest.mark.parametrize("limit", ["gap <= 1", "gap <= x[0]"])
def test_a_limit_that_can_only_be_a_rule_is_refused_with_the_way(tmp_path, limit):
    with pytest.raises(ValueError, match="--rule"):
        create(tmp_path, constraints=[limit])


@pytest.mark.parametrize(
    "text", ["a + b = 546.35", "(a + b)/2 = 273.16", "a + b <= 546.3", "a/3 + b = 364.21"]
)
def test_steps_far_from_zero_can_meet_an_equality(tmp_path, text):
    variables = dict.fromkeys("ab", Real(273.15, 373.15, step=0.01))
    (design,) = Study.create(tmp_path / "s", variables, minimize="f", rules=text).ask(1).values()
    assert design["a"] + design["b"] < 546.36
