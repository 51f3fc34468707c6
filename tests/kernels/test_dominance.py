import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ltppm_ask_tell.kernels import dominance
from tests.support import dominated

# Few values, so that ties and duplicates are common.
VALUES = [-1.7e308, -1.0, -0.0, 0.0, 5e-324, 1.0, 1.0 + 2**-52, 2.0, 1.7e308]
shapes = st.tuples(st.integers(0, 70), st.integers(1, 10))
objectives = arrays(np.float64, shapes, elements=st.sampled_from(VALUES)) | st.builds(
    lambda shape, seed: np.random.default_rng(seed).integers(6, size=shape).astype(np.float64),
    shapes,
    st.integers(0, 999),
)


def first_of_the_non_dominated(f):
    repeats_an_earlier = np.tril((f[:, None] == f).all(axis=2), -1).any(axis=1)
    return ~dominated(f) & ~repeats_an_earlier


@given(objectives)
def test_the_non_dominated_equal_numpys(f):
    columns = f.T.copy()
    alive = dominance.non_dominated(columns, 0)
    np.testing.assert_array_equal(alive, first_of_the_non_dominated(f))
    np.testing.assert_array_equal(columns, f.T)


@given(objectives, st.integers(0, 70))
def test_settled_points_change_nothing_but_the_work(f, split):
    settled = f[:split][first_of_the_non_dominated(f[:split])]
    f = np.concatenate([settled, f[split:]])
    alive = dominance.non_dominated(f.T.copy(), len(settled))
    np.testing.assert_array_equal(alive, first_of_the_non_dominated(f))


@given(shapes, st.integers(0, 999), st.sampled_from([0.0, 2**-7, 2**-2]))
def test_resistant_points_equal_numpys(shape, seed, tolerance):
    scaled = np.random.default_rng(seed).exponential(size=shape).astype(np.float32) ** 3
    gaps = scaled[None] - scaled[:, None]
    lead, deficit = gaps.max(axis=2).clip(0), (-gaps).max(axis=2).clip(0, 1)
    expected = (lead < tolerance * deficit**2).sum(axis=1)
    np.testing.assert_array_equal(dominance.rivals(scaled.T.copy(), tolerance), expected)
