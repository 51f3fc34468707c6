"""What real programs print: the last value is read, or none. An earlier one never stands in."""

import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from ltppm_ask_tell.tables.printouts import Reader
from ltppm_ask_tell.tables.selectors import Pattern
from ltppm_ask_tell.variables.outputs import NamedOutputs

THERMO = "Step Temp E_pair\n 0 3.0 -6.7\n 100 1.65 -4.7\n{} 200 1.64 -4.8\n"
FOOTER = """Loop time of 0.9 on 1 procs for 200 steps with 4000 atoms

Section |  min time  |  avg time  |  max time  |%varavg| %total
Pair    | 0.8        | 0.8        | 0.8        |   0.0 | 84.11
Histogram: 1 0 0 0 0 0 0 0 0 0
Total wall time: 0:00:01
"""
NUMERIC = r"f = ([-+.\deE]+)"


@pytest.fixture
def read(tmp_path):
    def read(content, selector=None):
        (tmp_path / "out").write_text(content, encoding="utf-8")
        reader = Reader(NamedOutputs(["f"], [], []), [], read=selector and {"f": selector})
        (value,), units, _ = reader.read(tmp_path / "out")
        return (value, units["f"]) if units["f"] else value

    return read


@pytest.mark.parametrize(
    "between",
    [
        "",
        "WARNING: Dihedral problem: 0 150 1 2 3 4 (src/dihedral.cpp:9)\n",
        "WARNING: lost atoms\nWARNING: lost atoms\n",
        "\n *** Warning: slow\n\n",
    ],
)
def test_a_table_goes_on_below_a_warning(read, between):
    assert read(THERMO.format(between) + FOOTER, "column:Temp") == 1.64


def test_a_warning_under_the_header_does_not_bring_back_an_earlier_table(read):
    assert read("t v\n0 1\n\nt v\nWARNING: a b c\n1 2\n", "column:v") == 2


@pytest.mark.parametrize(
    "printout",
    [
        THERMO.format("\n"),
        THERMO.format("Writing a restart file\n"),
        THERMO.format("Writing restart file\n"),
        THERMO.format("\n reversed flow in 12 faces\n\n"),
        THERMO.format("WARNING: two\n  lines of it, here\n"),
        "Step Temp\n0 1\n\nStep Temp\nSetting up the run\n100 2\n",
        "bar Temp\na 1\nsolving the rest\nb 2\n",
    ],
)
def test_a_row_that_other_lines_part_from_its_table_is_refused(read, printout):
    with pytest.raises(ValueError, match="may or may not be a row"):
        read(printout, "column:Temp")


@pytest.mark.parametrize(
    "below", [FOOTER + "Step Press Volume\n200 5 6\n", "\nnode  disp x  disp y\n---\n1 5 6\n"]
)
def test_rows_under_another_header_are_another_tables(read, below):
    assert read(THERMO.format("") + below, "column:Temp") == 1.64


@pytest.mark.parametrize("gap", [" ", "    \t"])
@pytest.mark.parametrize(("heading", "value"), [("Cd", 0.5), ("Cd(f)", 0.2), ("Cl", 0.9)])
def test_openfoams_coefficients(read, gap, heading, value):
    table = "#_Time Cd Cd(f) Cd(r) Cl\n1 9 9 9 9\n2 0.5 0.2 0.3 0.9\n".replace(" ", gap)
    assert read("# Force coefficients\n" + table.replace("_", " "), f"column:{heading}") == value


def test_a_heading_that_fits_two_columns_is_refused(read):
    with pytest.raises(ValueError, match="'Cd' twice"):
        read("t Cd(f) Cd(r)\n1 2 3", "column:Cd")


@pytest.mark.parametrize("rest", ["FROM 0 TO 0.002", "AT 0.001", "from= 0 to= 2e-3", "over 3 ms"])
@pytest.mark.parametrize("pattern", [r"vmax: MAX\(v\(out\)\)=(\S+)", r"^vmax:.*?=([\d.]+)"])
def test_spices_measurements(read, pattern, rest):
    assert read(f"vmax: MAX(v(out))=4.25 {rest}\n", pattern) == 4.25


