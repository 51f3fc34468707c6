"""The benchmarks' problems have the fronts they claim, and the harness is fair."""

import math
import shutil
from unittest.mock import Mock

import numba
import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks import (
    ablations,
    assembly,
    classic,
    markdown,
    medians,
    quality,
    report,
    runs,
    speed,
    store,
    suites,
    timings,
)
from benchmarks.distortions import undistorted
from benchmarks.peers import pymoo_generations
from benchmarks.problems import make, score
from benchmarks.records import Results
from benchmarks.runs import Run, perform
from ltppm_ask_tell.strategies import mechanisms


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "RESULTS", tmp_path / "results")
    monkeypatch.setattr(store, "one_thread", lambda: None)
    shutil.copy(medians.PATH, tmp_path)
    monkeypatch.setattr(medians, "PATH", tmp_path / medians.PATH.name)
    return tmp_path


def random_points(problem, n=200):
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (n, problem.n_variables))


@pytest.mark.parametrize("name", ["distances,m=2", "distances,m=5", "rotated,m=3", "halfspace"])
def test_no_feasible_neighbour_beats_the_claimed_optimum(name):
    problem = make(f"{name},d=100", seed=1)
    rng = np.random.default_rng(1)
    for weights in rng.dirichlet(np.ones(problem.n_objectives), 5):
        best = problem.optimum(weights[None])
        near = best + 1e-4 * rng.standard_normal((200, 100))
        if name == "halfspace":
            assert problem.constraints(best) == pytest.approx(0, abs=1e-12)
            near = near[problem.constraints(near)[:, 0] <= 0]
        assert ((problem(near) - problem(best)) @ (weights * problem._scale)).min() > 0


@pytest.mark.parametrize("name", ["distances,m=3", "rotated,m=2", "kinked", "curved"])
def test_fronts_run_from_zero_to_one(name):
    front = make(f"{name},d=50").front()
    np.testing.assert_allclose(front.min(axis=0), 0, atol=1e-4)
    np.testing.assert_allclose(front.max(axis=0), 1, atol=1e-4)


def test_rotated_is_ill_conditioned_and_dense():
    root = make("rotated,d=50").root
    hessian = root @ root.T
    assert np.linalg.cond(hessian) == pytest.approx(1e4)
    assert np.abs(hessian).sum() > 3 * np.trace(hessian)


def test_kinked_front_agrees_with_linear_programming():
    problem = make("kinked,d=30")
    front, (first, second), eye = problem.front(), problem.centres, np.eye(30)
    # Unknowns: x, then bounds on |x - first| and on |x - second|.
    rows = np.kron([[1, -1, 0], [-1, -1, 0], [1, 0, -1], [-1, 0, -1]], eye)
    limits = np.concatenate([first, -first, second, -second])
    for weights in ([0.3, 0.7], [0.5, 0.5], [0.8, 0.2]):
        cost = np.append(np.zeros(30), problem.weights * np.c_[weights])
        best = problem(linprog(cost, rows, limits).x[:30])
        assert best @ weights == pytest.approx((front @ weights).min(), abs=1e-4)


def test_curved_set_is_curved_and_reaches_the_front():
    problem = make("curved,d=50")
    x = problem.optimum(np.linspace(0, 1, 1000))
    assert 0 <= x.min() <= x.max() <= 1
    assert score(problem, x) < 1e-3
    assert score(problem, np.linspace(x[0], x[-1], 1000)) > 0.1


def test_halfspace_starts_all_infeasible_and_scores_no_infeasible_point():
    problem = make("halfspace", seed=3)
    assert problem.constraints(random_points(problem, 2000)).min() > 0.5
    assert score(problem, problem.centres) == math.inf


def test_an_optimizer_with_the_same_seed_does_not_draw_the_optimum():
    problem = make("distances", seed=1)
    assert score(problem, np.random.default_rng(1).random((300, 1000))) > 0.5


