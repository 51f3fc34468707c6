import numpy as np
import pytest
from scipy import stats

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.indicators import igd
from ltppm_ask_tell.problems import LSMOP
from tests.support import distances, run

UNLIKELY = 1e-4


def paper(lower, upper, n_objectives=2, **options):
    return LTPPM(lower, upper, n_objectives, strategy="paper", seed=0, **options)


def past_the_first_generation(x, f, bandwidth):
    """An optimizer whose archive is just these points, in a box too large to cut a step short."""
    opt = paper(-1e9, np.full(x.shape[1], 1e9), archive_size=len(x), bandwidth=bandwidth, decay=1)
    opt.tell(opt.ask(), np.full((len(x), 2), np.nan))
    opt.add(x, f)
    return opt


@pytest.mark.parametrize("n", [1, 7, 20, 130])
def test_the_bandwidth_decays_by_evaluations_told_whatever_the_batch_size(n):
    opt = paper(0, np.ones(3), archive_size=20, max_evaluations=130)
    assert opt.bandwidth == 1e6
    run(opt, n=n)
    assert opt.bandwidth == pytest.approx(1e6 * 0.9**6)


def test_failures_decay_the_bandwidth_but_asking_cancelling_and_adding_do_not():
    opt = paper(0, np.ones(3), archive_size=10, bandwidth=8, decay=0.5)
    batch = opt.ask(50)
    opt.cancel(batch.ids[20:])
    opt.add(batch.x, distances(batch.x))
    assert opt.bandwidth == 8
    opt.tell(batch.ids[:20], np.full((20, 2), np.nan))
    assert opt.bandwidth == 2


@pytest.mark.filterwarnings("error")
def test_the_bandwidth_has_a_floor():
    opt = paper(-50, np.full(3, 50), archive_size=2, decay=1e-100, max_evaluations=100)
    assert np.isfinite(run(opt)).all()
    assert np.isfinite(1 / opt.bandwidth)
    np.testing.assert_allclose(np.linalg.norm(opt.archive.trends, axis=1), 1)


def test_the_first_generation_is_uniform_even_when_told_one_at_a_time():
    x = run(paper(2, np.full(10, 5), max_evaluations=300), n=1)
    assert stats.kstest(x.ravel(), stats.uniform(2, 3).cdf).pvalue > UNLIKELY


def test_first_trends_are_uniform_components_normalised():
    opt = paper(0, np.ones(5000), max_evaluations=5)
    run(opt)
    for trend in opt.archive.trends:
        assert np.linalg.norm(trend) == pytest.approx(1)
        assert stats.kstest(trend / trend.max(), "uniform").pvalue > UNLIKELY


def test_sparseness_is_the_reciprocal_gaussian_density_of_range_normalised_objectives():
    along = np.random.default_rng(0).random(40)
    opt = paper([0], [1], archive_size=25)
    opt.add(along, np.column_stack([1e3 * along, 1e-3 * (1 - along) ** 2]))
    scaled = opt.archive.f / np.ptp(opt.archive.f, axis=0)
    kernel = np.exp(-np.square(scaled[:, None] - scaled).sum(axis=2) / (2 * 0.05**2))
    np.testing.assert_allclose(opt.archive.sparseness, 1 / kernel.sum(axis=0), rtol=1e-4)


def test_parents_are_drawn_in_proportion_to_sparseness():
    along = np.array([0.0, 0.01, 0.02, 0.03, 0.5, 0.53, 1.0])
    x = 1e6 * np.eye(7)
    opt = past_the_first_generation(x, np.column_stack([along, 1 - along]), bandwidth=100)
    shares = opt.archive.sparseness / opt.archive.sparseness.sum()
    assert shares.max() > 3 * shares.min()
    parents = (opt.ask(20_000).x @ opt.archive.x.T).argmax(axis=1)
    assert stats.chisquare(np.bincount(parents), 20_000 * shares).pvalue > UNLIKELY


def test_children_move_whole_lengths_of_variance_h_at_angles_of_variance_one_over_h():
    opt = past_the_first_generation(np.zeros((1, 30)), [[0, 0]], bandwidth=400)
    moves = opt.ask(20_000).x
    lengths = np.linalg.norm(moves, axis=1)
    np.testing.assert_allclose(lengths, lengths.round(), atol=1e-9)
    assert lengths.round().min() == 1
    assert np.square(lengths).mean() == pytest.approx(400, rel=0.06)
    cosines = moves @ opt.archive.trends[0] / lengths
    assert (cosines > 0).mean() == pytest.approx(0.5, abs=0.03)
    angles = np.arccos(np.abs(cosines).clip(max=1))
    assert stats.kstest(angles, stats.halfnorm(scale=1 / 20).cdf).pvalue > UNLIKELY


def test_a_childs_trend_is_the_way_it_moved():
    opt = past_the_first_generation(np.zeros((1, 6)), [[0, 0]], bandwidth=25)
    for generation in range(1, 21):
        parent, child = opt.archive.x[0], opt.ask(1)
        opt.tell(child, [-generation, -generation])
        move = child.x[0] - parent
        np.testing.assert_allclose(opt.archive.trends[0], move / np.linalg.norm(move), atol=1e-6)


def test_lsmop1_comes_close_to_the_published_igd():
    problem = LSMOP(1)
    opt = paper(problem.lower, problem.upper, 3, max_evaluations=100_000)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, problem(batch.x))
    assert igd(opt.result().f, problem.front()) < 1.3 * 0.65
