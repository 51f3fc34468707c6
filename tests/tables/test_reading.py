import io
import math
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from ltppm_ask_tell.tables.columns import Columns
from ltppm_ask_tell.tables.numerals import Notation
from ltppm_ask_tell.tables.reading import read_table
from ltppm_ask_tell.tables.text import MAX_BYTES, Text, read_text
from ltppm_ask_tell.tables.writing import write_table

NAMES = ["id", "cost", "höhe"]
CLEAN = "id,cost,höhe\n7,1000.5,-0.25\n8,,3\n"
VALUES = [[7, 1000.5, -0.25], [8, math.nan, 3]]
SEEDED = settings(derandomize=True, deadline=None, database=None)


def read(content, names=NAMES, decimal=None, others=()):
    text = Text("t.csv", content.encode(), "utf-8", guessed=False, notation=Notation(decimal))
    return read_table(text, Columns(names, others=others)).numbers


def read_file(path, data, names=NAMES):
    path.write_bytes(data)
    return read_table(read_text(str(path), Notation(), names=names), Columns(names)).numbers


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    data = CLEAN.replace("\n", line_end).encode(encoding)
    np.testing.assert_array_equal(read_file(tmp_path / "t", data), VALUES)


@pytest.mark.parametrize(
    ("name", "encoding"), [("цена", "cp1251"), ("費用", "cp932"), ("höhe", "mac-roman")]
)
def test_another_code_page_must_be_given(tmp_path, name, encoding):
    with pytest.raises(ValueError, match=f"has no '{name}' .* give --encoding"):
        read_file(tmp_path / "t", f"{name}\n2\n".encode(encoding), [name])
    text = read_text(str(tmp_path / "t"), Notation(), encoding=encoding, names=[name])
    assert read_table(text, Columns([name])).numbers.tolist() == [[2]]


@pytest.mark.parametrize(
    "content",
    [
        "id;cost;höhe\n7;1000,5;-0,25\n8;;3\n",
        "sep=;\nid;cost;höhe\n7;1.000,5;-2,5E-01\n8;#NV;3\n;;\n",
        "id\tcost\thöhe\n7\t1000,5\t-0,25\n8\t\t3",
        "  id   cost   höhe\n---- ------ ------\n 7  1.0005D+03 -2.5d-1\n 8  NaN  3.\n",
        "# id cost höhe\n# a comment\n7.0e+00 1000.5 -.25\n8 -nan(ind) +3\n",
        ' ID , "Cost" ,\u00a0HO\u0308HE\n7.0, "1,000.5" ,\u22120.25\n8,#N/A,3\n',
        'note,höhe,id,cost,\n"two\nlines, too",-0.25,7,1000.5,\n5" pipe,3,8,inf,\n',
        "Results by id, 3 March\n\n,,\nid,cost,höhe\n\n7,1000.5,-0.25\n,,\n8,NA,3\n\x1a",
        "id,cost,höhe\n-,EUR,[mm]\n7,1000.5,(0.25)\n8,,3\n",
        ",id,cost,höhe\n0,7,1000.5,-0.25\n1,8,,3\n",
        "id,cost,höhe\n7,1000.5,-0.25\n\ufeffhöhe,id,cost\n3,8,\n",
        '// note\n{"id":7,"cost":1000.5,"höhe":-0.25}\n\n{"HÖHE": "3", "id": 8.0, "cost": null}\n',
        '[\n {"id": 7, "cost": 1000.5,\n "höhe": -0.25, "x": [{}]},{"id":8,"cost":NaN,"höhe":3}]',
    ],
)
def test_files_as_people_save_them(content):
    np.testing.assert_array_equal(read(content), VALUES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n \n", "t.csv is empty"),
        ("7,1,2\n", "line 1: expected a header with the columns 'id', 'cost', 'höhe'"),
        ("title\nid,cots,höhe\n", r"line 2: no column named 'cost' \(found 'id', 'cots'"),
        ("id,cost,Cost,höhe\n", "line 1: columns 2 and 3 are both 'cost'"),
        ("id,höhe,cost\n\n7,1,abc\n", r"line 3, column 3 \('cost'\): 'abc' is not a number"),
        ("id,cost,höhe\n7,1,5,2,5\n", "line 2, column 4: more cells than the header"),
        ("id,cost,höhe\nseven,oops,oops\n", "line 2, column 1 .*'seven' is not a number"),
        ("id,cost,höhe\n7,4.7k,1\n", "'4.7k' is not a number. For SPICE's suffixes, give --spice"),
        ("id,cost,höhe\n7,1\n", "line 2, column 3: 2 cells where the header has 3"),
        ("id cost höhe note\n7 1 2\n", "line 2, column 4: 3 cells where the header has 4"),
        ("id\t\tcost\t\thöhe\n7\t1\t\t\t2\n", "line 2, column 2: a value under no name"),
        ('id,cost,höhe,note\n7,1,2,"oops\n8,1,2,\n', "line 2: a quoted cell is not closed"),
        ("id\tcost\thöhe\n7\t1,500\t2\n", "line 2, column 2 .* could be 1500 or 1.5"),
        ("id;cost;höhe\n7;1.500;2\n", "line 2, column 2 .* could be 1.5 or 1500"),
        ('{"id":7,"cost":1,"höhe":2}\n{"id":8,"cost":1}\n', "line 2: no key named 'höhe'"),
        ('{"id":7,"cost":1,"cost":2,"höhe":2}', "keys 2 and 3 are both 'cost'"),
        ('{"id":7,"cost":true,"höhe":2}', "line 1, key 'cost': 'true' is not a number"),
        ('\n{"id":7,"cost":1,"höhe":2}\n{"id":8,', "line 3, column 9: not valid JSON"),
        pytest.param('{"id":' + "[" * 100_000, "nested too deeply", id="deep"),
        pytest.param("," * 300_000, "limit of 250,000 columns", id="wide"),
        ("id,cost,höhe\n7,1,\0\0\0", "line 2: has NUL bytes"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    "cell", ["1_000", "5%", "1.2.3", "10-100", "0x10", "****", ".", "1 2", "-"]
)
def test_near_numbers_are_not_guessed(cell):
    with pytest.raises(ValueError, match="is not a number"):
        read(f"a,b\n0.5,1\n1,{cell}\n", ["a", "b"])


@pytest.mark.parametrize(
    ("content", "decimal", "expected"),
    [
        ("a;b\n1,500;2\n", None, [1.5, 2]),
        ("a;b\n1.500;0,5\n", None, [1500, 0.5]),
        ("a;b\n1.500;0.5\n", None, [1.5, 0.5]),
        ("a,b\n1.500,2\n", None, [1.5, 2]),
        ('a,b\n"1,500",0.5\n', None, [1500, 0.5]),
        ("a;b\n1.500;2\n", ".", [1.5, 2]),
        ("a;b\n1.500;0.5\n", ",", [1500, 0.5]),
        ("a b\n0.5-100 1.0+100\n", None, [0.5e-100, 1e100]),
    ],
)
def test_the_rest_of_the_file_or_the_option_decides_the_decimal_mark(content, decimal, expected):
    assert read(content, ["a", "b"], decimal).tolist() == [expected]


def test_utf8_with_a_stray_byte_is_read_unless_that_changes_a_name(tmp_path):
    data = "cost,höhe\n1,2\n# ".encode() + b"\xff\n"
    assert read_file(tmp_path / "t", data, ["cost"]).tolist() == [[1]]
    with pytest.raises(ValueError, match="is not UTF-8, and has no 'höhe'"):
        read_file(tmp_path / "t", data, ["cost", "höhe"])


def test_letter_case_counts_where_it_tells_names_apart():
    assert read("t,T\n1,2\n", ["T", "t"]).tolist() == [[2, 1]]
    with pytest.raises(ValueError, match="no column named 't'"):
        read("id,T\n1,2\n", ["id", "t"], others=["T"])


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def test_a_workbooks_sheet_is_found_by_its_header_and_its_numbers_are_exact(tmp_path):
    rows = [["Results"], [], NAMES, [None, "EUR", "mm"], [7, 1.125, "-0,25"], [8, None, 3]]
    data = workbook(notes=[["cost", "is in EUR"]], results=rows)
    np.testing.assert_array_equal(read_file(tmp_path / "t", data), [[7, 1.125, -0.25], VALUES[1]])
    with pytest.raises(ValueError, match=r"line 7, column 2 .*'=B5\*2' is not a number"):
        read_file(tmp_path / "t", workbook(results=[*rows, [9, "=B5*2", 1]]))


def test_oversized_and_binary_files_are_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="larger than the limit of 1,024 MiB"):
        read_text(str(tmp_path / "huge"), Notation())
    with pytest.raises(ValueError, match="limit of 2,000,000 lines"):
        read_file(tmp_path / "long", b"\n" * 2_000_001)
    with pytest.raises(ValueError, match=r"not a readable \.xlsx workbook"):
        read_file(tmp_path / "book.xlsx", b"PK\x03\x04...")


