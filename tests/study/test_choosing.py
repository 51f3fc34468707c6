"""Picking from a front, and what a status says of it."""

import itertools

import numpy as np
import pint
import pytest

from ltppm_ask_tell import Choice, Real, Study
from ltppm_ask_tell.cli import main
from ltppm_ask_tell.indicators import hypervolume
from ltppm_ask_tell.study import notes, summary

PLACES = np.arange(101) / 100


def with_front(path, curve):
    """Mass in grams from 0 to 1,000, against a life whose lack follows the curve."""
    variables = {"t": Real(0, 1), "metal": Choice(["cu", "al"])}
    study = Study.create(path / "s", variables, minimize="mass", maximize="life")
    study.add(
        {"t": t, "metal": "cu" if t < 0.8 else "al", "mass": 1000 * t, "life": 5 - curve(t)}
        for t in PLACES
    )
    return study


def places(rows):
    return [row["t"] for row in rows]


@pytest.mark.parametrize(
    ("curve", "knee"),
    [
        (lambda t: np.interp(t, [0, 0.1, 1], [1, 0.4, 0]), 0.1),
        (lambda t: 1 - t, 0.5),
        (lambda t: np.sqrt(1 - t**2), 0.71),
    ],
    ids=["bent", "flat", "hollow"],
)
def test_the_knee(tmp_path, curve, knee):
    assert places(with_front(tmp_path, curve).pick()) == [knee]


def test_shortlists_filters_and_weights(tmp_path):
    study = with_front(tmp_path, lambda t: 1 - t)
    assert places(study.pick(5)) == [0.5, 0, 0.25, 0.75, 1]
    assert len(study.pick(500)) == 101
    assert places(study.pick(where=["mass < 410", "t >= 0.2"])) == [0.3]
    assert (
        places(study.pick(where="metal = al")) == places(study.pick(where="metal != cu")) == [0.9]
    )
    assert places(study.pick(weights={"mass": 3})) == places(study.pick(weights=[3, 1])) == [0.25]
    assert places(study.pick(weights={"mass": 0})) == [1]
    assert max(places(study.pick(3, weights={"mass": 3}))) < 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--where", "mass > 2000"], "mass is from 0.0 to 1000.0"),
        (["--where", "weight < 3"], "no output or variable 'weight'"),
        (["--where", "mass"], "expected a condition"),
        (["--where", "metal < 3"], "is a word"),
        (["--where", "metal = fe"], "not one of cu, al"),
        (["--weights", "cost=2"], "not for 'cost'"),
        (["--weights", "1"], "for each of mass, life"),
        (["--weights", "mass=-1"], "from 0 up"),
        (["--weights", "mass=heavy"], "expected --weights"),
    ],
)
def test_the_commands_refusals(tmp_path, capsys, arguments, message):
    assert main(["pick", str(with_front(tmp_path, lambda t: 1 - t).path), *arguments]) == 2
    assert message in capsys.readouterr().err


def test_pick_and_front_print_ids_on_request(create, simulate, capsys):
    study = create(max_evaluations=40)
    study.run(simulate)
    for command in (["pick", "--weights", "power=1,bandwidth=0"], ["front", "--ids"]):
        main([command[0], str(study.path), *command[1:]])
        header, first, *_ = capsys.readouterr().out.splitlines()
        assert header == "id,power,bandwidth,gain,feasible,r,stages,metal"
        assert first.startswith(f"{study.front()[0]['id']},")


@pytest.mark.parametrize("n_objectives", [2, 3, 6])
def test_the_recent_gain_is_that_of_the_exact_hypervolume(tmp_path, n_objectives):
    names = [f"f{k}" for k in range(n_objectives)]
    study = Study.create(tmp_path / "s", {"x": Real(0, 1)}, minimize=names)
    f = np.random.default_rng(1).dirichlet(np.ones(n_objectives), 100)
    f[:50] += 0.05
    results = (dict(zip(names, row, strict=True)) for row in f)
    study.tell(dict(zip(study.ask(100), results, strict=True)))
    best = study.front(as_frame=True)[names].to_numpy()
    corner = best.min(axis=0) + 1.1 * np.ptp(best, axis=0)
    exact = 1 - hypervolume(f[:50], corner) / hypervolume(f, corner)
    assert study.status()["recent_gain"] == {
        "share": pytest.approx(exact, rel=0.3),
        "evaluations": 50,
    }


def test_time_left_and_the_limits_furthest_off(create, monkeypatch):
    minutes = itertools.count(0, 60)
    monkeypatch.setattr(notes, "time", type("Clock", (), {"time": lambda: next(minutes)}))
    study = create(max_evaluations=100, constraints=["gain >= 20", "noise <= 1e6", "slew <= 3"])
    assert study.status()["seconds_left"] is None
    for gain, noise in [(0, 9e6), (0, 9e6), (0, 9e6), (5, 1.1e6)]:
        result = {"power": 1, "bandwidth": 1, "gain": gain, "noise": noise, "slew": 0}
        study.tell(dict.fromkeys(study.ask(2), result))
    assert summary.outlook(study.status()) == {
        "feasible": "0% of the evaluations",
        "furthest off": "gain >= 20 (at 5), noise <= 1000000 (at 1.1e+06)",
        "time left": "about 46 minutes, at the recent pace",
    }


def test_a_functions_quantities_are_converted(create):
    units = pint.UnitRegistry()
    study = create(max_evaluations=2, units={"power": "mW"})
    powers = iter([2 * units.watt, 3 * units.joule / units.second])
    study.run(lambda **_: {"power": next(powers), "bandwidth": 1, "gain": 30})
    assert [row["power"] for row in study.log()] == [2000, 3000]
