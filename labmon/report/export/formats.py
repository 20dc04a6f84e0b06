"""Writes a table a row at a time. Users' text never becomes a spreadsheet's formula."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import Any, BinaryIO

from labmon.report.export.tables import Table

XLSX_ROWS = 1_048_576  # in one sheet, with its heading
_XLSX_CHARACTERS = 32_767  # in one cell
_CUT = " [cut short]"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_ROWS_BETWEEN_NEWS = 2000

Rows = Iterator[Sequence[Any]]

_encode = json.JSONEncoder(allow_nan=False).encode


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return _encode(value) if isinstance(value, dict) else value


def _write_csv(name: str, table: Table, rows: Rows, out: BinaryIO) -> None:
    pending = chain([table.columns], rows)
    while piece := list(islice(pending, _ROWS_BETWEEN_NEWS)):
        text = io.StringIO()
        csv.writer(text).writerows([map(_csv_cell, row) for row in piece])
        out.write(text.getvalue().encode(errors="replace"))


def _write_json(name: str, table: Table, rows: Rows, out: BinaryIO) -> None:
    out.write(b"[")
    for number, row in enumerate(rows):
        record = _encode(dict(zip(table.columns, row, strict=True)))
        out.write(f"{',' if number else ''}\n{record}".encode())
    out.write(b"\n]\n")


def _write_xlsx(name: str, table: Table, rows: Rows, out: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    is_time = [column in table.times for column in table.columns]

    def new_sheet() -> Any:
        number = len(book.worksheets) + 1
        sheet = book.create_sheet(name if number == 1 else f"{name} {number}")
        sheet.freeze_panes = "A2"
        for index, column in enumerate(table.columns):
            width = 24 if is_time[index] else 60 if column in ("message", "detail") else 16
            sheet.column_dimensions[get_column_letter(index + 1)].width = width
        sheet.append(list(table.columns))
        return sheet

    def cell(value: Any, time: bool) -> Any:
        if not isinstance(value, str | dict):
            return value
        if time:  # a workbook's times have no zone; these are UTC
            made = WriteOnlyCell(sheet, datetime.fromisoformat(str(value).removesuffix("Z")))
            made.number_format = "yyyy-mm-dd hh:mm:ss.000"
            return made
        text = _NOT_XML.sub("\ufffd", value if isinstance(value, str) else _encode(value))
        if len(text) > _XLSX_CHARACTERS:
            text = text[: _XLSX_CHARACTERS - len(_CUT)] + _CUT
        made = WriteOnlyCell(sheet, text)
        made.data_type = "s"
        if _FORMULA.match(text):
            made.quotePrefix = True  # so that it stays text when someone edits the cell
        return made

    sheet = new_sheet()
    for number, row in enumerate(rows):
        if number and not number % (XLSX_ROWS - 1):
            sheet = new_sheet()
        sheet.append(list(map(cell, row, is_time)))
    if (sheets := len(book.worksheets)) > 1:
        table.notes.append(f"a sheet holds {XLSX_ROWS - 1} rows, so these fill {sheets} sheets")
    book.save(out)


_WRITERS = {"csv": _write_csv, "json": _write_json, "xlsx": _write_xlsx}


def write_table(
    name: str, table: Table, kind: str, out: BinaryIO, say: Callable[[str], None]
) -> int:
    """Returns the number of rows. `say` hears of progress."""
    written = 0

    def counted_rows() -> Rows:
        nonlocal written
        for written, row in enumerate(table.rows, 1):
            if not written % _ROWS_BETWEEN_NEWS:
                say(f"{written} rows, {table.place()}".removesuffix(", "))
            yield row

    _WRITERS[kind](name, table, counted_rows(), out)
    return written
