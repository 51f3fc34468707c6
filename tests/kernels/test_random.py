import numpy as np
import pytest
from scipy import stats

from ltppm_ask_tell.kernels import random
from tests.support import stream

UNLIKELY = 1e-4


def normal_rows(n_rows, n_columns, seed=0):
    state, rows = stream(seed), np.empty((n_rows, n_columns), np.float32)
    for row in rows:
        random.fill_normal(state, row)
    return rows.astype(np.float64)


def draws(function, *arguments, n=20_000):
    state = stream()
    return np.array([function(state, *arguments) for _ in range(n)])


def splitmix(counters):
    words = (counters ^ (counters >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> 31)


def words_of_a_row(state, n):
    stride = np.uint64(0x9E3779B97F4A7C15)
    return splitmix(splitmix(state + stride) + np.arange(n, dtype=np.uint64) * stride)


@pytest.fixture(scope="module")
def rows():
    return normal_rows(2000, 1000)


def test_words_are_splitmix64s():
    state = np.zeros(1, np.uint64)
    words = [random.next_word(state) for _ in range(3)]
    assert words == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_a_row_of_uniforms_equals_numpys():
    out = np.empty(1001)
    random.fill_uniform(stream(), out)
    np.testing.assert_array_equal(out, (words_of_a_row(stream(), 1001) >> 11) * 2.0**-53)


def test_a_row_of_normals_equals_box_muller_in_numpy():
    words = words_of_a_row(stream(), 100_000)
    level = ((words >> 33).astype(np.float32) + np.float32(0.5)).astype(np.float64) * 2.0**-31
    radius = np.sqrt(-2 * np.log(level))
    angle = words.astype(np.uint32).view(np.int32) * (np.pi * 2.0**-31)
    expected = np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])
    np.testing.assert_allclose(normal_rows(1, 200_000)[0], expected, atol=2e-5)


@pytest.mark.parametrize("order", range(1, 7))
def test_normals_have_gaussian_moments(rows, order):
    expected = stats.norm.moment(order)
    error = np.sqrt((stats.norm.moment(2 * order) - expected**2) / rows.size)
    assert abs(np.mean(np.prod([rows] * order, axis=0)) - expected) < 4 * error


@pytest.mark.parametrize("width", [2, 6, 34, 1000])
def test_normals_pass_kolmogorov_smirnov_in_rows_of_any_length(width):
    sample = normal_rows(min(10_000, 300_000 // width), width, seed=width)
    for part in (sample.ravel(), sample[:, 0], sample[:, -1]):
        assert stats.kstest(part, "norm").pvalue > UNLIKELY


@pytest.mark.parametrize("sigmas", [2, 3, 4])
@pytest.mark.parametrize("side", [-1, 1])
def test_normals_have_gaussian_tails(rows, sigmas, side):
    beyond = int((side * rows > sigmas).sum())
    assert stats.binomtest(beyond, rows.size, stats.norm.sf(sigmas)).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("down", "right"), [(0, 1), (0, 2), (0, 8), (0, 500), (1, 0), (1, 1), (1, -1), (2, 0), (1, 500)]
)
def test_normals_are_independent_within_and_between_rows(rows, down, right):
    """A shift of 500 pairs the two values that come from one word."""
    pairs = rows[::3, :500], np.roll(rows, (-down, -right), axis=(0, 1))[::3, :500]
    edges = stats.norm.ppf(np.arange(1, 12) / 12)
    first, second = (np.searchsorted(edges, values.ravel()) for values in pairs)
    assert stats.chisquare(np.bincount(12 * first + second, minlength=144)).pvalue > UNLIKELY


def test_no_two_rows_or_columns_are_correlated(rows):
    for sample in (rows[:400], rows.T[::3]):
        correlations = np.corrcoef(sample)[np.triu_indices(len(sample), 1)]
        assert np.abs(correlations).max() * np.sqrt(sample.shape[1]) < 5.7


def test_a_rows_squared_length_is_chi_squared(rows):
    assert stats.kstest(np.square(rows).sum(axis=1), stats.chi2(1000).cdf).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("function", "arguments", "distribution"),
    [
        (random.uniform, (), stats.uniform()),
        (random.normal, (), stats.norm()),
        (random.log_uniform, (1e-3, 5.0), stats.loguniform(1e-3, 5.0)),
    ],
)
def test_single_draws_follow_their_distribution(function, arguments, distribution):
    assert stats.kstest(draws(function, *arguments), distribution.cdf).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("function", "arguments", "outcomes"),
    [(random.below, (7,), list(range(7))), (random.sign, (), [-1, 1])],
)
def test_discrete_draws_are_even(function, arguments, outcomes):
    values, counts = np.unique(draws(function, *arguments), return_counts=True)
    assert values.tolist() == outcomes
    assert stats.chisquare(counts).pvalue > UNLIKELY


@pytest.mark.parametrize("weights", [[1.0], [0.0, 3.0, 0.0, 0.0, 1e-2, 1.0, 0.0]])
def test_a_weighted_draw_equals_numpys_search(weights):
    cumulative = np.cumsum(weights)
    targets = draws(random.uniform, n=3000) * cumulative[-1]
    drawn = draws(random.weighted, cumulative, n=3000)
    np.testing.assert_array_equal(drawn, cumulative.searchsorted(targets, side="right"))
    assert set(drawn) == set(np.flatnonzero(weights))
