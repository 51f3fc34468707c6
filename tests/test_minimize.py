import inspect
import json
import logging
import subprocess
import sys

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, CheckpointError, minimize

BOX = ([0.0] * 4, [1.0] * 4)


def distances(x):
    return np.stack([((x - 0.25) ** 2).sum(axis=-1), ((x - 0.75) ** 2).sum(axis=-1)], axis=-1)


class Recorder:
    """`distances`, remembering its arguments, and raising `error` at the calls in `at`."""

    def __init__(self, error=None, at=()):
        self.seen, self.error, self.at = [], error, at

    def __call__(self, x):
        self.seen.append(x.copy())
        if len(self.seen) in self.at:
            raise self.error
        return distances(x)


def read_log(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("strategy", ["adaptive", "paper"])
def test_a_plain_function_gets_exactly_the_budget(strategy):
    fun = Recorder()
    front = minimize(fun, *BOX, 2, max_evaluations=137, strategy=strategy, seed=1)
    assert np.shape(fun.seen) == (137, 4)
    assert len(front) > 1
    np.testing.assert_array_equal(front.f, distances(front.x))


def test_a_vectorized_run_is_the_hand_written_loop():
    settings = {"max_evaluations": 450, "batch_size": 40, "archive_size": 20, "seed": 3}
    settings |= {"maximize": [False, True], "integer": [True, False, False, False]}
    optimizer = LTPPM(*BOX, 2, **settings)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, distances(batch.x))
    front = minimize(distances, *BOX, 2, vectorized=True, **settings)
    np.testing.assert_array_equal(front.x, optimizer.result().x)


@pytest.mark.parametrize("vectorized", [False, True])
def test_constraints_come_as_a_pair(vectorized):
    def fun(x):
        return distances(x), 0.6 - x[..., 0]

    front = minimize(fun, *BOX, 2, n_constraints=1, vectorized=vectorized, max_evaluations=300)
    assert front.feasible.all()
    assert front.x[:, 0].min() >= 0.6


def test_exceptions_are_failed_evaluations_reported_once(tmp_path, caplog):
    fun = Recorder(ArithmeticError("mesh tangled"), at={1, 2, 30})
    files = {"checkpoint": tmp_path / "study", "log": tmp_path / "log"}
    with caplog.at_level(logging.WARNING):
        minimize(fun, *BOX, 2, max_evaluations=50, **files)
    saved = LTPPM.load(files["checkpoint"])
    assert (saved.n_evaluations, saved.n_failed) == (50, 3)
    assert caplog.text.count("ArithmeticError: mesh tangled") == 1
    assert "raise self.error" in caplog.text
    assert "3 calls of fun raised" in caplog.text
    failed = [record for record in read_log(files["log"]) if record["error"]]
    assert [record["f"] for record in failed] == [[None, None]] * 3


@pytest.mark.parametrize(
    ("fun", "settings", "cause"),
    [
        (lambda x: x.mesh, {}, "has no attribute 'mesh'"),
        (lambda x: x.mesh, {"max_evaluations": 2}, "has no attribute 'mesh'"),
        (lambda x: x.mesh, {"vectorized": True}, "first 3 calls"),
        (lambda x: None, {}, r"shape \(2,\), got None"),
        (lambda x: x, {}, r"shape \(2,\), got \(4,\)"),
        (lambda x: [1j, 0], {}, "real numbers"),
        (
            lambda x: distances(x).T,
            {"vectorized": True, "batch_size": 9},
            r"\(9, 2\), got \(2, 9\)",
        ),
        (distances, {"n_constraints": 1}, r"a pair \(f, g\)"),
    ],
)
def test_a_broken_function_stops_the_run_with_the_cause(fun, settings, cause):
    with pytest.raises(RuntimeError, match=cause):
        minimize(fun, *BOX, 2, **{"max_evaluations": 10_000} | settings)


def test_a_broken_function_costs_neither_budget_nor_starting_points(tmp_path):
    settings = {"max_evaluations": 30, "x0": [0.1, 0.2, 0.3, 0.4], "checkpoint": tmp_path / "study"}
    with pytest.raises(RuntimeError):
        minimize(lambda x: 1 / 0, *BOX, 2, **settings)
    mended = Recorder()
    minimize(mended, *BOX, 2, **settings)
    assert len(mended.seen) == 30
    assert mended.seen[0].tolist() == settings["x0"]


