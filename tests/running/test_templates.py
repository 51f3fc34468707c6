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


def read_with(tmp_path, form, domain):
    (tmp_path / "deck").write_text(f"{{{{c:{form}}}}}")
    return Templates([tmp_path / "deck"], {"c": domain}, tmp_path / "s")


@pytest.mark.parametrize(
    ("form", "domain", "message"),
    [
        ("f", Real(1e-9, 1e-7), "1e-09 would be written as 0.000000"),
        ("f", Real(1e-8, 1), "1e-08 would be written as 0.000000"),
        ("f", Real(0, 1e-5), "steps of 1e-06"),
        ("f", Real(1e-6, 1, log=True), "steps of 1e-06"),
        (".1f", Real(-1, 1), "steps of 0.1"),
        ("10.4e", Real(1000, 1001), "steps of 0.1"),
        ("g", Real(-1e6 - 10, -1e6), "steps of 10"),
        (".2", Real(1, 9), "steps of 0.1"),
        (".1e", Real(5e-9, 2e-8, log=True), "too coarse"),
        (".2f", Real(0, 1, step=0.001), "0.001 would be written as 0.00"),
        (".1f", Real(0, 1, step=0.25), "0.25 would be written as 0.2"),
        (".3g", Real(0, 1000, step=0.5), "999.5 would be written as 1e"),
        (".2f", Real(0.125, 0.125), "0.125 would be written as 0.12"),
        ("g", Integer(1, 10**7), "9999999 would be written as 1e"),
        ("0<3d", Integer(1, 9), "1 would be written as 100"),
        ("f", Choice([4.7e-9, 1]), "4.7e-09 would be written as 0.000000"),
        (".2s", Choice(["steel", "stone"]), "written alike"),
    ],
)
def test_a_format_that_loses_the_design_is_refused(tmp_path, form, domain, message):
    with pytest.raises(ValueError, match=f"line 1: the format .* loses 'c': .*{message}"):
        read_with(tmp_path, form, domain)


@pytest.mark.parametrize(
    ("form", "domain", "value", "written"),
    [
        ("10.4e", Real(1e-9, 1e-3, log=True), 1e-8, "1.0000e-08"),
        ("10.4e", Real(290, 310), 300.0, "3.0000e+02"),
        (".6e", Real(-1e-8, 0), -1e-9, "-1.000000e-09"),
        ("f", Real(0, 1), 0.5, "0.500000"),
        ("*>8.3f", Real(-1, 1), 0.5, "***0.500"),
        ("0=8.3f", Real(-1, 1), -0.5, "-000.500"),
        ("25", Real(1e9, 1e9 + 1), 1e9, " " * 13 + "1000000000.0"),
        (".3f", Real(0.1, 2, step=0.001), 0.3, "0.300"),
        (".0f", Real(0, 100, step=5), 5.0, "5"),
        ("02d", Integer(6, 18), 9, "09"),
        ("+.1f", Integer(-5, 5), 2, "+2.0"),
        (".1e", Choice([4.7e-9, 1e3]), 4.7e-9, "4.7e-09"),
        (".1s", Choice([True, False]), True, "t"),
    ],
)
def test_a_format_that_keeps_the_design_is_used(tmp_path, form, domain, value, written):
    (tmp_path / "run").mkdir()
    read_with(tmp_path, form, domain).write(tmp_path / "run", {"c": value})
    assert (tmp_path / "run/deck").read_text() == written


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
