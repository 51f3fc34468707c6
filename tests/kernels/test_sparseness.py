import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell.kernels import sparseness

WIDTHS = [0.0, 0.05, 0.5]


def contributions(points, width):
    """What each point (row) adds to each density (column)."""
    gaps = points[:, None].astype(np.float64) - points
    if width:
        return np.exp(-np.square(gaps).sum(axis=2) / (2 * width**2))
    squared = np.square(np.where(gaps > 0, gaps, sparseness.SHIFT * gaps)).sum(axis=2)
    shares = (squared + sparseness.SOFTENING) ** -3.0
    np.fill_diagonal(shares, 1.0)
    return shares


def truncate(points, width, size, protected=()):
    columns = np.array(points, np.float32).T.copy()
    density = sparseness.densities(columns, width)
    mask = np.isin(np.arange(len(points)), protected)
    return sparseness.truncate(columns, width, density, mask, size), density


@st.composite
def clouds(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    points = rng.random((draw(st.integers(1, 40)), draw(st.integers(1, 10))))
    twins = points[rng.integers(len(points), size=draw(st.integers(0, 8)))]
    apart = draw(st.sampled_from([0.0, 1e-6, 1e-3, 0.03]))
    return np.concatenate([points, twins + apart * rng.normal(size=twins.shape)], dtype=np.float32)


@pytest.mark.parametrize("width", WIDTHS)
@given(points=clouds())
def test_densities_equal_numpys(width, points):
    expected = contributions(points, width).sum(axis=0)
    np.testing.assert_allclose(sparseness.densities(points.T.copy(), width), expected, rtol=1e-5)


@pytest.mark.parametrize("width", WIDTHS)
@given(points=clouds(), n_protected=st.integers(0, 3))
def test_truncation_drops_the_densest_as_numpy_does_from_scratch(width, points, n_protected):
    shares = contributions(points, width)
    before = np.ones(len(points), np.bool_)
    for size in range(len(points) - 1, max(n_protected, 1) - 1, -1):
        alive, density = truncate(points, width, size, range(n_protected))
        (dropped,) = np.flatnonzero(alive != before)
        assert dropped >= n_protected
        # Single precision may settle a near tie either way.
        exact = shares[before].sum(axis=0) * before
        assert exact[dropped] >= exact[n_protected:].max() * (1 - 1e-3)
        np.testing.assert_allclose(density[alive], shares[alive].sum(axis=0)[alive], rtol=1e-3)
        before = alive


@pytest.mark.parametrize("width", WIDTHS)
def test_of_equal_points_the_newest_go(width):
    alive, _ = truncate(np.ones((6, 2)), width, 2)
    assert np.flatnonzero(alive).tolist() == [0, 1]


@pytest.mark.parametrize("width", [0.0, 0.05])
def test_a_cluster_is_thinned_and_not_removed(width):
    along = np.array([0.0, 0.25, 0.5, 0.501, 0.502, 0.75, 1.0])
    alive, _ = truncate(np.column_stack([along, 1 - along]), width, 5)
    assert along[alive].round(2).tolist() == [0.0, 0.25, 0.5, 0.75, 1.0]


def test_without_a_width_a_laggard_looks_more_crowded_than_its_neighbour():
    leader, laggard = sparseness.densities(np.array([[0.5, 0.6], [0.5, 0.49]], np.float32), 0.0)
    assert laggard > 10 * leader


@pytest.mark.parametrize("width", WIDTHS)
def test_far_points_keep_a_finite_density(width):
    alive, density = truncate([[-1e6, 1e6], [0, 0], [0, 0], [1e6, -1e6]], width, 3)
    np.testing.assert_allclose(density[alive], 1, rtol=1e-5)
