"""The language of formulas: values against NumPy, slopes against differences, and refusals."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.formulation.formulas import Formulas
from ltppm_ask_tell.formulation.program import RESPONSES, VARIABLES, Expansion
from tests.support import seeds

DATA = {"d": np.array([0.5, -1.0, 2.0, 1.5]), "A": np.arange(16.0).reshape(4, 4) % 5 / 4, "c": 1.25}
IN_NUMPY = {
    name: getattr(np, name)
    for name in [
        *("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh", "maximum", "minimum"),
        *("sum", "mean", "max", "min", "diff", "cumsum", "sort"),
    ]
} | {"norm": np.linalg.norm}


def filled(templates, *parts):
    return st.builds(str.format, st.sampled_from(templates), *parts)


# Each array has four elements.
EITHER = [
    *("-({})", "abs({})", "sqrt(1 + ({})**2)", "exp(tanh({}))", "log(2 + sin({}))", "cos({})"),
    *("log10(3 + cos({}))", "tan(tanh({}))", "(1.5 + sin({}))**1.7"),
]
PAIRED = ["({} + {})", "({} - {})", "({} * {})", "({} / (2 + sin({})))", "maximum({}, {})"]
PAIRED += ["minimum({}, {} + 0.1)", "(2 + sin({}))**tanh({})"]
REDUCED = ["sum({})", "mean({})", "max({})", "min({})", "norm({})", "({})[-2]", "sum(diff({})**2)"]
REDUCED += ["sqrt(mean(({})**2))", "sum(sort({})[2:])", "max(A * {})", "norm(diff(A + {})[1])"]
numbers = st.deferred(
    lambda: (
        st.sampled_from(["x[0]", "y[-1]", "2.5", "c"])
        | filled(REDUCED, arrays)
        | filled(EITHER, numbers)
        | filled([*PAIRED], numbers, numbers)
        | filled(["({} @ {})"], arrays, arrays)
    )
)
arrays = st.deferred(
    lambda: (
        st.sampled_from(["x", "y[1:]", "y[3::-1]", "d", "A[1]"])
        | filled([*EITHER, "cumsum({})", "sort({})", "(A @ {})", "({} @ A)"], arrays)
        | filled(PAIRED, arrays, arrays | numbers)
        | filled(PAIRED, numbers, arrays)
    )
)


def program_of(text):
    return Formulas.of_arrays([text], 4, 5, DATA).criteria


@settings(max_examples=150)
@given(numbers | arrays, seeds)
def test_values_are_numpys_and_slopes_those_of_differences(text, seed):
    assume(len(text) < 300)
    program, points = program_of(text), np.random.default_rng(seed).normal(size=(3, 9))
    found = program(points[:, :4], points[:, 4:])
    for point, row in zip(points, found, strict=True):
        expected = eval(text, IN_NUMPY | DATA | {"x": point[:4], "y": point[4:]})
        np.testing.assert_allclose(row, np.ravel(expected), rtol=1e-9, atol=1e-12)

    at = Expansion(program, (points[0, :4], points[0, 4:]), tuple(np.hsplit(np.eye(9), [4])))
    ahead, behind = (program(*np.hsplit(points[0] + h * np.eye(9), [4])) for h in (1e-7, -1e-7))
    assume(np.abs(ahead + behind - 2 * found[0]).max() < 1e-10)  # It is not on a kink.
    np.testing.assert_allclose(at.jacobian.T, (ahead - behind) / 2e-7, rtol=1e-4, atol=1e-5)
    adjoints = at.adjoints(multiples := np.arange(1.0, program.size + 1))
    pulled = [adjoints.get(k, np.zeros((1, n)))[0] for k, n in ((VARIABLES, 4), (RESPONSES, 5))]
    np.testing.assert_allclose(np.concatenate(pulled), multiples @ at.jacobian, atol=1e-9)


def test_the_curvature_of_squares_is_gauss_and_newtons():
    slopes = np.random.default_rng(0).normal(size=(4, 5))
    at = Expansion(
        program_of("sum(y**2) + 3*sum(x**2)"), (np.ones(4), np.ones(5)), (np.eye(4), slopes)
    )
    expected = 2 * slopes @ slopes.T + 6 * np.eye(4)
    np.testing.assert_allclose(at.curvature(at.adjoints(np.ones(1))), expected)


PIECES = [*"()[],:+-*/@<=.'\"\\ \n\0", "x", "y", "d", "A", "1", "0", "e9", "**", "sum(", "max("]
PIECES += ["maximum(", "+-", "lambda", "__import__", "é", "±", "[1:]", "[0]", "1e999", " if "]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_compiled_or_refused_at_a_place(text):
    try:
        program = program_of(text)
    except ValueError as error:
        assert "'formulas[0]' is refused at character" in str(error)
    else:
        assert program(np.ones((2, 4)), np.ones((2, 5))).shape == (2, program.size)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2*sinh(y[0])", "character 3, 'sinh.*there is no function 'sinh'"),
        ("sum((y) - d)", r"character 9, '- d\)': it pairs 5 values with 4 values"),
        ("y[0] + z", "character 8, 'z': there is no 'z'"),
        ("1 + y[5]", r"character 5, .*no 'y\[5\]': 'y' runs from 0 to 4"),
        ("sum(y", "its end: expected"),
        ("max(y, 0)", "For two, use maximum"),
        ("A @ y", "@ pairs 4 by 4 values with 5 values"),
        ("y[0] <= 1", "comparison where a value belongs"),
        ("y[0] + log(-c)", "character 8.* not finite"),
        ("(" * 40 + "y[0]" + ")" * 40, "character 33.* nested deeper"),
        ("y.__class__", "character 2"),
        ("__import__('os')", "no function '__import__'"),
        ("+".join(["y[0]"] * 30_000), "longer than the limit"),
    ],
    ids=lambda each: each[:20],
)
def test_a_wrong_formula_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        LTPPM(0, np.ones(4), 1, n_responses=5, formulas=[text], data=DATA)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_responses": 10**9}, "limit of 20,000"),
        ({"n_responses": 0}, "need n_responses"),
        ({"formulas": None}, "no use without formulas"),
        ({"formulas": "sum(y)"}, "list of strings"),
        ({"formulas": []}, "is empty"),
        ({"n_objectives": 2}, "give 1 values"),
        ({"n_constraints": 1}, "give 1 values"),
        ({"data": {"d": np.broadcast_to(1.0, 10**12)}}, "limit of 2,000,000"),
        ({"data": {"d": [1, np.nan]}}, r"no finite value at \[1\]"),
        ({"data": {"y": [1]}}, "x and y are taken"),
        ({"formulas": ["sum(M*y[0]*y[1]*y[2])"], "data": {"M": np.ones((1000, 1000))}}, "limit"),
    ],
    ids=str,
)
def test_wrong_or_excessive_settings_are_refused(changes, message):
    settings = {"n_objectives": 1, "n_responses": 5, "formulas": ["sum(y)"]} | changes
    with pytest.raises((ValueError, TypeError), match=message):
        LTPPM(0, np.ones(4), **settings)
