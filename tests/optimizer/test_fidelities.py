"""Levels of fidelity: the budget, the front, saving, and what the rough runs gain."""

import json
import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM, minimize
from ltppm_ask_tell.indicators import igd
from ltppm_ask_tell.models.correction import Correction
from tests.support import distances

FRONT = distances(np.linspace(0.25, 0.75, 100)[:, None])


def outputs(x, fidelity, truth=1):
    """Rough levels flatter both the objectives and the constraint."""
    values = np.column_stack([distances(x), 0.3 - x[:, 0]])
    return np.where((fidelity == truth)[:, None], values, 0.8 * values - 0.02)


def optimizer(budget, costs=(0.1, 1), size=4, **options):
    options = {"n_constraints": 1, "seed": 1} | options
    return LTPPM(0, np.ones(size), 2, costs=costs, max_evaluations=budget, **options)


def step(opt, n=4, simulate=outputs):
    batch = opt.ask(n)
    opt.tell(batch, *np.hsplit(simulate(batch.x, batch.fidelity), [2]))
    return batch


@settings(max_examples=25)
@given(
    st.sampled_from([(0.5, 1), (1, 1000), (1, 7, 30), (0.01, 0.1, 0.3, 1)]),
    st.integers(0, 12),
    st.lists(st.tuples(st.integers(0, 300), st.floats(0, 1), st.floats(0, 1)), max_size=6),
)
def test_the_budget_is_never_overspent_and_the_front_is_true(costs, budget, turns):
    opt, prices = optimizer(budget, costs, surrogate=False), np.divide(costs, costs[-1])
    spent, true_points = 0.0, set()
    for n, told, cancelled in [*turns, *[(5000, 1, 0)] * 4]:
        opt.ask(n)
        pending = opt.pending
        assert spent + prices[pending.fidelity].sum() <= budget + 1e-8
        own = pending.take(slice(n_told := int(told * len(pending))))
        values = outputs(own.x, own.fidelity, len(costs) - 1)
        values[own.ids % 5 == 0] = np.nan
        opt.tell(own, *np.hsplit(values, [2]))
        opt.cancel(pending.ids[n_told:][: int(cancelled * len(pending))])
        spent += prices[own.fidelity].sum()
        true_points |= set(map(bytes, own.x[own.fidelity == len(costs) - 1]))
        assert opt.cost == pytest.approx(spent)
        found = opt.result()
        assert set(map(bytes, found.x)) <= true_points
        assert (found.feasible == (found.x[:, 0] >= 0.3)).all()
    assert opt.done and budget - 1 < spent + 1e-8 and not len(opt.ask())


def test_a_true_point_comes_early_even_with_no_rough_result_to_go_by():
    assert optimizer(30).ask(24).fidelity.sum() == 1


@pytest.mark.parametrize("seed", [1, 2])
def test_rough_runs_give_a_better_front_for_the_cost(seed):
    gaps = []
    for costs in ((0.05, 1), (1,)):
        opt = optimizer(12, costs, size=6, seed=seed)
        while not opt.done:
            step(opt, 4, partial(outputs, truth=len(costs) - 1))
        gaps.append(igd(opt.result().f, FRONT))
    assert gaps[0] < gaps[1] / 2


def test_a_level_that_does_not_help_is_given_up():
    def misleading(x, fidelity):
        return outputs(np.where(fidelity[:, None] == 0, np.sin(40 * x) ** 2, x), fidelity)

    opt, latest = optimizer(80, surrogate=False), []
    while not opt.done:
        latest += step(opt, 2, misleading).fidelity.tolist()
    assert latest[-25:] == [1] * 25


def test_a_level_that_crashes_does_not_wall_the_truth_off():
    def crashing(x, fidelity):
        values = outputs(x, fidelity)
        values[(fidelity == 0) & (x[:, 1] > 0.45)] = np.nan
        return values

    opt = optimizer(30, size=2)
    while not opt.done:
        step(opt, 4, crashing)
    assert opt.result().x[:, 1].max() > 0.65


@pytest.mark.parametrize(
    "options", [{}, {"noisy": True}, {"rules": "x[1]*x[2] <= 0.3"}, {"strategy": "paper"}]
)
def test_a_saved_run_goes_on_exactly(options, tmp_path):
    kept, copy = optimizer(9, **options), optimizer(9, **options)
    while not kept.done:
        copy.save(tmp_path / "run")
        copy = pickle.loads(pickle.dumps(LTPPM.load(tmp_path / "run")))
        for opt in (kept, copy):
            opt.ask(10)
            own = opt.pending.take(slice(8))
            opt.tell(own, *np.hsplit(outputs(own.x, own.fidelity), [2]))
    assert kept.pending.x.tobytes() == copy.pending.x.tobytes()
    assert kept.result().x.tobytes() == copy.result().x.tobytes() != b""


def test_a_fit_on_corrected_responses_finds_the_true_parameters():
    times = np.linspace(0, 1, 12)

    def curve(x, fidelity):
        return x[0] * np.exp(-x[1] * times) * (1 if fidelity else 1.1 + 0.1 * times)

    posed = {"formulas": ["sum((y - seen)**2)"], "data": {"seen": curve([2, 3], 1)}}
    found = minimize(
        curve, 1, [4, 5], 1, costs=[0.05, 1], max_evaluations=10, n_responses=12, seed=1, **posed
    )
    assert found.x[0] == pytest.approx([2, 3], abs=0.03)


def test_minimize_logs_levels_and_recovers_them(tmp_path):
    def run(**options):
        files = {"checkpoint": tmp_path / "run", "log": tmp_path / "log"}
        options |= {"costs": [0.1, 1], "max_evaluations": 6, "surrogate": False}
        return minimize(lambda x, level: x + level, 0, [1, 1], 2, **files, **options)

    run(callback=lambda opt: opt.n_evaluations >= 3)
    early = (tmp_path / "run").read_bytes()
    run()
    (tmp_path / "run").write_bytes(early)
    assert (run().f >= 1).all()
    levels = [json.loads(line)["fidelity"] for line in (tmp_path / "log").read_text().splitlines()]
    assert LTPPM.load(tmp_path / "run").counts.tolist() == np.bincount(levels).tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"costs": [1, 0.1]}, "costs must ascend"),
        ({"costs": [1, 1]}, "costs must ascend"),
        ({"costs": [0, 1]}, r"costs\[0\] must be above 0"),
        ({"costs": [np.nan, 1]}, r"costs\[0\] must be above 0"),
        ({"jacobian": True}, "derivatives cannot go with costs"),
    ],
)
def test_wrong_costs_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        optimizer(10, **options)


def test_an_added_result_has_its_level():
    opt = optimizer(10)
    opt.add(np.full((2, 4), [[0.4], [0.6]]), [[0, 0], [1, 1]], [-1, -1], fidelity=[0, 1])
    assert opt.result().f.tolist() == [[1, 1]]
    with pytest.raises(ValueError, match="fidelity must be a level from 0 to 1"):
        opt.add(np.ones(4), [0, 0], [0], fidelity=2)


def test_a_correction_recovers_an_offset_and_a_ratio():
    features, rough = np.hsplit(np.random.default_rng(0).uniform(-1, 1, (30, 5)), [3])
    true, frame = rough * [1.5, 1] + [0, 0.2], np.array([[0.0, 0.0], [1.0, 1.0]])
    correction = Correction(features[:6], rough[:6], true[:6], frame, 1)
    means, deviations = correction(features, rough, 2)
    assert means == pytest.approx(true, abs=0.01)
    assert (np.abs(means - true) <= 2 * deviations).all()
