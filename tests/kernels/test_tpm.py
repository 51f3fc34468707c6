import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ltppm_ask_tell.kernels import random, tpm
from tests.support import stream

UNLIKELY = 1e-4


def room_for(size):
    return np.empty(size + size % 2, np.float32)


def unit(vectors):
    vectors = vectors / np.abs(vectors).max(axis=-1, keepdims=True)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def angle_between(u, v):
    """Accurate near 0 and π, where the arc cosine is not."""
    return 2 * np.arctan2(np.linalg.norm(u - v, axis=-1), np.linalg.norm(u + v, axis=-1))


def turned(trend, angle, n=1, seed=0):
    state, noise = stream(seed), room_for(len(trend))
    directions = np.tile(np.asarray(trend, np.float64), (n, 1))
    for direction in directions:
        tpm.turn(direction, angle, state, noise)
    return directions


def gram_schmidt_rotation(v):
    """The paper's Algorithm 2, lines 1-9: an orthogonal matrix whose first row is v."""
    n = len(v)
    t = np.flatnonzero(v)[0]
    betas = [np.eye(n)[n - 1 if i == t else i] for i in range(n - 1)]
    rotation = []
    for vector in [v, *betas]:
        for earlier in rotation:
            vector = vector - (vector @ earlier) * earlier
        rotation.append(vector / np.linalg.norm(vector))
    return np.array(rotation)


def algorithm_2(v, angle, n):
    """Lines 10-11, with the factor sin θ that the paper omits."""
    on_sphere = unit(np.random.default_rng(0).normal(size=(n, len(v) - 1)))
    rotated = np.column_stack([np.full(n, np.cos(angle)), np.sin(angle) * on_sphere])
    return rotated @ np.linalg.inv(gram_schmidt_rotation(v)).T


@st.composite
def trends(draw):
    size = draw(st.integers(2, 12) | st.sampled_from([33, 1000, 5001]))
    trend = np.random.default_rng(draw(st.integers(0, 999))).normal(size=size)
    trend *= draw(st.sampled_from([1.0, 0.0, 1e-9, 1e-17]))  # General, on an axis, or nearly.
    trend[draw(st.integers(0, size - 1))] = draw(st.sampled_from([-1.0, 1.0]))
    return trend * draw(st.sampled_from([1.0, 1e-30, 1e-101, 1e-160, 1e-300, 1e38]))


angles = st.floats(-10, 10) | st.sampled_from([0.0, 1e-9, np.pi / 2, np.pi, 1e6])


@given(trends(), angles, st.integers(0, 999))
def test_a_direction_has_unit_norm_and_lies_at_the_drawn_angle(trend, angle, seed):
    directions = turned(trend, angle, n=20, seed=seed)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1, rtol=1e-11)
    expected = np.arctan2(abs(np.sin(angle)), np.cos(angle))
    np.testing.assert_allclose(angle_between(directions, unit(trend)), expected, atol=1e-11)


@given(trends())
def test_turning_returns_the_length_that_the_trend_had(trend):
    length = tpm.turn(trend.copy(), 0.3, stream(), room_for(len(trend)))
    assert length == pytest.approx(trend @ unit(trend), rel=1e-12, abs=0)


@pytest.mark.parametrize("size", [2, 3, 100])
@pytest.mark.parametrize("offset", [0.0, 1e-7])
def test_a_trend_parallel_to_the_noise_about_to_be_drawn_keeps_its_angle(size, offset):
    noise = room_for(size)
    random.fill_normal(stream(), noise)
    trend = noise[:size].astype(np.float64) + offset
    assert angle_between(turned(trend, 1.0)[0], unit(trend)) == pytest.approx(1.0, abs=1e-11)


@pytest.mark.parametrize("size", [5, 1000])
def test_turning_equals_numpys_projection_of_the_same_noise(size):
    v, noise = unit(np.arange(1.0, size + 1)), room_for(size)
    random.fill_normal(stream(), noise)
    across = unit(noise[:size] - (noise[:size] @ v) * v)
    expected = np.cos(0.7) * v + np.sin(0.7) * across
    np.testing.assert_allclose(turned(3 * v, 0.7)[0], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("trend", "angle", "expected"),
    [(3.0, 0.1, 1), (3.0, -1.5, 1), (3.0, 2.0, -1), (-1e-250, 0.1, -1), (-2.0, np.pi, 1)],
)
def test_in_one_dimension_only_an_obtuse_angle_reverses_the_trend(trend, angle, expected):
    assert turned([trend], angle).item() == expected


