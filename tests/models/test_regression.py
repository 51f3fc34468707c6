"""The models, against textbook formulas and functions whose form is known."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from ltppm_ask_tell.formulation.box import Box
from ltppm_ask_tell.models.features import FeatureMap
from ltppm_ask_tell.models.regression import Regression, tuning, warps
from ltppm_ask_tell.models.regression.process import (
    CONSTANT,
    WEIGHTS,
    Design,
    Posterior,
    Prediction,
    Process,
)

SIZE = 4
PARAMETERS = np.log([0.7, 0.2, 0.4, 1.3, 1e-4, 0.5, 2.0, 1.0, 3.0])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def box_of(size=SIZE, lower=1.0, **kinds):
    return Box(np.full(size, lower), np.full(size, 5.0), **kinds)


def covariance(u, v, parameters=PARAMETERS):
    linear, squares, products, smooth, _ = np.exp(parameters[:WEIGHTS])
    scales = np.sqrt(np.exp(parameters[WEIGHTS:]) / SIZE)
    p, q, s = u**2 - 1 / 3, v**2 - 1 / 3, np.sqrt(5) * cdist(u * scales, v * scales)
    straight = linear * u @ v.T / SIZE + squares * (p @ q.T / SIZE + np.outer(p.mean(1), q.mean(1)))
    curved = products * (u * scales**2 @ v.T) ** 2 + smooth * (1 + s + s**2 / 3) * np.exp(-s)
    return CONSTANT**2 + straight + curved


def posterior_of(feature_map, places, targets):
    process = Process(Design(feature_map, places), PARAMETERS)
    return Posterior(
        process, np.arange(targets.shape[1]), targets, len(places), np.arange(len(places))
    )


@pytest.mark.parametrize("slopes", [False, True])
@pytest.mark.parametrize("curved", [1e-12, 0.5])
def test_kernels_that_share_their_inner_products_have_the_textbooks_covariance(curved, slopes, rng):
    design = Design(FeatureMap(box_of(), by_ratio=False), rng.random((30, SIZE)))
    for weight in (0.25, 2.0):
        parameters = np.log([0.7, 0.2, curved, curved, 1e-4, *[weight] * SIZE])
        factor = Process(design, parameters, slopes=slopes).factor
        expected = covariance(design.features, design.features, parameters) + 1e-4 * np.eye(30)
        root = np.linalg.inv(factor.inverse_root())
        np.testing.assert_allclose(root @ root.T, expected, atol=1e-10)


def test_the_mean_and_deviation_are_the_textbooks(rng):
    feature_map, places, at = (
        FeatureMap(box_of(), by_ratio=False),
        *np.split(rng.random((40, SIZE)), [30]),
    )
    targets = np.column_stack([np.sin(5 * places).sum(axis=1), 100 * places.prod(axis=1)])
    found = Prediction(posterior_of(feature_map, places, targets), at)

    u, v, centred = 2 * places - 1, 2 * at - 1, targets - targets.mean(axis=0)
    inverse, cross = np.linalg.inv(covariance(u, u) + 1e-4 * np.eye(30)), covariance(v, u)
    np.testing.assert_allclose(found.mean, targets.mean(axis=0) + cross @ inverse @ centred, 1e-7)
    variances = np.diag(covariance(v, v) - cross @ inverse @ cross.T) + 1e-4
    sizes = np.diag(centred.T @ inverse @ centred) / 30
    np.testing.assert_allclose(
        found.deviation(np.ones(len(sizes), bool)) ** 2, np.outer(variances, sizes), 1e-6
    )


@pytest.mark.parametrize("by_ratio", [False, True])
def test_slopes_are_those_of_the_mean(by_ratio, rng):
    places, at = np.split(rng.random((32, SIZE)), [30])
    feature_map = FeatureMap(box_of(), by_ratio=by_ratio)
    posterior = posterior_of(feature_map, places, np.sin(5 * places[:, :2]) * places[:, 2:])
    found = Prediction(posterior, at, slopes=True)
    expected = approx_fprime(at[1], lambda place: Prediction(posterior, place[None]).mean[0], 1e-6)
    np.testing.assert_allclose(found.jacobian(1, np.arange(2)), expected, atol=1e-4)
    combined = found.gradient(np.array([[0, 0], [2.0, -1]]))
    np.testing.assert_allclose(combined, [np.zeros(SIZE), [2, -1] @ expected], atol=1e-4)


def test_the_likelihoods_gradient_covers_categories_too(rng):
    feature_map = FeatureMap(box_of(integers=np.array([1]), choices=np.array([1])), by_ratio=True)
    design = Design(feature_map, rng.random((25, SIZE)))
    targets = np.sin(3 * design.features).sum(axis=1)
    expected = approx_fprime(PARAMETERS, lambda p: tuning.misfit(design, p, targets)[0], 1e-6)
    found = tuning.misfit(design, PARAMETERS, targets)[1]
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_every_warp_rises_and_is_undone(rng):
    values = np.column_stack([rng.lognormal(size=30), -rng.lognormal(size=30), rng.normal(size=30)])
    values.sort(axis=0)
    options = warps.candidates(values, values[0], values[-1])
    assert {*np.concatenate([each.kinds for each in options])} == {-1, 0, 1, 2}
    for warp in options:
        assert (np.diff(warp(values), axis=0) > 0).all()
        undone, slopes = warp.undo(warp(values))
        np.testing.assert_allclose(undone, values, 1e-9)
        np.testing.assert_allclose(-np.log(slopes), warp.log_slopes(values), atol=1e-9)
        warp.admit(values[0] - 50, values[-1] + 50)
        assert np.isfinite(warp(np.stack([values[0] - 50, values[-1] + 50]))).all()


def fitted(box, places, outputs):
    return Regression(box).fit(places, outputs, 1)


def test_power_laws_in_any_units_are_learnt_from_few_more_points_than_variables(rng):
    def outputs(places):
        x = 1 + 4 * places
        return np.column_stack([x[:, :5].prod(axis=1), 1e6 * (20 / x[:, 7] / x[:, 9] ** 2 - 1)])

    places, at = np.split(rng.random((300, 60)), [100])
    models = fitted(box_of(60), places, outputs(places))
    mean, truth = models.at(at).mean, outputs(at)
    np.testing.assert_allclose(models.objective_warps.undo(mean[:, :1])[0], truth[:, :1], 1e-6)
    assert 0.2 < (truth[:, 1] > 0).mean() < 0.8
    assert ((mean[:, 1] > 0) == (truth[:, 1] > 0)).mean() > 0.98


def test_tuning_finds_the_one_variable_that_matters(rng):
    places, at = np.split(rng.random((130, 8)), [30])
    models = fitted(box_of(8, lower=-1.0), places, np.sin(9 * places[:, [3]]))
    found = models.objective_warps.undo(models.at(at).mean[:, :1])[0]
    assert np.abs(found - np.sin(9 * at[:, [3]])).mean() < 0.02


def test_ties_at_zero_do_not_choose_a_logarithm(rng):
    places = rng.random((60, SIZE))
    places[::2, 0] = 1.0
    values = np.cos(np.pi / 2 * places[:, :1]) * (1 + places[:, 1:2])  # 1e-16 where it should be 0.
    models = fitted(box_of(lower=-1.0), places, values)
    at = rng.random((100, SIZE))
    found = models.objective_warps.undo(models.at(at).mean[:, :1])[0]
    assert np.abs(found - np.cos(np.pi / 2 * at[:, :1]) * (1 + at[:, 1:2])).mean() < 0.02


def test_constraints_of_failed_rows_are_used(rng):
    places, at = np.split(rng.random((260, SIZE)), [60])
    outputs = np.column_stack(
        [np.where(places[:, 0] < 0.5, 1 + places[:, 1], np.nan), places[:, 0] ** 3]
    )
    mean = fitted(box_of(lower=-1.0), places, outputs).at(at).mean
    beyond = at[:, 0] > 0.5
    assert (
        np.corrcoef(mean[beyond, 1].argsort().argsort(), at[beyond, 0].argsort().argsort())[0, 1]
        > 0.999
    )
