"""The short benchmark finds real losses, and takes other draws for none."""

import numpy as np
import pytest

from benchmarks.harness import store
from benchmarks.short import __main__ as short
from benchmarks.short import baseline, cases, verdict
from benchmarks.short.cases import Case
from benchmarks.short.families import FAMILIES

NAMES = [case.name for family in FAMILIES.values() for case in family]


def is_worse(new, old):
    each = (verdict.of_case(*pair, len(NAMES)) for pair in zip(new, old, strict=True))
    return any(found.is_worse for found in (verdict.of_family(new, old, len(FAMILIES)), *each))


def test_every_case_is_on_record_once():
    assert list(baseline.read()) == NAMES
    assert {len(row.gaps) for row in baseline.read().values()} == {len(baseline.SEEDS)}


def test_other_draws_are_no_loss_even_with_wild_runs():
    rng = np.random.default_rng(1)
    logs = 0.3 * rng.standard_normal((100, 2, 5, 8)) + 5 * (rng.random((100, 2, 5, 8)) < 0.1)
    assert sum(is_worse(*pair) for pair in np.exp(logs)) <= 1


@pytest.mark.parametrize(
    ("factors", "expected"),
    [([1.4] * 5, True), ([8, 1, 1, 1, 1], True), ([8, 0.5, 0.5, 0.5, 0.5], True), ([0.5], False)],
)
def test_a_broad_loss_shows_and_so_does_a_deep_one(factors, expected):
    new, old = np.exp(0.2 * np.random.default_rng(1).standard_normal((2, 5, 8)))
    assert is_worse(new * np.c_[factors], old) == expected


@pytest.mark.parametrize(("factor", "expected"), [(1, False), (1.01, False), (2, True)])
def test_a_sure_change_is_a_loss_only_if_it_matters(factor, expected):
    assert is_worse(np.full((5, 8), factor), np.ones((5, 8))) == expected


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    family = [Case("distances,d=10", 300, options={"surrogate": False})]
    monkeypatch.setattr(short, "FAMILIES", {"bowls": family})
    monkeypatch.setattr(store, "RAW", tmp_path)
    monkeypatch.setattr(store, "commit", lambda: "abc1234")
    monkeypatch.setattr(baseline, "PATH", tmp_path / "short.csv")
    baseline.write({})


def test_the_command_records_resumes_and_fails_on_a_worse_search(tiny, monkeypatch, capsys):
    assert short.main(["--record"]) == 0
    assert "[8/8]" in capsys.readouterr().err
    assert short.main([]) == 0
    output = capsys.readouterr()
    assert "Against abc1234" in output.out
    assert not output.err
    assert short.main(["--redraw", "1"]) == 0

    optimizer = cases.LTPPM
    monkeypatch.setattr(cases, "LTPPM", lambda *a, **k: optimizer(*a, **k, strategy="paper"))
    monkeypatch.setattr(store, "optimizer_digest", lambda: "changed")
    assert short.main(["--only", "bowls"]) == 1
    assert capsys.readouterr().out.endswith("Worse: bowls.\n")


@pytest.mark.parametrize(
    ("flags", "cause"), [([], "nothing is on record"), (["--record"], "first")]
)
def test_it_needs_a_record_and_records_only_a_commit(tiny, monkeypatch, capsys, flags, cause):
    monkeypatch.setattr(store, "commit", lambda: None)
    with pytest.raises(SystemExit):
        short.main(flags)
    assert cause in capsys.readouterr().err
