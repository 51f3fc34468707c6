import numpy as np
import pytest

from ltppm_ask_tell import Choice, Integer, Real


@pytest.mark.parametrize(
    ("domain", "values"),
    [
        (Real(0, 0.35, step=0.1), [0.0, 0.1, 0.2, 0.3]),
        (Real(0.1, 0.3, step=0.1), [0.1, 0.2, 0.3]),
        (Integer(0.5, 3.5), [1, 2, 3]),
        (Integer(2, 9, step=3), [2, 5, 8]),
        (Choice(np.array([4.7, 1.0, 2.2])), [1.0, 2.2, 4.7]),
        (Choice(["T", "t", True, 3]), ["T", "t", True, 3]),
    ],
)
def test_coordinates_and_values_match_one_to_one(domain, values):
    coordinates = np.arange(domain.axis().lower, domain.axis().upper + 1.0).tolist()
    assert list(map(repr, map(domain.value, coordinates))) == list(map(repr, values))
    assert list(map(domain.coordinate, values)) == coordinates


def test_numbers_are_ordered_and_words_are_not():
    assert not Choice([1, 5]).axis().categorical
    assert Choice(["a", "b"]).axis().categorical
    assert not Choice(["low", "high"], ordered=True).axis().categorical


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), "above the upper"),
        (lambda: Real("0", 1), "expected a number"),
        (lambda: Real(0, float("inf")), "finite"),
        (lambda: Real(0, 1, log=True), "positive"),
        (lambda: Choice("abc"), "a list"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice([None]), "a number, a string or a flag"),
        (lambda: Real(0, 1, step=0.25).coordinate(0.3), "not on the grid"),
        (lambda: Choice(["a"]).coordinate("b"), "not one of a"),
    ],
)
def test_refusals(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
