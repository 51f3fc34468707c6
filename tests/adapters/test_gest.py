import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from ltppm_ask_tell.adapters.gest import LTPPMGenerator
from ltppm_ask_tell.indicators import igd


def make_vocs(**changes):
    fields = {
        "variables": {"a": [0.0, 1.0], "b": [0.0, 1.0]},
        "objectives": {"cost": "MINIMIZE", "life": "MAXIMIZE"},
    }
    return VOCS(**fields | changes)


def simulate(point):
    return point | {"cost": point["a"], "life": point["a"] - point["b"]}


def test_zdt1_converges_with_every_point_told(heard):
    names = [f"x{i}" for i in range(30)]
    vocs = VOCS(
        variables={name: [0, 1] for name in names}, objectives={"f": "MINIMIZE", "h": "MAXIMIZE"}
    )
    generator = LTPPMGenerator(vocs, seed=1)
    for _ in range(100):
        points = generator.suggest(100)
        for point in points:
            g = 1 + 9 * sum(point[name] for name in names[1:]) / 29
            point.update(f=point["x0"], h=(g * point["x0"]) ** 0.5 - g)
        generator.ingest(points[::-1])
    found = np.array([[point["f"], -point["h"]] for point in generator.front()])
    along = np.linspace(0, 1, 500)
    assert igd(found, np.column_stack([along, 1 - np.sqrt(along)])) <= 0.02
    assert heard == {"tell": 10_000}


def test_every_kind_of_variable_survives_a_trip_through_pandas(heard):
    variables = {
        "a": ContinuousVariable(domain=[0.1, 0.7], dtype="float32"),
        "b": ContinuousVariable(domain=[-3, 3], dtype=int),
        "gauge": {10, 2.5, 4},
        "alloy": {"tin", "zinc"},
    }
    generator = LTPPMGenerator(make_vocs(variables=variables, constants={"mode": "fast"}), seed=1)
    table = pd.DataFrame(map(simulate, generator.suggest(60)))
    assert set(table["b"]) == set(range(-3, 4))
    assert set(table["gauge"]) == variables["gauge"]
    assert set(table["alloy"]) == variables["alloy"]
    assert set(table["mode"]) == {"fast"}
    table = table.astype({"_id": float, "a": "float32"}).assign(runtime=1.5)
    generator.ingest(table.to_dict(orient="records"))
    assert heard == {"tell": 60}


@pytest.mark.parametrize(
    ("constraint", "feasible"),
    [
        (["LESS_THAN", 0], [-1]),
        (["GREATER_THAN", 1], [2, 3]),
        (["BOUNDS", 0, 2], [0, 1, 2]),
        (["BOUNDS", 2, np.inf], [2, 3]),
    ],
)
def test_constraints_mean_what_the_standard_says(constraint, feasible):
    vocs = make_vocs(variables={"a": [-1, 3], "b": [0, 1]}, constraints={"c": constraint})
    generator = LTPPMGenerator(vocs)
    generator.ingest([simulate({"a": a, "b": 0, "c": a}) for a in range(-1, 4)])
    assert sorted(point["a"] for point in generator.front()) == feasible
    assert [a for a in range(-1, 4) if vocs.constraints["c"].check(a)] == feasible


def test_changed_repeated_foreign_and_failed_results(heard):
    generator = LTPPMGenerator(make_vocs(), seed=1)
    points = generator.suggest(6)
    generator.ingest(
        [
            simulate(points[0] | {"a": 0.125, "b": 0.0}),
            simulate(points[1]),
            simulate(points[1]),
            simulate(points[2]) | {"life": None},
            simulate(points[3]) | {"cost": pd.NA},
            points[4] | {"xopt_error": True},
            {"_id": points[5]["_id"], "cost": 9, "life": -9},
            simulate({"a": 0.875, "b": 0.0, "_id": np.nan}),
            simulate({"a": 5.0, "b": 0.0}),
        ]
    )
    assert heard == {"tell": 5, "failed": 3, "cancel": 1, "add": 3}
    assert {0.125, 0.875} <= {point["a"] for point in generator.front()}


def test_a_misspelt_output_is_pointed_out():
    generator = LTPPMGenerator(make_vocs())
    with pytest.warns(UserWarning, match="without 'life'"):
        generator.ingest([generator.suggest(1)[0] | {"cost": 1, "Life": 2}])