@pytest.mark.parametrize("values", ["120,130,260", "120,130.5", "1.250,300", "120,130,260mm"])
@pytest.mark.parametrize(
    ("form", "selector"),
    [
        ("f = {}", None),
        ("{}", None),
        ("f is {}", r"is (\S+)"),
        ("t f\n1 {}", "column:f"),
        ('{{"f": "{}"}}', "json:f"),
    ],
)
def test_a_list_with_commas_is_not_one_number(read, values, form, selector):
    with pytest.raises(ValueError, match=r"several values|expected a header|no table with rows"):
        read(form.format(values), selector)


@pytest.mark.parametrize("patterns", [{}, {"f": r"f = (\S+)", "g": r"g = (\S+)"}])
def test_a_comma_is_a_decimal_mark_unless_another_value_has_a_point(tmp_path, patterns):
    reader, path = Reader(NamedOutputs(["f", "g"], [], []), [], read=patterns), tmp_path / "out"
    path.write_text("f = 120,130\ng = 1,5")
    assert reader.read(path)[0].tolist() == [120.13, 1.5]
    path.write_text("f = 120,130\ng = 1.5")
    with pytest.raises(ValueError, match="'120,130' may be several values"):
        reader.read(path)


@pytest.mark.parametrize(
    ("printout", "pattern"),
    [
        *((f"f = 1.5\nf = {word}\n", NUMERIC) for word in ("NaN", "nan", "Infinity", "inf")),
        ("f = 1.5\nf = 1.#INF", r"f = (\d\.\d+)"),
        ("f = 1.5\nf = -nan(ind)", r"f = (\d\.\d+)"),
        ("f(x) 1.5 s\nf(x) NaN s", r"f\(x\)\s*(?P<value>[(\d.]+) s"),
        ("f is 1.5\nf is now NaN", r"(?:f).*?([\d.]+)"),
        (" 1 1.5\n 2 NaN", r"^ \d+ ([\d.]+)"),
    ],
)
def test_a_later_nan_is_the_result(read, printout, pattern):
    assert math.isnan(read(printout, pattern))


def test_windows_infinity_is_not_1(read):
    with pytest.raises(ValueError, match="only a part of a number"):
        read("f = 1.#INF", NUMERIC)


@pytest.mark.parametrize("later", ["******", "failed", "", "-2.5", "2"])
def test_a_later_value_that_the_group_cannot_match_is_refused(read, later):
    with pytest.raises(ValueError, match=r"line 2"):
        read(f"f = 1.5\nf = {later}\n", r"f = (\d\.\d+)")


@pytest.mark.parametrize(
    ("printout", "pattern"),
    [
        ("f = NaN\nf = 1.5", NUMERIC),
        ("f = 1.5\ng = NaN", NUMERIC),
        ("mass 1.5\nmass balance is fine", r"mass ([\d.]+)"),
        ("1.5\n***** done *****\ninfo: 12 steps", r"(\d+\.\d+)"),
    ],
)
def test_other_text_below_a_value_changes_nothing(read, printout, pattern):
    assert read(printout, pattern) == 1.5


@pytest.mark.parametrize(
    "pattern", [r"C_{d} = (\S+)", r"C_{e} = (\S+)", r"C_{i,s} = (\S+)", r"\bm\w = (\S+)"]
)
def test_a_pattern_means_what_it_does_in_re(read, pattern):
    printout = "C_{d} = 0.31\nC_{e} = 2\nC_{i,s} = 3\nm² = 4\nC_ = 9\n"
    assert read(printout, pattern) == float(re.findall(pattern, printout)[-1])


def test_what_re_refuses_is_refused():
    with pytest.raises(ValueError, match="not a regular expression"):
        Pattern(r"\p{L} = (\S+)")


def test_a_pattern_can_be_sent_to_workers_and_used_by_several_at_once():
    pattern = pickle.loads(pickle.dumps(Pattern(NUMERIC)))
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(lambda k: pattern.find(f"f = {k}", False, False)[0].value, range(40))
    assert list(found) == [str(k) for k in range(40)]
