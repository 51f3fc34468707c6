import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltppm_ask_tell.tables import selectors
from ltppm_ask_tell.tables.annotations import value_and_unit
from ltppm_ask_tell.tables.printouts import Reader
from ltppm_ask_tell.variables.outputs import NamedOutputs
from ltppm_ask_tell.variables.units import convert


@pytest.fixture
def read(tmp_path):
    def read(content, *names, recorded=(), **patterns):
        (tmp_path / "out").write_text(content, encoding="utf-8")
        outputs = NamedOutputs(
            [*names, *(name for name in patterns if name not in recorded)], [], recorded
        )
        row, units, _ = Reader(outputs, [], read=patterns).read(tmp_path / "out")
        return [(v, units[n]) if units[n] else v for n, v in zip(outputs.names, row, strict=True)]

    return read


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *((text, "") for text in ("5", "5;", "5 converged", "5 (stalled)", "5 at= 3", "5 [-]")),
        *(
            (text, "")
            for text in ("5 FROM 0 TO 0.002", "5 AT 0.001", "5 (3 iterations)", "5, 12 iterations")
        ),
        *((text, "") for text in ("5 # 3 tries", "5 targ= 2 trig= 1", "5 ± 0.1", "5 <-- best")),
        *((text, "") for text in ("5,b=2", "5 \x1b[0m", "5 status: ok", "5 converged 3 times")),
        *(
            (text, "mm")
            for text in ("5mm", "5 mm.", "5 [mm]", "5 (in mm)", "5 +- 1 mm", "5 mm @ tip")
        ),
        *((text, "mm") for text in ("5 mm at node 7", "5 mm (converged)", "5 (max) mm")),
        *((text, "mm") for text in ("5 mm in element 4", "5 mm: ok", "5 mm < 9")),
        *((text, "mm") for text in ("5 mm wing mass = 3", "5 mm (limit 9)", "5 mm, b = 2")),
        ("5, load factor = 1/10", ""),
        *((text, "?mm") for text in ("5 # mm at tip", "5, mm", "5 units = mm", "5 (max, mm)")),
        *((text, "?mm") for text in ("5 at node 3 in mm", "5 at step 3 [mm]")),
        *((text, "") for text in ("5 # safety factor", "5 # see run.log", "5 at 10s", '5 "ok"')),
        *((text, "") for text in ("5 took 3.2 s", "5 ...done", "5 (5000 ms)")),
        ("5 (tip) [mm]", "tip mm"),
        ("5 kg CO2e", "kg CO2e"),
        ("5 in", "in"),
        ("5 at t = 2", ""),
        ("5 mm at t = 2 s (100 Hz)", "mm"),
        ("5 h = 0.1 s", "?h"),
        ("5 t = 2 g = 9.8", ""),
        ("5 as", "as"),
        ("5 in 12 steps", "?in"),
        ("5 in at node 3", "in"),
        ("5 lbf in", "lbf in"),
        ("5 N m", "N m"),
        ("5 W / (m K)", "W/(m K)"),
        ("5 1/s", "1/s"),
        ("5 deg C", "deg C"),
        ("5 widgets", "widgets"),
    ],
)
def test_what_follows_a_value_is_a_unit_or_harmless(text, unit):
    assert value_and_unit(text, False) == ("5", unit)


@pytest.mark.parametrize(
    "rest",
    [
        *("130 260", ", 130", "; 130", "| 130", "-> 130", "to 130", "200", "ft 3 in", "h 30 min"),
        *(
            "x 10^3",
            "x10^3 kg",
            "* 1000",
            "\N{MULTIPLICATION SIGN}10⁻³",
            "/ 3",
            "mm / 1000",
            "max (1e-3 m)",
            "+ 3j",
            "^2",
        ),
        *("E+03", "e-5", "D-3 mm", "million", "in thousands", "mm (x1000)", "(1000 kg)", "(1e3)"),
        *(
            "(in 1000s)",
            "# scaled by 1e-3",
            "(0.001 m)",
            "(in units of 1e3)",
            "(000s)",
            "million b = 2",
        ),
        "results_of_the_final_load_case_number.v12+",
        *("N (per m)", "as percent", "'", "mm 130 mm", "# x 1e3"),
    ],
)
def test_what_may_change_a_value_is_refused(rest):
    with pytest.raises(ValueError, match="may change its value"):
        value_and_unit(f"120 {rest}", False)


HARMLESS = ["converged", "(stalled)", "ok", "max", "(3 iterations)", "*"]
CHANGING = ["130", "-2.5", "x 10^3", "million", "kN", "Kohm", "N-mm", "%", "k", "furlongs", "[ms]"]


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(HARMLESS), max_size=2),
    st.sampled_from(CHANGING) | st.from_regex(r"[A-Z]{1,2}[a-z]{0,3}[qxz]", fullmatch=True),
    st.lists(st.sampled_from([*HARMLESS, "at node 7", ", b = 2", "# note"]), max_size=2),
)
def test_no_word_that_could_change_a_value_is_dropped_in_silence(before, word, after):
    if word.lower() == "max":
        return
    try:
        _, unit = value_and_unit(" ".join(["120", *before, word, *after]), False)
    except ValueError:
        return
    assert word.strip("[]") in unit