def test_an_earlier_runs_ids_are_not_taken_for_ours(heard):
    history = [simulate(point) for point in LTPPMGenerator(make_vocs()).suggest(5)]
    generator = LTPPMGenerator(make_vocs())
    generator.ingest(history)
    generator.generate(2)
    generator.add_data(pd.DataFrame(history))
    generator.ingest(history[2:])
    assert heard == {"add": 13}


@pytest.mark.parametrize("has_asked", [False, True])
def test_the_unfinished_rows_of_libensembles_history_are_no_results(has_asked):
    misc = pytest.importorskip("libensemble.utils.misc")
    generator = LTPPMGenerator(make_vocs())
    unrun = generator.suggest(1)[0] if has_asked else {"a": 1.0, "b": 1.0, "_id": 0}
    rows = [simulate({"a": 0.25, "b": 0.5, "_id": 7}), unrun | {"cost": 0.0, "life": 0.0}]
    history = misc.np_to_list_dicts(misc.list_dicts_to_np(rows))
    with pytest.raises(ValueError, match="host='libensemble'"):
        generator.ingest(history)
    assert generator.front() == []
    generator.host = "libensemble"
    generator.ingest(history)
    assert [point["a"] for point in generator.front()] == [0.25]
    rows = [generator.suggest(1)[0] | {"cost": 0.0, "life": 0.0}]
    generator.ingest(misc.np_to_list_dicts(misc.list_dicts_to_np(rows)))
    assert [point["cost"] for point in generator.front()] == [0]


def test_a_value_that_a_dump_rounded_off_its_bound_or_its_list_is_kept():
    generator = LTPPMGenerator(make_vocs(variables={"a": [1 / 3, 2 / 3], "b": {1 / 7, 1.0}}))
    table = pd.DataFrame([simulate({"a": a, "b": 1 / 7}) for a in (0.3333, 1 / 3, 0.5, 2 / 3)])
    generator.add_data(table.round(10))
    assert sorted(point["a"] for point in generator.front()) == [1 / 3, 0.5, 2 / 3]


def test_a_vocs_that_is_tightened_is_followed(heard):
    vocs = make_vocs(constraints={"b2": ["GREATER_THAN", -1]})
    generator = LTPPMGenerator(vocs, seed=1, budget=100)
    results = [simulate(point) | {"b2": point["b"]} for point in generator.suggest(40)]
    generator.ingest(results)
    late = generator.suggest(10)
    vocs.variables["a"].domain = [0.5, 1.0]
    vocs.constraints["b2"].value = 0.5
    allowed = [row for row in results if row["a"] >= 0.5 and row["b"] > 0.5]
    assert max(point["life"] for point in generator.front()) == max(row["life"] for row in allowed)
    assert all(point["a"] >= 0.5 and point["b"] > 0.5 for point in generator.front())
    generator.ingest([simulate(point) | {"b2": point["b"]} for point in late])
    assert heard["tell"] == 40 + sum(point["a"] >= 0.5 for point in late)
    assert all(point["a"] >= 0.5 and point["_id"] >= 50 for point in generator.suggest(20))


def test_a_float32_variable_stays_inside_its_domain():
    variables = {name: ContinuousVariable(domain=[0.7, 1.1], dtype="float32") for name in "ab"}
    generator, values = LTPPMGenerator(make_vocs(variables=variables), seed=1), []
    for _ in range(30):
        points = generator.suggest(10)
        generator.ingest(map(simulate, points))
        values += [point["a"] for point in points]
    assert 0.7 <= min(values) < 0.700001 < 1.099999 < max(values) <= 1.1
    assert values == np.float32(values).tolist()


def test_xopts_calls_without_xopt(heard):
    """It copies the generator, passes each key to the function, and assigns to `data`."""
    generator = copy.deepcopy(LTPPMGenerator(make_vocs(constants={"mode": 2}), host="xopt", seed=1))
    assert "_id" not in copy.deepcopy(generator).generate(1)[0]
    table = pd.DataFrame(map(simulate, generator.suggest(4)))
    assert list(table) == ["a", "b", "mode", "cost", "life"]
    late = generator.suggest(4)
    assert [point["_id"] for point in late] == [4, 5, 6, 7]
    generator.ingest(table.assign(_id=[4, 5, 6, 99]).to_dict(orient="records"))
    assert heard == {"tell": 4}
    generator.data = table.iloc[:1]
    assert [point["a"] for point in generator.front()] == [table["a"][0]]
    generator.data = pd.DataFrame()
    assert generator.front() == []
    generator.ingest(map(simulate, late))
    assert heard["tell"] == 8


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"_id": 99}, "_id 99"),
        ({"_id": 0.5}, "_id 0.5"),
        ({"_id": 1, "cost": "n/a"}, "'cost' must be a number"),
        ({"a": 0.5, "cost": 1, "life": 1}, "'b' is missing"),
    ],
)
def test_a_refused_ingest_takes_in_nothing(record, message, heard):
    generator = LTPPMGenerator(make_vocs())
    good = simulate(generator.suggest(2)[0])
    with pytest.raises(ValueError, match=message):
        generator.ingest([good, record])
    generator.ingest([good])
    assert heard == {"tell": 1}