@SEEDED
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), max_size=4),
    st.sampled_from(["csv", "jsonl"]),
)
def test_numbers_and_awkward_names_round_trip_exactly(rows, form):
    names, rows, out = ["=cost", 'a "b", c;d', "#1"], [(1.234, -0.0, 5e-324), *rows], io.StringIO()
    write_table(out, form, names, map(list, rows))
    assert read(out.getvalue(), names).tobytes() == np.array(rows).tobytes()


@SEEDED
@given(
    st.sampled_from(["", "a,b\n", "a b\n", '{"a":']), st.text('ab01.,;\t "#{}[]:eD-\n', max_size=30)
)
def test_any_text_gives_a_table_or_names_the_file(start, rest):
    try:
        assert read(start + rest, ["a", "b"]).shape[1] == 2
    except ValueError as error:
        assert str(error).startswith("t.csv")


def test_a_formula_that_was_never_computed_is_refused_and_a_computed_blank_is_empty(tmp_path):
    def written(*result):
        with xlsxwriter.Workbook(out := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, NAMES)
            sheet.write_row(1, 0, [7, None, 0])
            sheet.write_formula(1, 1, "=A2*2", None, *result)
        return out.getvalue()

    with pytest.raises(ValueError, match=r"'=A2\*2' is not a number, but a formula that was never"):
        read_file(tmp_path / "t", written())
    assert read_file(tmp_path / "t", written(14)).tolist() == [[7, 14, 0]]
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        book.add_worksheet().write_row(0, 0, ["note", *NAMES])
        book.worksheets()[0].write_array_formula("A2:D2", "{=F2:I2}")
    with pytest.raises(ValueError, match="a formula that was never computed"):
        read_file(tmp_path / "t", out.getvalue())
    # As Excel saves a formula whose result is "".
    with (
        zipfile.ZipFile(io.BytesIO(written("?"))) as old,
        zipfile.ZipFile(tmp_path / "x", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>?</v>", b"<v></v>"))
    blank = read_file(tmp_path / "t", (tmp_path / "x").read_bytes())
    np.testing.assert_array_equal(blank, [[7, math.nan, 0]])
