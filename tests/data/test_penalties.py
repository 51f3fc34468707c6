"""A huge value may stand for a crash, or be real."""

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.data.penalties import are_penalties
from tests.support import distances, run


@pytest.mark.parametrize("dearest", [40, 1e6])
@pytest.mark.parametrize("seed", range(2))
def test_a_dear_material_is_searched_like_the_others(dearest, seed):
    def outputs(x):
        material, shape = x[:, 3].astype(int), 1 + np.square(x[:, :3] - 0.3).sum(axis=1)
        return np.column_stack(
            [np.take([1, 3, dearest], material), np.take([2, 1.39, 1.04], material) * shape]
        )

    opt = LTPPM(0, [1, 1, 1, 2], 2, categorical=[0, 0, 0, 1], max_evaluations=64, seed=seed)
    run(opt, outputs, 4)
    np.testing.assert_allclose(opt.result().f[1:], [[3, 1.39], [dearest, 1.04]], rtol=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_a_penalty_in_one_objective_does_not_spoil_the_models(seed):
    opt = LTPPM(0, np.ones(4), 2, max_evaluations=48, seed=seed)
    run(opt, lambda x: np.where((x[:, :1] > 0.6) & [False, True], 1e10, distances(x)), 4)
    assert np.median(opt.result().x.std(axis=1)) < 0.05  # The Pareto set is the diagonal.


@pytest.mark.parametrize(
    ("rows", "n_objectives", "expected"),
    [
        ([[1, 2], [2, 1], [1e10, 1e10]], 2, [2]),
        ([[1, 2], [2, 1], [99, 99], [99, 99]], 2, [2, 3]),
        ([[1, 2], [2, 1], [99, 99]], 2, []),
        ([[1, 2], [2, 1], [1e10, 0.5], [1e10, 0.7]], 2, [2, 3]),
        ([[1, 2], [2, 1], [99, 0.5], [99, 0.7]], 2, []),
        ([[1, 2], [1, 3], [3, 1], [3, 2], [1e10, 0.5], [1e10, 0.7]], 2, []),
        ([[1, 0.5], [3, -0.1], [40, -0.2], [40, 0.1]], 1, [2, 3]),
        ([[1, 0.5], [3, 0.2], [40, -0.2], [40, 0.1]], 1, []),
        ([[1, 0.5], [3, 0.2], [1e10, 0], [1e10, 0]], 1, [2, 3]),
        ([[1, np.nan], [np.nan, np.nan]], 1, []),
    ],
)
def test_only_rows_that_offer_nothing_or_are_absurd_are_penalties(rows, n_objectives, expected):
    assert are_penalties(np.array(rows, float), n_objectives).nonzero()[0].tolist() == expected


def test_a_rare_huge_loss_counts_in_a_noisy_mean():
    opt = LTPPM(0, [1], 1, noisy=True, surrogate=False)
    opt.add([[0.5]] * 100 + [[0.9]] * 3, [0, 0.1] * 49 + [5, 5] + [0.3, 0.31, 0.32])
    assert opt.result().f.item() == pytest.approx(0.149)