def test_it_suggests_exactly_what_is_asked_even_beyond_its_budget():
    generator = LTPPMGenerator(make_vocs(), budget=10, batch_size=4, seed=1)
    twin = copy.deepcopy(generator)
    assert generator.suggest() == twin.suggest(4)
    assert [len(generator.suggest(n)) for n in (0, 5, 5, None)] == [0, 5, 5, 4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objectives": {}}, "one objective"),
        ({"objectives": {"map": "EXPLORE"}}, "'map': ExploreObjective"),
        ({"variables": {"far": [0, np.inf]}}, "'far'.*not finite"),
        (
            {"variables": {"v": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}},
            "'v'.*array",
        ),
    ],
)
def test_what_cannot_be_optimized_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        LTPPMGenerator(make_vocs(**changes))


@pytest.mark.parametrize("kind", ["Xopt", "AsynchronousXopt"])
def test_xopts_rosenbrock_and_its_edits_of_the_data(heard, kind):
    xopt = pytest.importorskip("xopt", reason="Xopt is not installed: it needs PyTorch")
    from xopt.resources.test_functions import rosenbrock

    def start():
        evaluator = xopt.Evaluator(function=rosenbrock.evaluate_rosenbrock, max_workers=2)
        generator = LTPPMGenerator(rosenbrock.make_rosenbrock_vocs(3), host="xopt", seed=1)
        return getattr(xopt, kind)(generator=generator, evaluator=evaluator)

    study = start()
    for _ in range(75):
        study.step()
    rows = study.data[["x0", "x1", "x2"]].to_numpy()
    assert study.data["y"].tolist() == pytest.approx(list(map(rosenbrock.rosenbrock, rows)))
    assert heard == {"tell": len(rows)}
    study.remove_data(study.data.index[study.data["y"] < study.data["y"].median()])
    assert study.generator.front()[0]["y"] == study.data["y"].min()
    old = study.data.assign(_id=range(len(study.data)))
    study.reset_data()
    assert study.generator.front() == []

    study = start()
    study.step()
    study.add_data(old)
    assert study.generator.front()[0]["y"] == study.data["y"].min()


def test_the_function_gets_no_id_however_xopt_is_driven(heard):
    xopt = pytest.importorskip("xopt", reason="Xopt is not installed: it needs PyTorch")

    class OwnStep(xopt.Xopt):
        def step(self):
            self.evaluate_data(pd.DataFrame(self.generator.suggest(2)))

    class Watching(LTPPMGenerator):
        def suggest(self, num_points=None):
            points = super().suggest(num_points)
            ids.extend(point["_id"] for point in points)
            return points

    ids, evaluator = [], xopt.Evaluator(function=lambda inputs: by_keyword(**inputs))
    vocs = make_vocs(variables={"a": [1 / 3, 1.0], "b": [0.0, 1.0]})
    study = OwnStep(generator=Watching(vocs, host="xopt", seed=1), evaluator=evaluator)
    study.step()
    study.evaluate_data(study.generator.generate(3))
    with ThreadPoolExecutor(1) as thread:
        study.evaluate_data(thread.submit(study.generator.suggest, 25).result())
    assert (ids, heard) == (list(range(30)), {"tell": 30})

    dumped = pd.DataFrame(json.loads(study.json())["data"]).reset_index(drop=True)
    resumed = xopt.Xopt(
        generator=LTPPMGenerator(vocs, host="xopt"), evaluator=evaluator, data=dumped
    )
    assert len(resumed.generator.front()) == len(study.generator.front())
    study.vocs.variables["a"].domain = [0.6, 1.0]
    study.step()
    assert min(point["a"] for point in study.generator.front()) >= 0.6


