"""A sheet of an .xlsx workbook as CSV, with a line for each of its rows."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice, repeat
from typing import Any

from .._wording import listed, logger, quoted
from ..variables.names import fold, tidy

_ROWS_SEARCHED = 50


def sheet_as_csv(name: str, data: bytes, names: Sequence[str], limit: int) -> bytes:
    """The first visible sheet that has the most of these names.

    Raises:
        ValueError: It is no workbook, or unpacks to more than `limit` bytes.
    """
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles.
            if sum(member.file_size for member in archive.infolist()) > limit:
                raise ValueError(f"it unpacks to more than {limit // 2**20:,} MiB")
            is_stale = _awaits_calculation(archive)
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            title = _choose(name, values, {fold(tidy(each)) for each in names})
            out = io.StringIO()
            for cells, written in zip(
                _rows(values[title]), _formulas(formulas[title]), strict=True
            ):
                texts = map(_cell, cells, written, repeat(is_stale))
                csv.writer(out, lineterminator="\n").writerow(texts)
                if out.tell() > limit:
                    raise ValueError(f"its sheet takes more than {limit // 2**20:,} MiB")
            return out.getvalue().encode()
    except Exception as error:  # A damaged file can fail anywhere in the parsers.
        raise ValueError(
            f"{name} is not a readable .xlsx workbook ({error}): save it as one, or as CSV"
        ) from None


def _choose(name: str, workbook: Any, names: set[str]) -> str:
    found = {}
    for sheet in workbook.worksheets:
        if sheet.sheet_state == "visible":
            rows = islice(_rows(sheet), _ROWS_SEARCHED)
            counts = (len(names & {fold(tidy(str(cell.value))) for cell in row}) for row in rows)
            found[sheet.title] = max(counts, default=-1)
    best, *others = (title for title, count in found.items() if count == max(found.values()))
    if others and found[best] > 0:
        unread = listed([quoted(title) for title in others])
        logger.warning(f"{name}: read the sheet {quoted(best)} alone, and not {unread}")
    return str(best)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs record a wrong size.
    yield from sheet.iter_rows()


def _formulas(sheet: Any) -> Iterator[list[str]]:
    """Each cell's formula, or "". An array formula is written in the first cell of its range."""
    from openpyxl.utils import range_boundaries

    ranges = []
    for number, cells in enumerate(_rows(sheet), 1):
        formulas = [""] * len(cells)
        for k, cell in enumerate(cells):
            if cell.data_type == "f":
                formulas[k] = "=" + str(getattr(cell.value, "text", cell.value)).removeprefix("=")
                if reference := getattr(cell.value, "ref", None):
                    ranges.append((range_boundaries(reference), formulas[k]))
        ranges = [each for each in ranges if each[0][3] >= number]
        for (left, _, right, _), formula in ranges:
            formulas[left - 1 : right] = [formula] * len(formulas[left - 1 : right])
        yield formulas


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """A library that writes formulas asks the spreadsheet to compute them, and stores 0 or none."""
    name = "xl/workbook.xml"
    settings = archive.read(name) if name in archive.namelist() else b""
    return re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings) is not None


def _cell(cell: Any, formula: str, is_stale: bool) -> str:
    value = cell.value
    is_missing = value is None and cell.data_type != "str"  # That type is a computed "".
    if formula and (is_missing or (is_stale and value == 0)):
        return formula  # It must pass neither for a result nor for a failed evaluation.
    if value is None:
        return ""
    if isinstance(value, float) and "e" not in repr(value):
        return f"{value!r}e0"  # Which leaves no doubt that the point is decimal.
    return " ".join(str(value).split())
