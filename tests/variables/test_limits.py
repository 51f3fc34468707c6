import math

import numpy as np
import pytest

from ltppm_ask_tell.variables.limits import Limit, parse_limit
from ltppm_ask_tell.variables.outputs import NamedOutputs


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("stress", ("stress", -math.inf, 0)),
        ("V(t=0)", ("V(t=0)", -math.inf, 0)),
        ("gain>=20", ("gain", 20, math.inf)),
        (" open loop gain ≥ 2e1 ", ("open loop gain", 20, math.inf)),
        ("slew <= \N{MINUS SIGN}3", ("slew", -math.inf, -3)),
        ("3 >= slew", ("slew", -math.inf, 3)),
        ("1 <= ratio <= 2", ("ratio", 1, 2)),
        ("offset = 0.1 +- 0.2", ("offset", -0.1, 0.3)),
        ("offset==0±.01", ("offset", -0.01, 0.01)),
        ("gap > 0", ("gap", 5e-324, math.inf)),
    ],
)
def test_limits_as_written_and_as_printed(text, limit):
    assert parse_limit(text) == limit
    assert parse_limit(Limit(*limit).label) == limit


@pytest.mark.parametrize(
    "text",
    ["gain >= 20 dB", "gain >= 2,5", "a = 3", "a=3", "a != 1", "a <= b", "2 <= a <= 1", "a >="],
)
def test_what_is_nearly_a_limit_is_not_taken_for_a_name(text):
    with pytest.raises(ValueError, match="the constraint"):
        parse_limit(text)


def test_each_finite_side_is_one_constraint():
    outputs = NamedOutputs(["f"], [parse_limit("f <= 5"), parse_limit("1 <= r <= 2")], ["note"])
    f, g = outputs.split(np.array([[4, 2.5, 9]]))
    assert (f.tolist(), g.tolist()) == ([[4]], [[-1, -1.5, 0.5]])
    np.testing.assert_array_equal(outputs.join(f, g), [[4, 2.5, np.nan]])
