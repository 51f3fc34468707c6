import numpy as np
import pytest

from ltppm_ask_tell import Choice, Real, Study

VARIABLES = {"r": Real(1e-3, 10, log=True), "x": Real(0, 0.01), "metal": Choice(["cu", "al"])}


def truth(r, x, metal, **_):
    size = np.log10(r) + (metal == "al")
    return {"cost": size + 100 * x, "life": size - 4e4 * (x - 0.005) ** 2, "stress": [-size, size]}


def noisy_study(path, budget=90, **options):
    rng = np.random.default_rng(0)

    def simulate(**design):
        true = truth(**design)
        told = {name: true[name] + 0.1 * rng.standard_normal(np.shape(true[name])) for name in true}
        return told | {"cost": true["cost"], "cost_error": 7.0}

    options = {
        "noisy": ["life", "stress"],
        "sizes": {"stress": 2},
        "record": "cost_error",
    } | options
    study = Study.create(
        path / "s",
        VARIABLES,
        minimize="cost",
        maximize="life",
        constraints="stress <= 2",
        max_evaluations=budget,
        seed=1,
        **options,
    )
    while designs := study.ask(9):
        study.tell({id_: simulate(**design) for id_, design in designs.items()})
    return study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return noisy_study(tmp_path_factory.mktemp("noisy"))


def test_the_front_has_estimates_and_the_log_what_was_told(study):
    front, log = Study.open(study.path).front(), {row["id"]: row for row in study.log()}
    names = ["id", "cost", "life", "stress", "cost_error", "life_error", "stress_error", "feasible"]
    assert list(front[0]) == [*names, *VARIABLES]
    misses = {"estimated": [], "told": []}
    for row in front:
        told = log[row["id"]]
        assert [row[name] for name in (*VARIABLES, "cost", "cost_error")] == [
            told[name] for name in (*VARIABLES, "cost", "cost_error")
        ]
        assert (row["stress"] + 1.64 * row["stress_error"] <= 2).all()
        misses["estimated"].append(abs(row["life"] - truth(**row)["life"]))
        misses["told"].append(abs(told["life"] - truth(**row)["life"]))
    assert np.mean(misses["estimated"]) < 0.7 * np.mean(misses["told"])
    assert "life_error" not in log[0]
    assert study.pick()[0]["id"] in {row["id"] for row in front}
    assert "stress_error[1]" in study.front(as_frame=True)
    assert study.status()["noisy"] == ["life", "stress"]


def test_estimates_come_back_from_the_history_alone(study, tmp_path):
    (tmp_path / "s").write_bytes(b"")
    (tmp_path / "s.history").write_bytes(study.path.with_name("s.history").read_bytes())
    front = Study.open(tmp_path / "s").front()
    assert len(front) > 5 and all(0 < row["life_error"] < 0.1 for row in front)


def test_carrying_keeps_the_flag_or_sets_it(study, tmp_path):
    assert study.carry(tmp_path / "same").status()["noisy"] == ["life", "stress"]
    plain = study.carry(tmp_path / "plain", noisy=False)
    assert "life_error" not in plain.front()[0]
    row = plain.carry(tmp_path / "all", noisy=True).front()[0]
    assert row["life_error"] > 0 and (row["cost_error"], row["cost_error_"]) == (7, 0)


@pytest.mark.parametrize(
    ("noisy", "kind"),
    [("lfe", ValueError), ("cost_error", ValueError), ([True], TypeError), (1, TypeError)],
)
def test_noisy_takes_the_names_of_outputs_that_the_search_uses(tmp_path, noisy, kind):
    with pytest.raises(kind, match="noisy"):
        noisy_study(tmp_path, noisy=noisy)


def test_a_study_without_the_flag_finds_the_noise_whatever_its_digits(tmp_path, caplog):
    noisy_study(tmp_path, noisy=False)
    assert caplog.text.count("--noisy") == 1
