import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.search.support import box_of, measure
from tests.support import seeds


@given(seeds, st.sampled_from([0.35, 0.01]))
def test_quadratics_are_measured_exactly_from_either_kind_of_stencil(seed, step):
    rng = np.random.default_rng(seed)
    ranges, linear, square = rng.uniform(0.1, 9, 5), *rng.normal(size=(2, 3, 5))
    box = box_of(ranges)

    def function(x):
        return linear @ (x / ranges) + square @ (x / ranges) ** 2 / 2

    here, there = rng.uniform(-0.3, 1.3, (2, 5)).clip(0, 1)  # Some lie on a bound.
    first = measure(box, function, here * ranges, step)[1]
    second = measure(box, function, there * ranges, step, one_sided=True, lost=[2], previous=first)[
        1
    ]
    for model, place in ((first, here), (second, there)):
        np.testing.assert_allclose(model.jacobian, linear + square * place, atol=1e-8)
        np.testing.assert_allclose(model.curvature, square, atol=1e-8)
        assert model.graded.all()


def test_a_variable_that_was_never_measured_must_stay():
    model = measure(box_of(np.ones(3)), np.square, np.full(3, 0.5), 0.1, lost=[1])[1]
    assert model.graded.tolist() == [True, False, True]
