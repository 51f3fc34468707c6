"""The methods that the command is built on."""

import pickle

import pytest

from ltppm_ask_tell import Choice, Real, Study


@pytest.fixture
def study(tmp_path):
    variables = {"t": Real(0, 1, size=2), "metal": Choice(["cu", "al"])}
    return Study.create(tmp_path / "s", variables, minimize="f", rules="sum(t) = 1", seed=1)


def test_flat_rows_have_the_definitions_columns(study):
    batch, definition = study.ask_batch(2), study.definition
    study.tell(0, {"f": 1.0})
    design = definition.encoding.design(batch.x[0])
    assert study.front(flat=True) == study.pick(flat=True) == [{"id": 0, "f": 1.0, **design}]
    assert definition.front_columns == ["id", "f", "t[0]", "t[1]", "metal"]
    assert list(next(study.log(errors=True, flat=True))) == definition.log_columns(errors=True)
    assert (study.n_asked, study.pending_batch().ids.tolist()) == (2, [1])


def test_a_study_from_anothers_definition_keeps_its_rules(study, tmp_path):
    twin = Study.from_definition(tmp_path / "twin", study.definition, seed=2)
    assert [design["t"].sum() for design in twin.ask(3).values()] == pytest.approx([1, 1, 1])


def test_a_pickle_names_the_class_as_released_ones_do(study):
    released = f"cltppm_ask_tell.study\nStudy\np0\n(V{study.path}\np1\ntp2\nRp3\n.".encode()
    assert pickle.loads(released).path == study.path
    assert pickle.dumps(study, 0) == released
