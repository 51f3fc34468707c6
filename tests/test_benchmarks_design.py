"""The design problems agree with their stored fronts, and the scorer and SciPy's peer are fair."""

from itertools import product

import moocore
import numpy as np
import pytest

from benchmarks.peers.weighted_sums import weighted_sums
from benchmarks.problems import coco, design, evaluate, make, masks, measures, share
from benchmarks.problems.design import epanet, water
from benchmarks.problems.design.base import FRONTS
from benchmarks.quality import __main__ as quality
from benchmarks.quality.runs import Run, perform

STORED = [path.stem.replace("-", ",d=") for path in sorted(FRONTS.glob("*.csv"))]

# A reservoir 50 m above two junctions in a row, which draw 10 and 5 litres a second.
TWO_PIPES = """
[JUNCTIONS]
a 0 10
b 0 5
[RESERVOIRS]
r 50
[PIPES]
1 r a 1000 100 130
2 a b 500 100 130
[OPTIONS]
UNITS LPS
[END]
"""


class TwoPipes(water.Water):
    size, least_pressure, most_pressure, most_speed = 2, 20, 49, 1.0
    catalogue = {100: 10, 200: 30}


def random_points(problem, n=50):
    x = np.random.default_rng(0).uniform(problem.lower, problem.upper, (n, problem.n_variables))
    return x.round() if masks(problem) else x


@pytest.mark.parametrize("name", design.ENGINEERING)
def test_a_design_is_one_instance_with_a_stored_front(name):
    problem, kind = make(name, seed=1), design.ENGINEERING[name]
    x = random_points(problem, 3)
    outputs = np.hstack(evaluate(problem, x))
    assert problem.n_variables == kind.size
    assert outputs.shape == (3, 2 + problem.n_constraints)
    np.testing.assert_array_equal(outputs, np.hstack(evaluate(make(name, seed=2), x)))
    np.testing.assert_allclose(np.hstack(evaluate(problem, x[:1]))[0], outputs[0], atol=1e-9)
    assert f"{name},d={kind.size}" in STORED


@pytest.mark.parametrize(
    "name", ["cantilever", "truss,d=39", "knapsack,d=60", "lasso,d=90", "shape", "network,d=36"]
)
def test_fronts_that_need_no_convex_solver_are_as_stored(name):
    problem = make(name)
    assert share(problem, problem.optima()) == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("reservoir,d=52", 0.99),
        ("dispatch,d=72", 0.98),
        ("portfolio,d=20", 0.98),
        ("cantilever,d=20", 0.98),
        ("shares,d=20", 0.95),
        ("dose,d=45", 0.9),
    ],
)
def test_scipy_comes_close_to_the_stored_front_and_does_not_pass_it(name, least):
    problem = make(name)
    x = weighted_sums(problem, 200 * problem.n_variables, seed=1)
    assert least < share(problem, x) < 1.02


@pytest.mark.parametrize("name", ["reservoir,d=52", "shape,d=30"])
@pytest.mark.parametrize("budget", [1, 20, 1500])
def test_scipy_spends_its_budget_exactly_and_keeps_the_best_feasible_points(name, budget):
    problem, seen = make(name), []
    outputs = problem.outputs
    problem.outputs = lambda x: seen.append(x) or outputs(x)
    found = weighted_sums(problem, budget, seed=1)
    x = np.vstack(seen)
    assert len(x) == len(np.unique(x, axis=0)) == budget
    assert ((problem.lower <= x) & (x <= problem.upper)).all()
    assert share(problem, found) == pytest.approx(share(problem, x))


def test_scipy_ends_on_a_plateau_and_refuses_whole_numbers():
    assert len(weighted_sums(make("island", seed=1), 500, seed=1)) >= 1
    with pytest.raises(ValueError, match="real variables"):
        weighted_sums(make("knapsack,d=60"), 100, seed=1)


def test_the_share_is_of_the_scaled_front_up_to_a_tenth_beyond_it():
    problem = make("reservoir,d=52")
    problem.front = lambda: np.array([[10.0, 300], [20, 100]])
    problem.outputs = lambda x: (x[:, :2], x[:, 2:])
    inside, infeasible, beyond = [15, 200, 0], [10, 100, 1e-6], [22, 0, -1]
    assert share(problem, np.array([inside, infeasible, beyond])) == pytest.approx(0.36 / 0.21)
    assert share(problem, np.array([infeasible])) == 0
    assert measures(problem, np.array([inside, infeasible]))["least"] == 15


def test_rounding_is_as_printed_for_constraints_too():
    x = random_points(make("dispatch,d=72"))
    exact, rounded = (np.hstack(evaluate(make(f"dispatch,d=72{o}"), x)) for o in ("", ",digits=6"))
    assert rounded.ravel().tolist() == [float(f"{value:.6g}") for value in exact.ravel()]


def test_factors_rescale_each_constraint_and_leave_the_score():
    clean, rescaled = make("cantilever,d=20"), make("cantilever,d=20,factors")
    x = random_points(clean)
    factors = evaluate(rescaled, x)[1] / clean.constraints(x)
    np.testing.assert_allclose(factors / factors[0], 1)
    assert (factors.min(), factors.max()) == pytest.approx((1e-6, 1e6))
    assert share(rescaled, clean.optima()) == share(clean, clean.optima())