@settings(max_examples=300)
@given(st.text("mKs 019.,;:=()[]*/^-+#e%°x", max_size=14), st.sampled_from(["m", "K", "dB", "%"]))
def test_any_text_after_a_value_is_read_or_refused(rest, to):
    try:
        value, unit = value_and_unit(f"7 {rest}", False)
    except ValueError as error:
        assert "may change its value" in str(error)
    else:
        assert value == "7"
        assert isinstance(convert(7.0, unit, to), float | None)


@pytest.mark.parametrize(
    ("value", "unit", "to", "expected"),
    [
        (4.7, "Kohm", "ohm", 4700),
        (25, "Celsius", "K", 298.15),
        (25, "deg C", "K", 298.15),
        (2, "Volts", "mV", 2000),
        (1500, "N-mm", "N*m", 1.5),
        (1500, "N.mm", "N m", 1.5),
        (5, "mW/(m*K)", "W/m/K", 0.005),
        (5, "mW/m·K", "W/m/K", 0.005),
        (5, "kg m-3", "g/m³", 5000),
        (36, "km per hour", "m/s", 10),
        (2, "degC/W", "K/W", 2),
        (30, "dBm", "W", 1),
        (1, "MOhm", "ohm", 1e6),
        *((1, *pair, None) for pair in (("V/V", "dB"), ("dB", "%"), ("dB/m", "dB/km"))),
        *((1, *pair, None) for pair in (("dBm/Hz", "W/Hz"), ("Δ°C", "degC"), ("MOHM", "ohm"))),
        *((1, *pair, None) for pair in (("J/kg h", "J/kg s"), ("rpm", "Hz"), ("m**9**9", "m"))),
    ],
)
def test_a_unit_is_converted_rightly_or_not_at_all(value, unit, to, expected):
    assert convert(value, unit, to) == (expected and pytest.approx(expected, rel=1e-12))


def test_every_pair_of_a_line_is_read_and_one_that_begins_a_line_goes_first(read):
    assert read("Cm = -0.1013  CD = 0.01479   =>  CDf = 0.005", "Cm", "CD") == [-0.1013, 0.01479]
    assert read("a=1,b=2 kg c = 3", "a", "b", "c") == [1, (2, "kg"), 3]
    assert read("cost = 5\nbest = 3 cost = 9", "cost") == [5]


@pytest.mark.parametrize("line", ["Total mass = 1.5", "a = 1 wing mass = 1.5", "tail: mass = 1.5"])
def test_a_name_that_is_part_of_a_longer_one_is_not_read_and_the_way_is_shown(read, line):
    with pytest.raises(ValueError, match=r"no line that gives 'mass'.*give --read 'mass=") as error:
        read(line, "mass")
    assert read(line, mass=str(error.value).partition("'mass=")[2][:-1]) == [1.5]


def test_a_pattern_gives_its_last_match_with_the_unit_that_follows(read):
    printout = "t is 3 ns\nt is 980 ps\nrow 1.5 2.5 3.5\nlife = 2\nprice 7 before tax"
    found = read(
        printout, "life", t=r"t is (\S+)", u=r"^row \S+ (\S+)", p=r"price (\S+) before tax"
    )
    assert found == [2, (980, "ps"), 2.5, 7]
    assert read("t is 980 ps", t=r"is (\d+) ps") == [(980, "ps")]
    assert math.isnan(read("a = 1", "a", recorded=["r"], r="never (.)")[1])


