import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from tests.support import assert_legal, distances, run

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("lower", "upper", "error", "message"),
    [
        ([0, 2], [1, 1], ValueError, r"variable 1 are reversed.*lower\[1\] = 2.0.*upper\[1\] = 1"),
        ([0, np.nan], [1, 1], ValueError, r"lower\[1\] must be finite, got nan"),
        ([0, None], [1, 1], ValueError, r"lower\[1\] must be finite"),
        ([-np.inf, 0], [1, 1], ValueError, r"lower\[0\] must be finite, got -inf"),
        ([0, 0], np.inf, ValueError, r"upper\[0\] must be finite, got inf"),
        ([0, -1e308], [1, 1e308], ValueError, "variable 1 are too far apart"),
        ([0, 0], [1, 1, 1], ValueError, r"same shape.*got \(2,\) and \(3,\)"),
        ([0], [1, 1], ValueError, r"same shape.*got \(1,\) and \(2,\)"),
        ([[0, 0]], [[1, 1]], ValueError, r"shape.*got \(1, 2\)"),
        ([], [], ValueError, "at least one variable"),
        ([], 1, ValueError, "at least one variable"),
        (None, [1], TypeError, "lower.*None"),
        ([0], ["1"], TypeError, "upper must be real numbers"),
        ([0], [1j], TypeError, "upper must be real numbers"),
        ([0], [10**400], TypeError, "upper must be real numbers"),
    ],
)
def test_wrong_bounds_are_refused(lower, upper, error, message):
    with pytest.raises(error, match=message):
        LTPPM(lower, upper, 2)


@pytest.mark.parametrize(
    ("integer", "error", "message"),
    [
        ([0, 1, 0], ValueError, r"variable 1 is an integer.*\[0.2, 0.8\] hold no whole number"),
        ([0, 0, 1], ValueError, r"variable 2 is an integer.*2\*\*52"),
        ([True], ValueError, r"integer must have shape \(3,\).*got \(1,\)"),
        ([0, 2], TypeError, r"integer must be True or False.*got \[0, 2\]"),
        ("all", TypeError, "integer.*'all'"),
    ],
)
def test_a_wrong_integer_mask_is_refused(integer, error, message):
    with pytest.raises(error, match=message):
        LTPPM([0, 0.2, 0], [1, 0.8, 1e16], 2, integer=integer)


def test_one_bound_may_be_a_single_number():
    assert LTPPM(-1, [1, 2], 2).lower.tolist() == [-1, -1]
    assert LTPPM([1, 2], 3, 2).upper.tolist() == [3, 3]


def test_integer_bounds_are_rounded_inwards():
    opt = LTPPM([-2.5, -0.5, 0.5, 0.5], [2.5, 3, 1.5, 1.5], 2, integer=[True, True, True, False])
    assert (opt.lower.tolist(), opt.upper.tolist()) == ([-2, 0, 1, 0.5], [2, 3, 1, 1.5])
    assert not np.signbit(opt.lower[1])


def test_fixed_variables_keep_their_exact_value_and_cost_nothing(strategy):
    options = {"strategy": strategy, "max_evaluations": 600, "archive_size": 10, "seed": 0}
    lower, upper = [0.1, 0, 1e300, -3, 4], [0.1, 1, 1e300, 3, 4]
    opt = LTPPM(lower, upper, 2, integer=[0, 0, 0, 1, 1], **options)
    x = run(opt, lambda x: distances(x[:, [1, 3]]))
    for points in (x, opt.result().x, opt.archive.x):
        assert_legal(opt, points)
    assert not opt.archive.trends[:, [0, 2, 4]].any()
    without = LTPPM([0, -3], [1, 3], 2, integer=[0, 1], **options)
    np.testing.assert_array_equal(x[:, [1, 3]], run(without))


def test_a_given_point_must_match_a_fixed_variable():
    with pytest.raises(ValueError, match="x0 row 0, column 1"):
        LTPPM([0, 0.1], [1, 0.1], 2, x0=[0.5, np.nextafter(0.1, 1)])
