import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltppm_ask_tell.variables.digits import shortened


@settings(max_examples=300)
@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.booleans())
def test_a_value_fits_keeps_13_digits_and_stays_within_its_bounds(value, is_upper):
    ends = np.array([value - abs(value), value] if is_upper else [value, value + abs(value)])
    x = shortened(np.array([[value]]), ends[:1], ends[1:])
    assert len(repr(x.item())) <= 20
    assert ends[0] <= x.item() <= ends[1]
    assert x.item() == (value if len(repr(value)) <= 20 else pytest.approx(value, 1e-12, 0))
    assert shortened(x, ends[:1], ends[1:]) == x


def test_a_fixed_value_stays():
    third = np.array([1e-4 / 3])
    assert shortened(third[None], third, third) == third
