"""What is taken as evidence of noise, and what is not."""

import logging
import zlib

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from tests.support import distances, n_repeats, run


def limited(x):
    return np.column_stack([distances(x), 0.45 - x[:, 0]])


def seeded_by(keys):
    return np.array([np.random.default_rng(zlib.crc32(key)).standard_normal(3) for key in keys])


REPEATABLE = {
    "fixed seed": lambda x: limited(x) + 0.02 * seeded_by(map(bytes, x)),
    "remeshing": lambda x: limited(x) + 0.02 * seeded_by(map(bytes, np.floor(200 * x))),
}


def zdt6(x):
    first = 1 - np.exp(-4 * x[:, 0]) * np.sin(6 * np.pi * x[:, 0]) ** 6
    distance = 1 + 9 * x[:, 1:].mean(axis=1) ** 0.25
    return np.column_stack([first, distance - first**2 / distance])


@pytest.mark.parametrize("seed", [1, 2])
def test_a_steep_edge_is_no_noise(seed, caplog):
    with caplog.at_level(logging.WARNING):
        run(LTPPM(0, np.ones(10), 2, max_evaluations=1500, seed=seed), zdt6)
    assert not caplog.text


@pytest.mark.parametrize("surrogate", [None, False])
@pytest.mark.parametrize("is_random", [False, True])
def test_noise_is_claimed_once_and_only_if_the_very_same_design_differs(
    surrogate, is_random, caplog
):
    rng = np.random.default_rng(0)

    def outputs(x):
        scatter = rng.standard_normal((len(x), 3)) if is_random else seeded_by(map(bytes, x))
        return limited(x) + [0, 0, 0.02] * scatter

    opt = LTPPM(0, np.ones(3), 2, n_constraints=1, max_evaluations=160, surrogate=surrogate, seed=1)
    with caplog.at_level(logging.WARNING):
        asked = run(opt, outputs)
    assert caplog.text.count("the simulator is noisy") == is_random
    assert n_repeats(asked) == (1 if is_random else 2)


@pytest.mark.parametrize("kind", REPEATABLE)
@pytest.mark.parametrize(
    ("options", "least_covered"),
    [({"max_evaluations": 100}, 0.9), ({"max_evaluations": 1500, "surrogate": False}, 0.6)],
    ids=["models", "none"],
)
def test_where_repeats_agree_near_designs_set_the_error(kind, options, least_covered):
    covered = []
    for seed in range(2):
        opt = LTPPM(0, np.ones(3), 2, n_constraints=1, noisy=True, seed=seed, **options)
        asked, found = run(opt, REPEATABLE[kind], 8), opt.result()
        errors, true = np.hstack([found.f_error, found.g_error]), limited(found.x)
        assert 0.004 < np.median(errors) < 0.03
        assert found.feasible.all() and (true[:, 2] <= 0).all()
        assert n_repeats(asked) < 20
        covered.append((np.abs(np.hstack([found.f, found.g]) - true) < 2 * errors).mean())
    assert np.mean(covered) > least_covered