def test_a_size_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="multiple of 24"):
        make("dispatch,d=50")


@pytest.mark.parametrize(
    ("algorithm", "name"),
    [
        ("adaptive", "cantilever,d=20"),
        ("adaptive", "knapsack,d=60,digits=6"),
        ("nsga2", "knapsack,d=60"),
        ("nsga2", "choices,d=5"),
        ("scipy", "cantilever,d=20"),
    ],
)
@pytest.mark.long
def test_runs_handle_constraints_and_whole_numbers(algorithm, name):
    assert 0.3 < perform(Run(algorithm, name, 1, evaluations=2000, size=30))["share"] <= 1


def test_the_large_run_records_its_cost(monkeypatch):
    monkeypatch.setattr("benchmarks.quality.runs.MEASURED", ["reservoir,d=52"])
    record = perform(Run("adaptive", "reservoir,d=52", 1, evaluations=200, size=20))
    assert record["overhead"] > 0
    assert not record["peak"] < 10  # NaN where the system does not tell.


def test_the_island_is_two_percent_of_the_box_and_holds_the_front():
    problem = make("island", seed=1)
    inside = problem(random_points(problem, 50_000))[:, 0] < problem.penalty
    assert inside.mean() == pytest.approx(0.02, rel=0.1)
    assert problem.front().max() == pytest.approx(1)
    assert not measures(problem, problem.lower[None])["found"]
    assert measures(problem, problem.centres)["found"]


def test_the_front_of_choices_is_that_of_every_combination():
    problem = make("choices,d=4", seed=1)
    best = moocore.filter_dominated(problem(list(product(range(8), repeat=4))))
    np.testing.assert_allclose(np.unique(problem.front(), axis=0), np.unique(best, axis=0))


def test_the_front_of_tolerances_is_that_of_every_combination():
    problem = make("tolerances,d=6", seed=1)
    reach = problem.tolerance - 1e-12
    nearest = problem.centre.clip(problem.nominal - reach, problem.nominal + reach)
    x = np.where(list(product((False, True), repeat=6)), nearest, problem.centre)
    assert share(problem, x) == pytest.approx(1)


def test_coco_has_55_pairs_and_two_spheres_reach_five_sixths():
    assert len(coco.PAIRS) == 55
    assert coco.PAIRS[10] == ("separable", "weakly structured")
    cocoex = pytest.importorskip("cocoex")
    ends = [cocoex.BareProblem("bbob", 1, 5, instance).best_parameter() for instance in (2, 4)]
    volume = measures(make("coco1,d=5"), np.linspace(*ends, 2000))["hypervolume"]
    assert volume == pytest.approx(5 / 6, abs=1e-3)


def test_a_water_network_follows_hazen_and_williams(tmp_path, monkeypatch):
    for name, text in (("water/TwoPipes.inp", TWO_PIPES), ("fronts/TwoPipes.csv", "0,1\n1,0")):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    monkeypatch.setenv(water.FOLDER_VARIABLE, str(tmp_path))
    (f,), (g,) = TwoPipes().outputs(np.array([[1.0, 0.0]]))

    flows, diameters, lengths = np.array([[0.015, 0.005], [0.2, 0.1], [1000, 500]])
    heads = 50 - np.cumsum(10.667 * lengths * (flows / 130) ** 1.852 / diameters**4.871)
    speeds = flows / (np.pi * diameters**2 / 4)
    np.testing.assert_allclose(g, [*(20 - heads), *(heads - 49), *(speeds - 1)], atol=0.01)
    resilience = np.array([0.75 * 10, 5]) @ (heads - 20) / (15 * (50 - 20))
    assert f == pytest.approx([0.035, -resilience], rel=1e-3)
    with pytest.raises(ValueError, match="cannot open"):
        epanet.Hydraulics(tmp_path / "absent.inp")


def test_the_water_networks_need_their_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv(water.FOLDER_VARIABLE, "")
    monkeypatch.setattr("benchmarks.harness.store.RAW", tmp_path)
    monkeypatch.setattr("benchmarks.harness.store.one_thread", lambda: None)
    quality.main(["water"])
    assert "Leaving out the water networks" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        quality.main(["water", "--data", str(tmp_path)])
    assert ".inp" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["reservoir", "dispatch", "truss", "dose", "network", "distances,d=20", "rotated,d=20"]
)
def test_jacobians_agree_with_differences(name):
    problem, rng = make(name), np.random.default_rng(0)
    span = problem.upper - problem.lower
    x = problem.lower + span * rng.uniform(0.2, 0.8, len(span))
    move = 1e-6 * span * rng.standard_normal(len(span))
    ahead, behind = np.hstack(evaluate(problem, np.array([x + move, x - move])))
    predicted = problem.jacobian(x) @ move
    np.testing.assert_allclose(predicted, (ahead - behind) / 2, rtol=1e-4, atol=1e-12)