def test_xopt_is_stopped_at_its_first_step_if_it_is_not_named(heard):
    xopt = pytest.importorskip("xopt", reason="Xopt is not installed: it needs PyTorch")
    evaluator = xopt.Evaluator(function=lambda inputs: by_keyword(inputs["a"], inputs["b"]))
    with pytest.raises(ValueError, match="host='xopt'"):
        xopt.Xopt(generator=LTPPMGenerator(make_vocs()), evaluator=evaluator).step()
    assert not heard


def test_an_unknown_host_is_refused():
    with pytest.raises(ValueError, match=r"host must be .* got 'Xopt'"):
        LTPPMGenerator(make_vocs(), host="Xopt")


@pytest.mark.parametrize("host", [None, "xopt"])
def test_a_generator_that_was_pickled_by_release_0_1_0_goes_on(heard, host):
    """The pickle has, for each host, a generator with 12 results, its front and 3 pending points.

    Xopt was imported, and Xopt's generator is a deep copy, as Xopt makes.
    """
    saved = pickle.loads(Path(__file__).with_name("generators-0.1.0.pickle").read_bytes())
    generator, front, pending = saved[host]
    assert (generator.host, generator.front()) == (host, front)
    generator.ingest(map(simulate, pending))
    assert heard == {"tell": 3}
    (point,) = generator.suggest(1)
    assert (point["_id"], "_id" in point) == (15, host is None)


def by_keyword(a, b):
    return {"cost": a, "life": a - b}


def test_inside_xopt(heard, tmp_path):
    xopt = pytest.importorskip("xopt", reason="Xopt is not installed: it needs PyTorch")

    def flaky(inputs):
        if inputs["b"] > 0.8:
            raise ArithmeticError
        return {"cost": inputs["a"], "life": inputs["a"] - inputs["b"], "c": inputs["a"]}

    def start(**settings):
        vocs = make_vocs(constraints={"c": ["GREATER_THAN", 0.3]}, constants={"mode": 2.0})
        evaluator = xopt.Evaluator(function=flaky)
        generator = LTPPMGenerator(vocs, host="xopt", seed=1)
        return xopt.Xopt(generator=generator, evaluator=evaluator, strict=False, **settings)

    study = start()
    study.evaluate_data({"a": 0.5, "b": 0.0})
    for _ in range(60):
        study.step()
    assert heard == {"add": 1, "tell": 60, "failed": study.data["xopt_error"].sum()}
    front = study.generator.front()
    assert min(point["a"] for point in front) > 0.3
    study.dump(str(tmp_path / "study.yaml"))
    assert "name: ltppm" in (tmp_path / "study.yaml").read_text()

    resumed = start(data=study.data).generator.front()
    assert sorted(point["a"] for point in resumed) == sorted(point["a"] for point in front)


def test_every_suggestion_meets_the_rules():
    generator = LTPPMGenerator(make_vocs(), seed=1, rules=["a*a + b*b >= 0.5", "a <= 2*b"])
    generator.ingest([simulate({"a": 0.0, "b": 0.0})])
    for _ in range(4):
        points = generator.suggest(5)
        assert all(p["a"] ** 2 + p["b"] ** 2 >= 0.5 and p["a"] <= 2 * p["b"] for p in points)
        generator.ingest(list(map(simulate, points)))
    assert all(point["b"] > 0 for point in generator.front())


@pytest.mark.parametrize("host", [None, "xopt"])
def test_suggestions_follow_the_latest_value_of_a_contextual_variable(host):
    variables = {"heat": [0.0, 1.0], "weather": "CONTEXTUAL"}
    vocs = make_vocs(variables=variables, objectives={"loss": "MINIMIZE"})
    generator, gaps = LTPPMGenerator(vocs, seed=1, host=host), []
    for day in range(36):
        weather = 20 + 10 * np.sin(day // 3)
        (point,) = generator.suggest(1)
        assert "weather" not in point
        gaps.append(abs(point["heat"] - weather / 40))
        generator.ingest([{**point, "weather": weather, "loss": weather / 40 + gaps[-1] ** 2}])
    assert np.median(gaps[-11::3]) < 0.05
    assert abs(generator.suggest(1, fixed={"weather": 14})[0]["heat"] - 0.35) < 0.08
    with pytest.raises(ValueError, match="'weather' is missing"):
        generator.ingest([{"heat": 0.5, "loss": 1.0}])
