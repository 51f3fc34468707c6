import numpy as np
from hypothesis import given

from ltppm_ask_tell.models import cuts
from ltppm_ask_tell.solvers import qp
from tests.support import seeds


@given(seeds)
def test_cuts_minimise_the_highest_plane(seed):
    rng = np.random.default_rng(seed)
    slopes, levels, place = rng.normal(size=(6, 2)), rng.normal(size=6), rng.random(2)
    planes = cuts.Cuts(2)
    for slope, level, at in zip(slopes, levels, rng.random((6, 2)), strict=True):
        planes.add(np.zeros(1, np.int64), at, level + slope[None] @ at, slope[None])

    def highest(u):
        return (levels + u @ slopes.T).max(axis=-1)

    flat = qp.Hessian.separable(np.full(2, 1e-4))
    free = qp.QP(np.zeros(2), flat, -place, 1 - place, np.empty((0, 2)), np.empty(0))
    step = qp.solve(planes.added_to(free, np.ones(1), place, highest(place[None])), n_firm=6)[0]
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 101)] * 2), axis=-1)
    assert highest(place + step[:2]) <= highest(grid).min() + 1e-3