def test_a_zero_trend_has_no_length_and_goes_either_way_in_one_dimension():
    assert tpm.turn(np.zeros(4), 0.3, stream(), room_for(4)) == 0
    ways = turned([0.0], 0.1, n=2000).ravel()
    assert set(ways) == {-1, 1}
    assert stats.binomtest(int((ways > 0).sum()), 2000).pvalue > UNLIKELY


def assert_uniform_on_the_sphere(points):
    size = points.shape[1]
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1, rtol=1e-9)
    marginal = stats.beta((size - 1) / 2, (size - 1) / 2, loc=-1, scale=2)
    for axis in [*np.eye(size)[[0, -1]], unit(np.ones(size)), unit(np.cos(np.arange(size)))]:
        assert stats.kstest(points @ axis, marginal.cdf).pvalue > UNLIKELY
    covariance = size * points.T @ points / len(points)
    np.testing.assert_allclose(covariance, np.eye(size), atol=7 / np.sqrt(len(points)))


@pytest.mark.parametrize("size", [2, 7])
def test_a_zero_trend_gives_an_isotropic_direction(size):
    assert_uniform_on_the_sphere(turned(np.zeros(size), 0.3, n=5000))


TRENDS = [[0, 0, 1], [1, 2, -3], [0, 1, 1, 0], [1, 1e-3, 0, 0, 0], list(range(1, 41))]


@pytest.mark.parametrize("trend", TRENDS, ids=len)
def test_directions_are_uniform_around_the_trend(trend):
    around = gram_schmidt_rotation(unit(np.array(trend)))[1:]
    assert_uniform_on_the_sphere(turned(trend, 0.8, n=5000) @ around.T / np.sin(0.8))


def test_in_two_dimensions_both_sides_are_equally_likely():
    left = turned([3, 4], 0.8, n=5000) @ [-4, 3] > 0
    assert stats.binomtest(int(left.sum()), 5000).pvalue > UNLIKELY


@pytest.mark.parametrize("trend", TRENDS, ids=len)
@pytest.mark.parametrize("angle", [0.05, 2.2])
def test_directions_agree_with_the_literal_algorithm_2(trend, angle):
    ours, papers = turned(trend, angle, n=3000), algorithm_2(unit(np.array(trend)), angle, 3000)
    for axis in np.random.default_rng(1).normal(size=(3, len(trend))):
        assert stats.ks_2samp(ours @ axis, papers @ axis, method="asymp").pvalue > UNLIKELY


@pytest.mark.parametrize("bandwidth", [1e-3, 4.0, 1e6])
def test_angles_are_normal_with_variance_one_over_the_bandwidth(bandwidth):
    state = stream()
    drawn = np.array([tpm.draw_angle(state, bandwidth) for _ in range(20_000)])
    assert drawn.var() * bandwidth == pytest.approx(1, rel=0.04)
    assert stats.kstest(drawn, stats.norm(scale=bandwidth**-0.5).cdf).pvalue > UNLIKELY


@pytest.mark.parametrize("bandwidth", [4.0, 1e6])
def test_lengths_are_normal_with_the_bandwidth_as_variance_and_rounded_up(bandwidth):
    state = stream()
    drawn = np.array([tpm.draw_length(state, bandwidth) for _ in range(20_000)])
    assert (drawn % 1 == 0).all()
    assert drawn.var() == pytest.approx(bandwidth + 1 / 12, rel=0.04)
    edges = np.arange(-4, 5) * np.sqrt(bandwidth) / 2
    shares = np.diff(stats.norm.cdf(edges / np.sqrt(bandwidth)), prepend=0, append=1)
    assert stats.chisquare(np.bincount(edges.searchsorted(drawn)), shares * 20_000).pvalue > 1e-4