@pytest.mark.parametrize("name", [*classic.UNCONSTRAINED, *classic.CONSTRAINED])
def test_no_random_point_lies_beyond_a_classic_front(name):
    problem = make(name)
    x, front = random_points(problem), problem.front()
    f = problem(x)
    if problem.n_constraints:
        f = f[problem.constraints(x).max(axis=1) <= 0]
    assert len(front) > 4000
    assert not (f[:, None] < front[::10] - 1e-6).all(axis=2).any()


@pytest.mark.parametrize(
    ("option", "spread"), [("noise=0.01", 0.01), ("digits=3", 0.001), ("times=2,plus=1e3", None)]
)
def test_distortions_change_what_is_seen_and_not_the_score(option, spread):
    clean, distorted = (make(f"lsmop1,d=50,scrambled{extra}", 4) for extra in ("", f",{option}"))
    x = random_points(clean)
    if spread:
        assert (distorted(x) / clean(x)).std() == pytest.approx(spread, rel=0.5)
    else:
        np.testing.assert_allclose(distorted(x), 2 * clean(x) + 1000)
    assert score(distorted, x) == score(clean, x)


def test_rescaled_variables_describe_the_same_box():
    clean, rescaled = make("lsmop1,d=50"), make("lsmop1,d=50,units,mixed")
    assert np.ptp(np.log10(rescaled.upper - rescaled.lower)) > 6
    inner, x = undistorted(rescaled, random_points(rescaled))
    np.testing.assert_allclose(inner(x), clean(random_points(clean)), rtol=1e-8)


@pytest.mark.parametrize(
    "name", ["lsmop10", "lsmop1,sideways", "halfspace,scrambled", "peak,factors", "knapsack,units"]
)
def test_unknown_names_are_refused(name):
    with pytest.raises(ValueError, match=name.split(",")[-1]):
        make(name)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper", "unruly", "nsga2", "nsga3"])
def test_a_run_spends_its_budget_and_improves(algorithm):
    first, last = (perform(Run(algorithm, "distances,d=10", 1, n, size=20)) for n in (20, 1010))
    assert last["igd"] < first["igd"]
    assert 1 <= last["points"] <= 20


def test_hashing_repeats_leaves_pymoos_run_as_it_is():
    def population(hashed):
        *_, last = pymoo_generations("nsga2", make("bnh"), 600, 20, seed=1, hashed=hashed)
        return last.pop.get("X")

    np.testing.assert_array_equal(population(True), population(False))


def test_an_ablation_lasts_the_whole_run_and_is_undone(monkeypatch):
    every, seen, evaluate = mechanisms.ENABLED, set(), runs.evaluate
    monkeypatch.setattr(runs, "evaluate", lambda *a: seen.add(mechanisms.ENABLED) or evaluate(*a))
    perform(Run("without-sqp", "distances,d=10", 1, evaluations=100, size=20))
    assert seen == {every - {"sqp"}}
    assert every == mechanisms.ENABLED
    with pytest.raises(ValueError, match="other"):
        perform(Run("without-other", "distances,d=10", 1))


def test_an_ablation_measures_each_case_as_its_own_table_does(folder, monkeypatch):
    def invented(path):
        scale = 1 if path.name.startswith("adaptive") else 0.5
        volume = 0.8 if "coco1_" in path.name else 0.6
        return {"igd": 0.02 / scale, "share": 0.9 * scale, "hypervolume": volume * scale}

    cases = [("kinked",), ("peak",), ("coco1", "coco2")]
    monkeypatch.setattr(store, "read", invented)
    monkeypatch.setattr(ablations, "ABLATIONS", {"this": [ablations.Case(*c) for c in cases]})
    assert ablations.ablation(Results()).splitlines()[2:] == [
        "| `this` | `kinked` | 100,000 | IGD | 0.02 | 0.04 |",
        "| `this` | `peak` | 30,000 | Share | 0.900 | 0.450 |",
        "| `this` | `coco1` to `coco2` | 40,000 | Hypervolume | 0.700 | 0.350 |",
    ]


