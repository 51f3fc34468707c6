"""Importances against known Sobol indices, and the limits' prices against solving again."""

import os
import pty
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.problems import make
from ltppm_ask_tell import Choice, Integer, Real, Study
from ltppm_ask_tell.cli import main


def spent(path, variables, simulate, budget, **options):
    options = {"minimize": ["f", "h"], "max_evaluations": budget, "seed": 1} | options
    study = Study.create(path / "s", variables, **options)
    while designs := study.ask(max(budget // 30, 5)):
        study.tell({id_: simulate(**design) for id_, design in designs.items()})
    return study


@pytest.mark.long
def test_shares_are_the_total_indices_of_sobols_function_from_a_real_run(tmp_path):
    a = np.array([0, 1, 4.5, 9, 99, 99])
    parts = 1 / (3 * (1 + a) ** 2)
    known = parts / (1 + parts) * np.prod(1 + parts) / (np.prod(1 + parts) - 1)

    def simulate(x):
        return {"f": np.prod((np.abs(4 * x - 2) + a) / (1 + a)), "h": x.sum()}

    errors = []
    for seed in range(5):
        (folder := tmp_path / str(seed)).mkdir()
        found = spent(folder, {"x": Real(0, 1, size=6)}, simulate, 1500, seed=seed).importance()
        np.testing.assert_allclose([found["h"][f"x[{k}]"] for k in range(6)], 1 / 6, atol=0.02)
        assert found["h"]["x"] == pytest.approx(1, abs=0.05)
        assert bool(found["f"]) == (found.fit["f"] >= 0.8)  # The kinks are hard to fit.
        if found["f"]:
            errors.append(np.abs([found["f"][f"x[{k}]"] for k in range(6)] - known).max())
            assert list(found["f"])[:3] == ["x", "x[0]", "x[1]"]
    assert len(errors) >= 3
    assert np.median(errors) < 0.06


def test_every_kind_of_variable_and_output_and_a_poor_fit_is_declined(tmp_path, caplog, capsys):
    rng = np.random.default_rng(0)

    def simulate(r, n, metal, fixed):
        f = np.log10(r) + (metal == "al")
        return {"f": f, "h": n - f, "s": [n, 3.0], "dice": rng.random(), "rare": None}

    variables = {
        "r": Real(1, 1e3, log=True),
        "n": Integer(0, 2),
        "metal": Choice(["cu", "al"]),
        "fixed": Real(1, 1),
    }
    study = spent(tmp_path, variables, simulate, 80, record=["s", "dice", "rare"], sizes={"s": 2})
    found = study.importance()
    assert found["f"] == pytest.approx({"r": 0.75, "metal": 0.25, "n": 0, "fixed": 0}, abs=0.03)
    assert found["s[0]"]["n"] == pytest.approx(1, abs=0.05) and not any(found["s[1]"].values())
    assert found["dice"] == found["rare"] == {} and found.fit["dice"] < 0.5
    assert "no importances for 'dice'" in caplog.text
    assert list(study.importance("s")) == ["s[0]", "s[1]"]
    with pytest.raises(ValueError, match="no output 'r'"):
        study.importance("r")
    assert main(["importance", str(study.path), "f"]) == 0
    assert capsys.readouterr().out.startswith("output,variable,share,fit\nf,r,0.7")


def test_an_empty_study_has_neither(tmp_path):
    study = Study.create(tmp_path / "s", {"x": Real(0, 1)}, minimize="f", constraints="g")
    assert study.importance() == {"f": {}, "g": {}}
    with pytest.raises(ValueError, match="no evaluation has succeeded"):
        study.prices()


def solved_again(problem, x, slacks, holds):
    """The least first objective under constraints so much looser; the second held, if `holds`."""
    span, f = problem.upper - problem.lower, problem(x)

    def outputs(places):
        return np.hstack(problem.outputs((problem.lower + places * span)[None]))[0]

    units = np.append(f, np.ones(len(slacks)))
    kept = slice(1 if holds else 2, None)
    room = {"type": "ineq", "fun": lambda z: ((np.append(f, slacks) - outputs(z)) / units)[kept]}
    options = {
        "constraints": room,
        "bounds": [(0, 1)] * len(x),
        "options": {"ftol": 1e-11, "maxiter": 300},
    }
    return (
        f[0] * minimize(lambda z: outputs(z)[0] / f[0], (x - problem.lower) / span, **options).fun
    )


@pytest.mark.parametrize(
    ("name", "offset", "level", "place"),
    [("reservoir,d=20", 0, 0, 0.5), ("truss,d=13", 1, 0.3, 0)],
)
@pytest.mark.long
def test_a_limits_price_is_what_solving_again_gains(tmp_path, name, offset, level, place):
    problem, limit = make(name), f"g <= {level}"

    def simulate(x):
        f, g = problem.outputs(x[None])
        return {"f": f[0, 0], "h": f[0, 1], "g": g[0] + offset}

    options = {"constraints": limit, "sizes": {"g": problem.n_constraints}}
    options["minimize"] = ["f", "h"] if place else "f"  # Stress binds in the lightest truss alone.
    variables = {"x": Real(problem.lower, problem.upper)}
    study = spent(tmp_path, variables, simulate, 3000, surrogate=False, **options)
    front = study.front()
    design = front[int(place * len(front))]
    (price,) = study.prices(design["id"])
    assert price["value"] == design["g"].max() and price["margin"] == pytest.approx(
        level - price["value"]
    )
    assert f"g[{design['g'].argmax()}]" in price["binding"]
    before, after = (
        solved_again(
            problem, design["x"], np.full(problem.n_constraints, level - offset + slack), place > 0
        )
        for slack in (0, price["relaxed_by"])
    )
    assert before - after > 0
    assert price["gains"]["f"] == pytest.approx(before - after, rel=0.2)


def test_prices_by_hand_with_a_maximised_objective_two_sides_and_a_rule(tmp_path, capsys):
    def simulate(a, b, c):
        return {"profit": 3 * a + 2 * b + c, "use": 2 * a + b, "idle": c}

    variables, limits = dict.fromkeys("abc", Real(0, 10)), ["1 <= use <= 10", "idle <= 50"]
    options = {"minimize": [], "maximize": "profit", "constraints": limits, "rules": "a + b <= 8"}
    study = spent(tmp_path, variables, simulate, 200, **options)
    first, *others = study.prices()
    assert (first["limit"], first["binding"], first["relaxed_by"]) == ("use <= 10", ["use"], 0.1)
    assert first["gains"]["profit"] == pytest.approx(0.1, rel=0.1)
    assert [(each["binding"], each["gains"]) for each in others] == [([], {"profit": 0})] * 2
    assert main(["prices", str(study.path)]) == 0
    assert capsys.readouterr().out.startswith(
        "limit,value,margin,binding,relaxed_by,gain in profit\nuse <= 10,"
    )
    with pytest.raises(ValueError, match="id 0 is not on the front"):
        study.prices(0)


def test_pick_on_a_terminal_prints_a_sheet_and_no_escape_code(tmp_path):
    variables = {"t": Real(1, 2, size=120), "a\u202eb": Choice(["cu"])}
    options = {"constraints": "s <= 9", "sizes": {"s": 120}, "surrogate": False}
    study = spent(
        tmp_path, variables, lambda t, **_: {"f": t[0], "h": -t[0], "s": t}, 10, **options
    )
    reader, terminal = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "ltppm_ask_tell", "pick", study.path], stdout=terminal, check=True
    )
    lines = os.read(reader, 2**16).decode().splitlines()
    os.close(reader), os.close(terminal)
    assert lines[0] == f"Design {study.pick()[0]['id']}"
    assert len(lines) < 30 and max(map(len, lines)) <= 100
    assert "(s <= 9)" in " ".join(" ".join(lines).split()) and all(map(str.isprintable, lines))