def test_nan_is_an_expected_failure_however_long_it_lasts():
    calls = iter(range(150))
    front = minimize(
        lambda x: np.nan if next(calls) < 100 else distances(x), *BOX, 2, max_evaluations=150
    )
    assert len(front)


def test_the_log_is_exact_even_if_the_function_overwrites_its_argument(tmp_path):
    def fun(x):
        f = distances(x)
        x[:] = -1
        return f

    minimize(fun, *BOX, 2, max_evaluations=25, log=tmp_path / "log")
    records = read_log(tmp_path / "log")
    assert [record["id"] for record in records] == list(range(25))
    assert all(distances(np.array(record["x"])).tolist() == record["f"] for record in records)


def test_a_callback_stops_the_run():
    fun = Recorder()
    minimize(fun, *BOX, 2, callback=lambda optimizer: optimizer.n_evaluations >= 17)
    assert len(fun.seen) == 17


@pytest.mark.parametrize("progress", [True, False])
def test_the_progress_bar(progress, capsys):
    minimize(distances, *BOX, 2, max_evaluations=12, progress=progress)
    assert ("12/12" in capsys.readouterr().err) == progress


def test_an_interrupted_run_resumes_as_if_nothing_had_happened(tmp_path):
    settings = {"max_evaluations": 400, "seed": 5, "archive_size": 20}
    whole = minimize(distances, *BOX, 2, **settings)
    settings["checkpoint"] = tmp_path / "study"
    first, second = Recorder(KeyboardInterrupt(), at={250}), Recorder()
    with pytest.raises(KeyboardInterrupt):
        minimize(first, *BOX, 2, **settings)
    resumed = minimize(second, *BOX, 2, **settings)
    np.testing.assert_array_equal(second.seen[0], first.seen[-1])
    assert len(second.seen) == 151
    np.testing.assert_array_equal(resumed.x, whole.x)


def test_a_finished_run_does_nothing_until_its_budget_grows(tmp_path):
    fun = Recorder()
    for budget in (20, 20, 35):
        minimize(fun, *BOX, 2, max_evaluations=budget, checkpoint=tmp_path / "study")
        assert len(fun.seen) == budget


def test_checkpoints_are_periodic(tmp_path):
    path, on_disk = tmp_path / "study", []

    def fun(x):
        on_disk.append(LTPPM.load(path).n_evaluations)
        return distances(x)

    minimize(fun, *BOX, 2, max_evaluations=5, checkpoint=path, checkpoint_interval=0)
    assert on_disk == [0, 1, 2, 3, 4]


def test_another_runs_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "study"
    minimize(distances, *BOX, 2, max_evaluations=5, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(CheckpointError, match=r"upper\[2\] is 1.0, but this call has 3.0"):
        minimize(distances, BOX[0], [1, 1, 3, 1], 2, max_evaluations=5, checkpoint=path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "thesis.tex"
    path.write_text("years of work")
    with pytest.raises(CheckpointError):
        minimize(distances, *BOX, 2, max_evaluations=5, checkpoint=path)
    assert path.read_text() == "years of work"


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"max_evals": 5}, TypeError, "max_evals"),
        ({"max_evaluations": None}, ValueError, "never end"),
        ({"workers": 4}, ValueError, "executor"),
        ({"workers": 0}, ValueError, "positive integer"),
        ({"executor": 4}, TypeError, "executor must be"),
        ({"callback": "stop"}, TypeError, "callback"),
        ({"checkpoint": True}, TypeError, "checkpoint must be"),
        ({"checkpoint": "absent/study"}, FileNotFoundError, "no folder"),
        ({"checkpoint": "study", "log": "study"}, ValueError, "two files"),
        ({"checkpoint_interval": np.nan}, ValueError, "checkpoint_interval"),
    ],
)
def test_wrong_arguments_are_refused_before_any_evaluation(
    settings, error, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    fun = Recorder()
    with pytest.raises(error, match=message):
        minimize(fun, *BOX, 2, **{"max_evaluations": 5} | settings)
    assert not fun.seen


def test_importing_it_loads_nothing_heavy():
    code = "import sys; from ltppm_ask_tell import minimize; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "tqdm", "distributed"} & set(loaded)


def test_it_takes_every_argument_of_the_optimizer_with_the_same_default():
    ours = inspect.signature(minimize).parameters
    for name, parameter in inspect.signature(LTPPM).parameters.items():
        assert name == "jacobian" or ours[name].default == parameter.default  # Its name is `jac`.