def test_the_command_resumes_and_redoes_one_side(folder, monkeypatch, capsys):
    def tiny(results):
        budget = {"evaluations": 100, "size": 20}
        medians = [results.median(each, "bnh", **budget) for each in ("adaptive", "nsga2")]
        return markdown.table(["ours", "theirs"], [medians])

    def runs_done(*flags):
        quality.main(["tiny", "--seeds", "2", *flags])
        output = capsys.readouterr()
        return [line.split()[1] for line in output.err.splitlines() if line[0] == "["], output.out

    monkeypatch.setitem(suites.SUITES, "tiny", tiny)
    done, half = runs_done("--only", "peers")
    assert done == ["nsga2", "nsga2"]
    assert "| - |" in half
    done, whole = runs_done()
    assert done == ["adaptive", "adaptive"]
    assert "| - |" not in whole
    assert runs_done("--redo", "ours") == (done, whole)


def test_each_table_has_its_method_and_only_complete_ones_are_rewritten(folder):
    page = report.PAGE.read_text(encoding="utf-8")
    marked = {name for _, _, name, _ in report.SECTION.findall(page)}
    assert marked == {
        name for name, make in (suites.SUITES | speed.PARTS).items() if not make.__doc__
    }
    assert report.rewrite(page) == page
    results = Results()
    suites.unruly(results)
    for run in results.wanted:
        store.write(run.path, {"igd": run.seed * 111, "code": None})
    assert "| Unruly | 222 | 333 |" in report.rewrite("<!-- quality unruly -->\n<!-- end -->")


def test_a_peers_median_outlives_its_runs(folder):
    page = "<!-- quality small -->\n<!-- end -->"
    results = Results()
    suites.small(results)
    for run in results.wanted:
        store.write(run.path, {"igd": 2.0 if run.side == "ours" else 8.0, "code": None})
    whole = report.rewrite(page)
    assert "| ZDT1 | 2 | 2 | 8 | 0.25 |" in whole
    shutil.rmtree(store.RESULTS / "quality" / "peers")
    assert report.rewrite(page) == whole
    shutil.rmtree(store.RESULTS)
    assert report.rewrite(page) == page


def test_the_stopwatch_leaves_out_the_objective(monkeypatch):
    problem = timings.Stopwatch(make("lsmop1,d=50"))
    monkeypatch.setattr(timings, "time", Mock(perf_counter=iter([0, 1, 8, 10]).__next__))
    problem.restart()
    problem(random_points(problem, 6))
    assert problem.overhead() == (10 - 7) / 6 * 1e6


def test_times_are_medians_of_all_rounds_and_wait_for_the_last(folder):
    page = "<!-- speed constrained -->\n<!-- end -->"
    for turn, seconds in enumerate([9, 1, 3, 2, 8]):
        assert report.rewrite(page) == page
        for name, factor in (("ours/reservoir", 1), ("peers/slsqp", 2)):
            path = store.RESULTS / "speed" / f"{name}_30000_{turn}.json"
            store.write(path, {"time": factor * seconds, "code": None})
    assert "| 3 | 6 |" in report.rewrite(page)


def test_no_two_tables_share_a_round_since_a_ratio_needs_times_taken_in_turns(folder):
    batches, singles = speed.Measurements(), speed.Measurements()
    speed.overhead(batches)
    speed.single(singles)
    assert any(name.startswith("pygmo") for name in singles.wanted)
    assert not set(batches.wanted) & set(singles.wanted)


def test_timings_run():
    assert timings.batches("paper", 2, 50, 900)["points"] > 1
    assert timings.singly("adaptive", 100)["counted"] == 0  # The archive cannot be full yet.
    for record in (timings.pymoo("nsga3", 50, 300), timings.optuna(30, 2), timings.bare_copy(50)):
        assert record["time"] > 0


def test_vector_instructions_are_told_from_scalar_ones():
    @numba.njit
    def independent(x):
        for i in range(len(x)):
            x[i] = x[i] * x[i] + 1

    @numba.njit
    def chained(x):
        last = 0.0
        for i in range(len(x)):
            x[i] = last = last * last + x[i]

    independent(np.zeros(4))
    chained(np.zeros(4))
    assert assembly.vector_instructions(independent) > 0 == assembly.vector_instructions(chained)
