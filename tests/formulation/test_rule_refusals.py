from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from ltppm_ask_tell import LTPPM, CheckpointError, minimize
from ltppm_ask_tell.optimizer import checkpoint
from tests.support import distances, snapshot


def rule(a, lb=-np.inf, ub=np.inf):
    return SimpleNamespace(A=a, lb=lb, ub=ub)


@pytest.mark.parametrize(
    ("linear", "options", "message"),
    [
        (rule([1, 1], ub=1), {}, r"linear.A must have shape \(n, 3\).*\(1, 2\)"),
        ([rule([1, 1, 1]), rule(sparse.eye_array(4))], {}, r"linear\[1\].A must have shape"),
        (rule(np.eye(3), ub=[1, 1]), {}, r"linear.ub must be one number, or 3"),
        (rule([1, np.nan, 1]), {}, "row 0 of linear has a coefficient that is not finite"),
        (rule(np.eye(3), ub=[1, np.nan, 1]), {}, "row 1 of linear has a limit that is NaN"),
        (rule([1, 1, 1], 2, 1), {}, "row 0 of linear allows no value"),
        (rule([1, 1, 0], lb=20.5), {}, "within the bounds meet row 0 of linear.* off by 0.5"),
        (rule([0, 0, 0], lb=1), {}, "within the bounds meet row 0"),
        (rule([1e308, 1e308, 0], ub=1), {}, "too large for floats"),
        (
            rule([[1, -1, 0], [1, 1, 1], [0, 1, -1], [-1, 0, 1]], ub=[0, 20, 0, -1]),
            {},
            "conflict: .* rows 0, 2, 3 of linear at once",
        ),
        ([rule([1, 1, 0], ub=1), rule([1, 1, 0], lb=1 + 1e-8)], {}, "conflict.*rows 0, 1"),
        (rule([2, 4, 0], 5, 5), {"integer": True}, "no whole or stepped values meet row 0"),
        (
            rule([[1, 1, 0], [1, -1, 0], [1, 1, 1]], [5, 0, 0], [5, 0, 20]),
            {"integer": True},
            "no whole or stepped values meet row 1 of linear, and the rules before it",
        ),
        (rule([0, 1, 1], ub=5), {"categorical": [0, 0, 1]}, "variable 2, which is categorical"),
        (rule([1, 1, 0], ub=1), {"x0": [[0, 0, 0], [1, 0.5, 0]]}, "x0 row 1 breaks row 0 .* 0.5"),
    ],
)
def test_a_wrong_rule_is_refused_with_its_row_and_the_cause(linear, options, message):
    with pytest.raises(ValueError, match=message):
        LTPPM(0, [10, 10, 10], 2, linear=linear, **options)


@pytest.mark.parametrize("linear", [NonlinearConstraint(sum, 0, 1), sum, {"type": "ineq"}])
def test_a_rule_that_is_a_function_is_shown_the_way(linear):
    with pytest.raises(TypeError, match=r"must have A, lb and ub.*rules="):
        LTPPM(0, [1, 1], 2, linear=linear)


def test_an_added_point_that_breaks_a_rule_changes_nothing():
    opt = LTPPM(0, [1, 1], 2, linear=rule([1, 1], ub=1))
    before = snapshot(opt)
    with pytest.raises(ValueError, match="x row 1 breaks row 0 of linear"):
        opt.add([[0, 0], [1, 1]], [[0, 1], [1, 0]])
    assert snapshot(opt) == before


def test_the_callers_matrix_may_change_afterwards():
    given = LinearConstraint(sparse.csr_array([[1.0, 1.0]]), ub=1)
    opt = LTPPM(0, [1, 1], 2, linear=given)
    given.A.data[:] = opt.linear.A.data[:] = 0
    assert opt.linear.A.toarray().tolist() == [[1, 1]]
    assert opt.ask(50).x.sum(axis=1).max() <= 1


def test_minimize_resumes_under_the_same_rules_alone(tmp_path):
    def solve(most, budget):
        options = {"vectorized": True, "checkpoint": tmp_path / "run", "max_evaluations": budget}
        return minimize(distances, 0, [1, 1], 2, linear=rule([1, 1], ub=most), **options)

    solve(1, 10)
    with pytest.raises(CheckpointError, match="its rules differ"):
        solve(1.5, 20)
    assert solve(1, 20).x.sum(axis=1).max() <= 1


@pytest.mark.parametrize("name", ["rows", "columns"])
def test_a_damaged_rule_in_a_file_is_refused(name, tmp_path):
    state = LTPPM(0, [1, 1], 2, linear=rule([1, 1], ub=1)).__getstate__()
    checkpoint.write(tmp_path / "run", state | {f"linear.{name}": np.array([0, 7])})
    with pytest.raises(CheckpointError, match="linear holds an index out of range"):
        LTPPM.load(tmp_path / "run")
