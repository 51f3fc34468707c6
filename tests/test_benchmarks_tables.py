"""The manual's figures are the committed results, and a rerun replaces those."""

import math
import shutil
from collections import defaultdict
from unittest.mock import Mock

import numpy as np
import pytest

from benchmarks.harness import store, tables
from benchmarks.harness.tables import Recorded, Table
from benchmarks.problems import make
from benchmarks.quality import __main__ as quality
from benchmarks.quality import medians
from benchmarks.quality.records import Results
from benchmarks.report import pages
from benchmarks.speed import measurements, timings
from benchmarks.speed import tables as speed
from benchmarks.usage import __main__ as usage


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "RAW", tmp_path / "raw")
    monkeypatch.setattr(store, "one_thread", lambda: None)
    monkeypatch.setattr(store, "commit", lambda: "abc1234")
    monkeypatch.setattr(tables, "FOLDER", shutil.copytree(tables.FOLDER, tmp_path / "tables"))
    monkeypatch.setattr(medians, "PATH", shutil.copy(medians.PATH, tmp_path / "medians.csv"))


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_a_page_shows_the_committed_results(page):
    text = page.read_text("utf-8")
    assert text == pages.rewrite(text), "run python -m benchmarks.report"


def test_every_table_is_on_a_page_or_prints_its_method():
    makers = quality.TABLES | speed.TABLES | usage.TABLES
    text = "".join(page.read_text("utf-8") for page in pages.PAGES)
    for name, maker in makers.items():
        assert (f"<!-- table {name} -->" in text) != bool(maker.__doc__), name
    assert {path.stem for path in tables.FOLDER.iterdir()} <= makers.keys()


def test_a_page_follows_its_results_and_names_their_commit(scratch):
    tables.write(
        "models", Recorded("go", "abc1234", "a box", ["", "Ours"], [["a", "2.2"], ["b", "9"]])
    )
    page = (
        "<!-- table models -->stale<!-- end -->\nCosts <!-- figure models_cost -->1<!-- end --> ms."
    )
    assert pages.rewrite(page).splitlines()[3:] == [
        "| a | 2.2 |",
        "| b | 9 |",
        "",
        "`go`, at commit abc1234, on a box.",
        "<!-- end -->",
        "Costs <!-- figure models_cost -->2 to 9<!-- end --> ms.",
    ]
    with pytest.raises(ValueError, match="has no <!-- end -->"):
        pages.rewrite(f"<!-- table few -->\nProse that must not be lost.\n{page}")


def test_a_rerun_would_write_the_columns_on_record(scratch, monkeypatch):
    monkeypatch.setattr(store, "read", lambda path: None)
    monkeypatch.setattr(store, "kept", lambda *_: defaultdict(lambda: math.nan))
    monkeypatch.setattr(measurements, "_medians", lambda records: records[0])
    for makers, source in (
        (quality.TABLES, Results()),
        (speed.TABLES, measurements.Measurements()),
    ):
        for name, maker in makers.items():
            header = maker(source).header
            assert maker.__doc__ or header == tables.read(name).header


def test_quality_resumes_records_and_keeps_a_peers_median(scratch, monkeypatch, capsys):
    def tiny(results):
        budget = {"evaluations": 40, "size": 20, "seeds": 2}
        row = [results.median(each, "distances,d=5", **budget) for each in ("paper", "nsga2")]
        return Table(["ours", "theirs"], [row])

    def runs_done(*flags):
        quality.main(["tiny", *flags])
        return [line.split()[1] for line in capsys.readouterr().err.splitlines()]

    monkeypatch.setitem(quality.TABLES, "tiny", tiny)
    assert runs_done() == ["paper", "paper", "nsga2", "nsga2"]
    assert not (tables.FOLDER / "tiny.json").exists()
    assert runs_done("--record") == []
    first = tables.read("tiny")
    assert first[:3] == ("python -m benchmarks.quality tiny", "abc1234", None)
    assert min(map(float, first.rows[0])) > 0

    shutil.rmtree(store.RAW / "peers")
    monkeypatch.setattr(store, "optimizer_digest", lambda: "changed")
    monkeypatch.setattr(store, "commit", lambda: "def5678")
    assert runs_done("--record") == ["paper", "paper"]
    assert tables.read("tiny") == first._replace(commit="def5678")
    assert runs_done("--peers") == ["nsga2", "nsga2"]


def test_a_table_that_lacks_runs_is_not_recorded(scratch, monkeypatch):
    monkeypatch.setenv(quality.FOLDER_VARIABLE, "")
    before = tables.read("water")
    quality.main(["water", "--record"])
    assert tables.read("water") == before


@pytest.mark.parametrize("has_faults", [False, True])
def test_a_lost_result_fails_the_command(scratch, monkeypatch, has_faults):
    def accidents(shorten):
        return Table(["Lost"], [[int(has_faults)]], has_faults=has_faults)

    monkeypatch.setitem(usage.TABLES, "accidents", accidents)
    assert usage.main(["accidents"]) == has_faults


def test_times_are_medians_of_rounds_taken_in_turns(scratch, monkeypatch):
    seconds = iter([9, 18, 1, 2, 3, 6, 2, 4, 8, 16])
    monkeypatch.setattr(measurements, "alone", lambda *_: {"time": next(seconds)})
    for _ in ("measured", "stored"):
        found = measurements.Measurements().in_rounds((timings.batches,), (timings.pygmo,))
        assert found == [{"time": 3}, {"time": 6}]


def test_the_stopwatch_leaves_out_the_objective(monkeypatch):
    problem = timings.Stopwatch(make("distances,d=50"))
    monkeypatch.setattr(timings, "time", Mock(perf_counter=iter([0, 1, 8, 10]).__next__))
    problem.restart()
    problem(np.ones((6, 50)))
    assert problem.overhead() == (10 - 7) / 6 * 1e6


def test_timings_run():
    ours = timings.batches("paper", 50, 900, n_seeds=1)
    peers = timings.pymoo("nsga3", 50, 300), timings.optuna(30, 2), timings.bare_copy(50)
    assert all(record["time"] > 0 for record in (ours, *peers))
