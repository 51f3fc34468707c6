import pytest

from ltppm_ask_tell import Choice, Integer, Real
from ltppm_ask_tell.tables.declarations import read_variables
from ltppm_ask_tell.tables.numerals import contradicts
from ltppm_ask_tell.tables.sources import Source

HEADER = "name,lower,upper,type,scale,step,values\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "v.csv").write_text(content, encoding="utf-8")
        return read_variables(Source(str(tmp_path / "v.csv")), set())[0]

    return read


@pytest.mark.parametrize(
    ("row", "domain"),
    [
        ("a,1,100,,LOG", Real(1, 100, log=True)),
        ("a,1,100,int,log", Integer(1, 100, log=True)),
        ("a,1,100,int,,5", Integer(1, 100, step=5)),
        ("a,1,2,,linear,0", Real(1, 2)),
        ("a,,,,,, 10 | 2|4.7|", Choice([2, 4.7, 10])),
        ("a,,,categorical,,,3|1|2", Choice([3, 1, 2], ordered=False)),
        ("a,,,categorical,,,2412|0012", Choice(["2412", "0012"])),
        ("a,,,categorical,,,1.10|1.20", Choice(["1.10", "1.20"])),
        ("a,,,,,,2412|0012", Choice(["0012", "2412"], ordered=True)),
        ("a,,,,,,none|NA|steel", Choice(["none", "NA", "steel"])),
    ],
)
def test_rows(read, row, domain):
    assert read(HEADER + row) == {"a": domain}


def test_a_size_that_is_no_length_is_refused(read):
    with pytest.raises(ValueError, match=r"line 2, .*\('size'\): a size must be .* 'M6'"):
        read("name,lower,upper,size\na,0,1,M6\n")


def test_lists_alone_need_no_bounds(read):
    assert read("name,values\nm,cu|al\n") == {"m": Choice(["cu", "al"])}


def test_numbers_with_units_are_words_and_say_so(read, caplog):
    assert not read(HEADER + "a,,,,,,470|4.7k")["a"].ordered
    assert "'4.7k' is not a number" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,0,1,,log", r"\('lower'\): a log scale needs positive bounds"),
        ("a,1,2,,dB", r"\('scale'\): expected linear or log"),
        ("a,1,2,,1000", r"\('scale'\): expected linear or log"),
        ("a,1,2,,log,0.5", r"\('step'\): .* both a step and a log scale"),
        ("a,1,2,,,-1", r"\('step'\): the step must be positive"),
        ("a,1,9,int,,1.5", r"\('step'\): .* whole number"),
        ("a,1,2,,,1,1|2", "both a step and values"),
        ("a,1,2,,,,1|3", r"\('values'\): 3.0 is outside"),
        ("a,,,,,,1|1.0", "listed twice"),
        ("a,,,,,,cu||al", "some text"),
        ('a,,,,,,"cu,al"', r"separate the values .* by \|"),
        ("a,0,1,choice", "list its values"),
        ("a,,1", "a bound must be a finite number"),
    ],
)
def test_refusals_name_the_place_and_the_cause(read, row, message):
    with pytest.raises(ValueError, match=f"line 2, .*{message}"):
        read(HEADER + row)


@pytest.mark.parametrize(
    ("cell", "agreeing", "contradicted"),
    [
        ("0.25", 0.2599, 0.27),
        ("0,250", 0.2509, 0.252),
        ("1.2D+03", 1249.0, 1350.0),
        ("0.000", 0.0004, 0.002),
        ("0.10000000149011612", 0.1, 0.100001),
    ],
)
def test_a_cell_is_as_exact_as_its_digits(cell, agreeing, contradicted):
    assert not contradicts(cell, agreeing)
    assert contradicts(cell, contradicted)
