"""Odd sizes and extreme values run to the end without a warning."""

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from tests.support import assert_legal, distances, dominated, run, snapshot

pytestmark = pytest.mark.filterwarnings("error")

LARGEST = np.finfo(np.float64).max


def solve(strategy, *problem, max_evaluations=800, **options):
    """The default meets it with its models, and then the searches that follow them do."""
    if strategy == "adaptive":
        checked_run(strategy, *problem, max_evaluations=min(max_evaluations, 32), **options)
    options |= {"max_evaluations": max_evaluations, "surrogate": False}
    return checked_run(strategy, *problem, **options)


def checked_run(
    strategy, evaluate=distances, lower=0.0, upper=(1.0,) * 4, n_objectives=2, **options
):
    """Run on `evaluate`, which sees the box as the unit box, and check what always holds."""
    options = {"archive_size": 20, "seed": 0} | options
    opt = LTPPM(lower, upper, n_objectives, strategy=strategy, **options)
    widths = np.where(opt.upper > opt.lower, opt.upper - opt.lower, 1.0)
    assert_legal(opt, run(opt, lambda x: evaluate((x - opt.lower) / widths)))
    found, archive = opt.result(), opt.archive
    assert 1 <= len(found) <= opt.archive_size
    assert not dominated(found.f).any()
    expected = evaluate((found.x - opt.lower) / widths)
    np.testing.assert_array_equal(np.hstack([found.f, found.g]), expected)
    assert np.isfinite(archive.trends).all()
    assert ((archive.sparseness > 0) & np.isfinite(archive.sparseness)).all()
    assert 0 < opt.bandwidth < np.inf
    return opt


@pytest.mark.parametrize("n_objectives", range(1, 11))
@pytest.mark.parametrize("n_variables", [1, 5])
def test_one_to_ten_objectives(strategy, n_objectives, n_variables):
    opt = solve(strategy, lambda x: distances(x, n_objectives), 0, [1] * n_variables, n_objectives)
    assert (len(opt.result()) == 1) == (n_objectives == 1)


@pytest.mark.parametrize("archive_size", [1, 2, 3])
@pytest.mark.parametrize("n_objectives", [1, 2, 5])
def test_tiny_archives(strategy, archive_size, n_objectives):
    options = {"n_objectives": n_objectives, "archive_size": archive_size, "max_evaluations": 200}
    assert solve(strategy, lambda x: distances(x, n_objectives), **options).n_failed == 0


BOUNDS = {
    "huge": (-9e306, [9e306] * 3),
    "at the top": (LARGEST * 0.9, [LARGEST] * 3),
    "at the bottom": ([-LARGEST] * 3, -LARGEST * 0.9),
    "tiny": (0, [1e-300] * 3),
    "denormal": (0, [5e-324, 1e-320, 1e-310]),
    "far from zero": (1e15, [1e15 + 1] * 3),
    "one float wide": (1, [1 + 2**-52] * 3),
    "mixed": ([0, -1e200, 5, -1], [1e-200, 1e200, 5, 1]),
    "all fixed": ([0.1, -3], [0.1, -3]),
}


@pytest.mark.parametrize("name", BOUNDS)
def test_extreme_bounds(strategy, name):
    assert solve(strategy, distances, *BOUNDS[name]).n_failed == 0


def test_the_widest_integers(strategy):
    assert solve(strategy, distances, 1 - 2**52, [2**52 - 1] * 3, integer=True).n_failed == 0


OUTPUTS = {
    "huge": lambda x: distances(x) * LARGEST,
    "huge of both signs": lambda x: (2 * x[:, :2] - 1) * LARGEST,
    "large": lambda x: distances(x) * 1e149,
    "small": lambda x: distances(x) * 1e-149,
    "tiny": lambda x: distances(x) * 1e-300,
    "denormal": lambda x: distances(x) * 1e-320,
    "unlike units": lambda x: distances(x) * [1e-100, 1e100],
    "600 decades": lambda x: 10.0 ** (600 * x[:, :2] - 300),
    "far from zero": lambda x: distances(x) + 1e15,
    "penalty": lambda x: np.where(x[:, :1] > 0.5, LARGEST, distances(x)),
    "penalty over small": lambda x: np.where(x[:, :1] > 0.5, LARGEST, 1e-140 * distances(x)),
    "steps": lambda x: distances(x).round(1),
    "zero": lambda x: np.zeros((len(x), 2)),
    "constant": lambda x: np.full((len(x), 2), 3.0),
    "one constant": lambda x: distances(x) * [1, 0],
    "twins": lambda x: distances(x)[:, [0, 0]],
}


@pytest.mark.parametrize("name", OUTPUTS)
def test_extreme_objectives(strategy, name):
    assert solve(strategy, OUTPUTS[name]).n_failed == 0


@pytest.mark.parametrize("name", OUTPUTS)
def test_extreme_constraints(strategy, name):
    def evaluate(x):
        g = OUTPUTS[name](x)
        return np.hstack([distances(x), np.where(x[:, 1:2] < [0.0, 0.4], -g, g)])

    found = solve(strategy, evaluate, n_constraints=2, max_evaluations=400).result()
    np.testing.assert_array_equal(found.feasible, (found.g <= 0).all(axis=1))


@pytest.mark.parametrize(
    "options",
    [{"bandwidth": 1e-300}, {"bandwidth": 1.0}, {"decay": 1e-300}, {"decay": 1.0}],
    ids=str,
)
def test_extreme_schedules(strategy, options):
    assert solve(strategy, **options).n_evaluations == 800


@pytest.mark.parametrize("budget", [2**63, 1e300])
def test_a_budget_that_stands_for_no_limit(strategy, budget, tmp_path):
    opt = LTPPM(
        0, np.ones(4), 2, max_evaluations=budget, archive_size=10, strategy=strategy, seed=0
    )
    for _ in range(4):
        batch = opt.ask()
        opt.tell(batch, distances(batch.x))
    opt.save(tmp_path / "run")
    assert snapshot(LTPPM.load(tmp_path / "run")) == snapshot(opt)


def test_many_variables_need_no_square_matrix(strategy):
    opt = checked_run(strategy, upper=np.ones(300_000), archive_size=3, max_evaluations=12)
    assert opt.n_evaluations == 12


def test_a_host_that_makes_numpy_raise_on_underflow(strategy):
    def evaluate(x):
        return np.column_stack([10.0 ** (-100 * x[:, 0]), x[:, 0] + x[:, 1]])

    with np.errstate(all="raise"):
        assert solve(strategy, evaluate).n_evaluations == 800
