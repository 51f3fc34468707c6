"""Narrow valleys that run across the variables, and the fine differences that they need."""

import pickle

import numpy as np
import pytest

from benchmarks.problems import evaluate, make, n_constraints, share
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.search.differences.fine import FineDifferences
from tests.search.support import box_of, no_failures, settle

X = np.full(4, 0.4)


class Terraces:
    """A rotated ellipsoid of rounded coordinates, so flat almost everywhere."""

    n_objectives = 1

    def __init__(self, size, seed):
        rng = np.random.default_rng(seed)
        self.lower, self.upper, self.centre = (
            np.zeros(size),
            np.ones(size),
            rng.uniform(0.2, 0.8, size),
        )
        self.axes = np.linalg.qr(rng.standard_normal((size, size)))[0] * np.geomspace(10, 100, size)

    def __call__(self, x):
        return np.square(np.round((x - self.centre) @ self.axes)).sum(axis=1, keepdims=True)


def fine():
    box = box_of(np.ones(4))
    return FineDifferences(box, no_failures(box), 1)


def optimizer(problem, budget, seed, **settings):
    shape = problem.lower, problem.upper, problem.n_objectives
    settings |= {"n_constraints": n_constraints(problem), "seed": seed}
    settings["linear"] = getattr(problem, "linear_rules", None)
    return LTPPM(*shape, max_evaluations=budget, **settings)


def step(opt, problem):
    batch = opt.ask()
    opt.tell(batch, *evaluate(problem, batch.x))
    return batch.x


def finished(name, budget, seed, **settings):
    opt = optimizer(problem := make(name, seed), budget, seed, **settings)
    while not opt.done:
        step(opt, problem)
    return problem, opt.result()


def median_share(name, **settings):
    runs = [finished(name, 1000, seed, **settings) for seed in range(9)]
    return np.median([share(problem, result.x) for problem, result in runs])


@pytest.mark.parametrize("decimals", [4, 8])
def test_the_line_grows_until_it_shows_the_rounding_error(decimals):
    differences, rng = fine(), np.random.default_rng(0)
    while not differences.is_too_coarse:
        line = differences.line(X, np.zeros(1), rng)
        settle(line, lambda x: [np.exp(x @ [1, 2, -1, 0.5]).round(decimals)])
        if differences.resolve(line, 1):
            break
    uniform_error = 10.0**-decimals / np.sqrt(12)
    assert uniform_error / 3 < differences.resolution[0] < 3 * uniform_error


def test_the_probes_give_a_quadratics_hessian():
    root, differences = np.random.default_rng(0).standard_normal((4, 4)), fine()
    y = np.array([np.square(root @ X).sum() / 2])
    probes = differences.hessian_probes(X, y)
    settle(probes, lambda x: [np.square(root @ x).sum() / 2])
    np.testing.assert_allclose(differences.hessian(probes, y, np.ones(1)), root.T @ root, atol=1e-5)


@pytest.mark.parametrize("name", ["valley", "valley,digits=6", "limited_valley", "ruled_valley"])
@pytest.mark.long
def test_the_front_in_a_valley_is_found(name):
    assert median_share(name, surrogate=None if name == "valley" else False) > 0.8


def test_it_is_the_valley_search_that_finds_it():
    assert median_share("valley", without=["valleys"], surrogate=False) < 0.7


def test_a_rotated_ellipsoid_in_terraces_is_descended():
    least = []
    for seed in range(3):
        opt = optimizer(problem := Terraces(5, seed), 2000, seed)
        while not opt.done:
            step(opt, problem)
        least.append(opt.result().f[0, 0])
    assert np.median(least) == 0


@pytest.mark.parametrize("problem", [make("limited_valley", 0), Terraces(10, 0)])
def test_a_copy_goes_on_alike_from_every_phase(problem):
    opt, copied = (optimizer(problem, 1000, 0, surrogate=False) for _ in range(2))
    while opt.n_evaluations < 600:
        copied = pickle.loads(pickle.dumps(copied))
        np.testing.assert_array_equal(step(copied, problem), step(opt, problem))
