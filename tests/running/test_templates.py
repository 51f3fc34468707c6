from pathlib import Path

import pytest

from ltppm_ask_tell import Choice, Integer, Real
from ltppm_ask_tell.running.templates import Templates

DOMAINS = {"r": Real(1, 9), "n:max": Integer(1, 9), "höhe": Choice(["é", "{{r}} $(x)"])}
VALUES = {"id": 7, "r": 2.5, "n:max": 3, "höhe": "é"}


@pytest.fixture
def fill(tmp_path):
    def fill(data, **changes):
        (tmp_path / "deck").write_bytes(data)
        (tmp_path / "run").mkdir(exist_ok=True)
        Templates([tmp_path / "deck"], DOMAINS, tmp_path / "s").write(
            tmp_path / "run", VALUES | changes
        )
        return (tmp_path / "run/deck").read_bytes()

    return fill


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]
)
def test_every_other_byte_stays(fill, encoding):
    deck = "* Ü\r\n{{r:10.4e}}|{{ n:max }}|{{n:max:03d}}\r{{höhe}}\t{{{r}}} {{1,2}} "
    deck += "{{'{{'}}x}} {{id}} "
    filled = "* Ü\r\n2.5000e+00|3|003\ré\t{2.5} {{1,2}} {{x}} 7 "
    assert fill(deck.encode(encoding)) == filled.encode(encoding)


def test_bytes_that_are_no_text_stay_too(fill):
    junk = bytes(range(256)) + b"{{junk}}"
    assert fill(junk + b"{{r}}" + junk) == junk + b"2.5" + junk


def test_a_value_is_never_expanded_again(fill):
    assert fill("{{höhe}}".encode(), höhe="{{r}} $(x)") == b"{{r}} $(x)"


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("{{R1}}", "no variable 'R1'"),
        ("{{hohe}}", "Did you mean 'höhe'"),
        ("{{r.__class__}}", "no variable"),
        ("{{r * 2}}", "no variable"),
        ("{{r:d}}", "'d' is not a format for 'r'"),
        ("{{r:999999999f}}", "is not a format"),
        ("{{höhe:.2f}}", "is not a format"),
    ],
)
def test_refusals_name_the_line(fill, field, message):
    with pytest.raises(ValueError, match=f"deck, line 3: .*{message}"):
        fill(f"a\r\nb\n{field}".encode())


def test_unused_variables_and_narrow_columns_get_a_warning(fill, caplog):
    fill(b"{{r:4.3f}}")
    assert "no template uses the variable 'n:max', 'höhe'" in caplog.text
    assert "wider than its 4.3f field" in caplog.text


def test_a_folder_keeps_its_shape_and_modes_but_not_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("case/empty", "case/s.runs", "run"):
        Path(name).mkdir(parents=True)
    Path("case/s").write_text("{{no}}")
    Path("case/go.sh").write_text("{{r}}")
    Path("case/go.sh").chmod(0o555)
    Path("case/loop").symlink_to(".")
    Templates([Path("case")], DOMAINS, tmp_path / "case/s").write(Path("run"), VALUES)
    assert sorted(map(str, Path("run/case").iterdir())) == ["run/case/empty", "run/case/go.sh"]
    assert Path("run/case/go.sh").read_text() == "2.5"
    assert Path("run/case/go.sh").stat().st_mode & 0o111