@pytest.mark.parametrize(
    ("printout", "pattern", "message"),
    [
        ("v 1.5e-05", r"v ([\d.]+)", "only a part of a number"),
        ("v 1.5", r"v (\d+)", "only a part of a number"),
        ("v 12.5", r"v.*(\d\.\d)", "only a part of a number"),
        ("v -1.5", r"([\d.]+)", "only a part of a number"),
        ("v 1.5 x 10^3", r"v (\S+)", "may change its value"),
        ("v 1 2", r"v (.*)", "may change its value"),
        ("v \N{MINUS SIGN}5", r"([\d.]+)", "only a part of a number"),
        ("v 1.5-100", r"v ([\d.]+)", "only a part of a number"),
        ("v 1,234.5", r"([\d.]+)$", "only a part of a number"),
        ("v 5 million", r"v (\S+).*", "may change its value"),
        ("v 5 at the tip, in thousands", r"v (\S+)", "may change its value"),
        ("v 1 h 30 min", r"v (\S+)", "may change its value"),
        ("i v w\n1 2 3\n2 ERR ERR", "column:v", "is not a number"),
        ("i v w\n1 2 3\n1.0-2.0-3.0", "column:v", "line 3 has 1 cells"),
        ("bar v\na 2\n---\nsum 9", "column:v", "may or may not be a row"),
        ("i,v\n,1e-3 m\n5,6", "column:v", "may change its value"),
        ('[\n {"a": 1},\n {"a": 2},', "json:a", "is broken"),
        ("v ****", r"v (\S+)", "is not a number"),
        ("v", r"v(\d*)", "it is empty"),
        ("w 1", r"v (\S+)", "nothing matches"),
        ("v 1", r"v \S+", "must have one group"),
        ("v 1", r"v (\S+", "not a regular expression"),
        ("t v\n1 2\n3", "column:v", "line 3 has 1 cells"),
        ("t v\n1 2\n3 ****", "column:v", "is not a number"),
        ("t v\n", "column:v", "no table with rows"),
        ('{"a": {"b": 1}}', "json:a.c", "no key 'c' among 'b'"),
        ('{"a": [1]}', "json:a", "not to a number"),
        ('{"a": [1]}', "json:a[1]", "no element 1"),
        ('{"a": 1}\n{"a": 2', "json:a", "from line 2 on is broken"),
        ("{}", "json:a[x]", "is not a path"),
    ],
)
def test_a_selector_refuses_what_is_in_doubt(read, printout, pattern, message):
    with pytest.raises(ValueError, match=message):
        read(printout, v=pattern)


@pytest.mark.parametrize(
    ("printout", "pattern", "expected"),
    [
        *((f"v 2 {rest}", r"v (\S+)", (2, "ms")) for rest in ("± 1 ms", "ms < 9", "ms (limit 9)")),
        ("v 2 ms 7 8", r"v (\S+)", (2, "ms")),
        ("1,2,3", r"^\d+,(\d+),", 2),
        *(
            (f"i v w\n1 2 3\n{footer}", "column:v", 2)
            for footer in (
                "Took 3.2 seconds",
                "---\nsum 9 9",
                "Best v found\nafter 12 steps",
                "#2 4 4",
            )
        ),
        ("i v [mm]\n1 2", "column:v", (2, "mm")),
        ("iter  max stress\n1  2", "column:max stress", 2),
        ('{"a": 1}\n[INFO] {"a": 3} {"a": 2}', "json:a", 2),
        ("[2, 3]\n[12] done", "json:[0]", 2),
    ],
)
def test_a_selector_takes_nothing_for_its_value_that_is_not(read, printout, pattern, expected):
    assert read(printout, v=pattern) == [expected]


@pytest.mark.parametrize(
    ("printout", "message"),
    [
        ("iter=1 f=3 g=4\nFinal: f=1 g=2", "line 2: this may or may not give a later 'f'"),
        ("f = 1  g = 4\nf = 2 (ok) g = 5", "line 2: this may or may not give a later 'g'"),
        ("g = 1\nf = 120\n    130\n    260", "more numbers stand below it"),
    ],
)
def test_a_value_that_may_be_stale_or_one_of_several_is_refused(read, printout, message):
    with pytest.raises(ValueError, match=message):
        read(printout, "f", "g")


def test_a_slow_pattern_is_given_up(read, monkeypatch):
    monkeypatch.setattr(selectors.matching, "SECONDS_FOR_A_PATTERN", 0.05)
    with pytest.raises(ValueError, match=r"took over 0\.05 s"):
        read("a" * 5000 + "!", v=r"(?:a|aa)+(\d|$)")
    monkeypatch.undo()
    assert read("v 1", v=r"v (\S+)") == [1]


@pytest.mark.parametrize(
    "printout",
    [
        "solving\n  t    v\n ---  ---\n  s    mm\n  0  1.0\n  1  2.5\nDone in 3 s\n",
        "t,v\n0,9\n\nagain\nt,v\ns,[mm]\n0,1\n1,2.5\n\np,q\n7,7\n",
        "| t | v |\n|---|---|\n| s | mm |\n| 1 | 2.5 |\n",
    ],
)
def test_the_last_row_of_the_last_table(read, printout):
    assert read(printout, sag="column:v") == [(2.5, "mm")]


def test_nested_json_and_several_rows_are_refused_with_the_way_to_read_them(read):
    with pytest.raises(ValueError, match=r"no key named 'v'.*json:PATH"):
        read('{"results": {"v": 1}}', "v")
    with pytest.raises(ValueError, match=r"2 rows of results; expected one.*'v=column:v'"):
        read("t,v\n0,1\n1,2\n", "v")


def test_a_path_into_the_last_json_among_other_text(read):
    printout = '[info] start\n{"r": {"m": 9}}\n{\n "r": {"m": 1.500, "f.1": [3, "4 Hz"]}\n}\nbye'
    assert read(printout, m="json:r.m", f='json:r["f.1"][-1]') == [1.5, (4, "Hz")]
