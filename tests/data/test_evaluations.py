"""The table of evaluations: what enters it, its cap, and how it outlives a process."""

import pickle
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM, Real, Study
from ltppm_ask_tell.data import evaluations
from ltppm_ask_tell.formulation.outputs import Outputs
from tests.support import ROOT, distances, run


def table(opt):
    return opt._run.evaluations.rows


def infeasible_run(**options):
    opt = LTPPM(0, np.ones(3), 2, n_constraints=1, maximize=[False, True], seed=0, **options)
    batch = opt.ask(3)
    opt.tell(batch, [[1, 2], [np.nan, 3], [np.inf, np.nan]], [[4], [5], [np.nan]])
    opt.add([0.5] * 3, [np.nan, np.nan], [6])
    return opt, np.vstack([batch.x, [0.5] * 3])


@given(st.lists(st.integers(0, 12), max_size=6))
def test_it_keeps_the_latest_rows_that_fit_in_order(counts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluations, "MOST_BYTES", 5 * 3 * 8)
        kept = evaluations.Recorder(2, Outputs(1))
    rows = np.arange(3.0 * sum(counts)).reshape(-1, 3)
    for part in np.split(rows, np.cumsum(counts, dtype=int)):
        kept.append(part[:, 0].astype(int), part[:, :2], part[:, 2:])
    np.testing.assert_array_equal(kept.rows, rows[-5:])
    np.testing.assert_array_equal(kept.ids, rows[-5:, 0])


def test_failed_and_partly_finite_rows_enter_it_with_their_ids_in_the_callers_signs():
    opt, x = infeasible_run()
    outputs = [[1, 2, 4], [np.nan, 3, 5], [np.nan] * 3, [np.nan, np.nan, 6]]
    np.testing.assert_array_equal(table(opt), np.hstack([x, outputs]))
    assert opt._run.evaluations.ids.tolist() == [0, 1, 2, evaluations.NO_ID]
    assert (opt.n_failed, len(opt.archive)) == (2, 1)


def test_probes_enter_it_as_the_points_that_were_asked():
    opt = LTPPM(0, np.ones(30), 2, n_constraints=1, max_evaluations=200, surrogate=False, seed=0)
    asked = run(opt, lambda x: np.column_stack([distances(x), 1 + x[:, 0]]))
    np.testing.assert_array_equal(table(opt)[:, :30], asked)


def test_files_and_pickles_keep_it(tmp_path):
    opt, _ = infeasible_run()
    opt.save(tmp_path / "run")
    for copy in (LTPPM.load(tmp_path / "run"), pickle.loads(pickle.dumps(opt))):
        np.testing.assert_array_equal(table(copy), table(opt))
        np.testing.assert_array_equal(copy._run.evaluations.ids, opt._run.evaluations.ids)
    assert len(table(opt)) == 4


def test_it_stays_empty_where_no_search_reads_it():
    assert len(table(infeasible_run(strategy="paper")[0])) == 0


def test_ids_follow_results_that_are_told_out_of_order():
    opt = LTPPM(0, np.ones(3), 2, maximize=True, seed=0)
    batch = opt.ask(6)
    opt.cancel(2)
    for ids in ([4], [5, 0], [3, 1]):
        opt.tell(ids, distances(batch.x[ids]))
    ids = opt._run.evaluations.ids.tolist()
    assert ids == [4, 5, 0, 3, 1]
    np.testing.assert_array_equal(table(opt), np.hstack([batch.x, distances(batch.x)])[ids])


@pytest.mark.parametrize("wish", [None, False])
def test_the_search_never_erases_or_changes_a_row(wish):
    opt = LTPPM(
        0, np.ones(3), 2, maximize=[False, True], max_evaluations=400, surrogate=wish, seed=0
    )
    told = np.empty((0, 5))
    while not opt.done:
        n_before, batch = len(table(opt)), opt.ask(10)
        opt.tell(batch, f := distances(batch.x) * [1, -1])
        told = np.vstack([told, np.hstack([batch.x, f])])
        assert len(table(opt)) >= n_before
        np.testing.assert_array_equal(table(opt), told[opt._run.evaluations.ids])
    assert len(table(opt)) >= (250 if wish is None else 20)


def table_at_next_ask(path, monkeypatch):
    seen, ask = [], LTPPM.ask

    def spy(opt, n=None, **options):
        seen.append(table(opt))
        return ask(opt, n, **options)

    with monkeypatch.context() as patch:
        patch.setattr(LTPPM, "ask", spy)
        Study.open(path).ask(1)
    return seen[-1]


def test_a_study_fills_it_from_its_history_without_what_was_retracted(tmp_path, monkeypatch):
    path, limit = tmp_path / "s", "stress <= 1"
    study = Study.create(path, {"a": Real(0, 1)}, minimize=["mass"], constraints=limit)
    designs = study.ask(3)
    study.tell({id_: {"mass": [7, np.nan, 9][id_], "stress": 2 + id_} for id_ in designs})
    study.retract(2)
    assert len(table(LTPPM.load(path))) == 0
    expected = [[designs[0]["a"], 7, 1], [designs[1]["a"], np.nan, 2]]
    np.testing.assert_array_equal(table_at_next_ask(path, monkeypatch), expected)


@pytest.mark.parametrize("name", ["study-v1", "study-v2"])
def test_a_released_study_fills_it(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/fixtures" / name, tmp_path / name)
    rows = table_at_next_ask(path := tmp_path / name / "s", monkeypatch)
    assert len(rows) == len(list(Study.open(path).log())) > 10
    assert np.isnan(rows).any()
