import numpy as np
import pytest

from ltppm_ask_tell.indicators import hypervolume, igd, igd_plus, spacing


@pytest.mark.parametrize("n_objectives", [1, 2, 3, 10, 40])
def test_distances_follow_their_definitions(n_objectives):
    rng = np.random.default_rng(n_objectives)
    f, front = rng.random((30, n_objectives)), rng.random((50, n_objectives))
    gaps = f - front[:, None]
    for measure, counted in ((igd, gaps), (igd_plus, np.maximum(gaps, 0))):
        expected = np.linalg.norm(counted, axis=2).min(axis=1).mean()
        assert measure(f, front) == pytest.approx(expected)


def test_hypervolume_of_a_staircase_ignores_points_beyond_the_reference():
    assert hypervolume([[1, 3], [2, 2], [3, 1], [0, 9]], [4, 4]) == 6
    assert hypervolume([[1], [2]], [4]) == 3


def test_spacing_of_even_and_uneven_points():
    assert spacing([[0, 0], [3, 4], [6, 8]]) == 0
    assert spacing([[0, 0], [3, 4], [9, 12]]) == pytest.approx(np.std([5, 5, 10], ddof=1))


def test_spacing_follows_its_definition_with_repeated_points():
    f = np.random.default_rng(0).integers(0, 9, (200, 3))
    distances = np.linalg.norm(f - f[:, None], axis=2) + np.diag(np.full(len(f), np.inf))
    assert spacing(f) == pytest.approx(distances.min(axis=1).std(ddof=1))


def test_too_few_points():
    nothing = np.empty((0, 2))
    assert igd(nothing, [[0, 1]]) == igd_plus(nothing, [[0, 1]]) == np.inf
    assert hypervolume(nothing, [1, 1]) == 0
    assert np.isnan(spacing([[0, 1]]))


@pytest.mark.parametrize(
    ("measure", "arguments", "message"),
    [
        (igd, ([1, 2], [[1, 2]]), r"f must have shape \(n, n_objectives\)"),
        (igd, ([[1, 2]], [[1, 2, 3]]), r"front must have shape \(k, 2\)"),
        (igd, ([[1, 2]], np.empty((0, 2))), "k >= 1"),
        (igd_plus, ([[1, np.nan]], [[1, 2]]), r"f must be finite, got nan at index \[0, 1\]"),
        (hypervolume, ([[1, 2]], [3]), r"reference must have shape \(2,\)"),
        (hypervolume, ([[1, 2]], [3, np.inf]), "reference must be finite"),
        (spacing, ([["a", "b"]],), "f must be an array of numbers"),
    ],
)
def test_bad_input_is_named(measure, arguments, message):
    with pytest.raises(ValueError, match=message):
        measure(*arguments)


def test_hypervolume_in_many_objectives_is_an_estimate_or_a_refusal():
    rng = np.random.default_rng(0)
    few, many = (rng.dirichlet(np.ones(15), count) for count in (12, 300))
    exact = hypervolume(few, np.full(15, 1.1))
    assert hypervolume(np.vstack([few, np.eye(15) * 0.099 + 1]), np.full(15, 1.1)) == exact
    assert exact < hypervolume(np.vstack([few, many]), np.full(15, 1.1)) < 1.1**15
    with pytest.raises(ValueError, match="at most 31 objectives"):
        hypervolume(np.zeros((2, 40)), np.ones(40))
