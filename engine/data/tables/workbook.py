"""Excel and OpenDocument workbooks: the sheet that holds the data, as rows."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from math import prod
from typing import IO, Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from engine.data import limits
from engine.data.record import Question, Record, listed
from engine.data.sources import File, open_zip
from engine.data.tables.grid import Row
from engine.data.tables.numbers import looks_numeric
from engine.data.tables.table import require_size
from engine.data.words import find_name
from engine.errors import InputError

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>/]*>""")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(|-row|-cell)([ /][^>]*|)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_LONGEST_TAG = 1000  # bytes carried over, since a block may end inside a tag
_SAMPLE_ROWS = 200
_WORDS_TO_A_NUMBER = 10  # in weighing a sheet, so that a codebook does not outweigh its data


def sheet_rows(file: File, record: Record) -> Iterator[Row]:
    if file.head(2) == b"PK":
        archive = open_zip(file)
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with archive.open(name) as stream:
                    _require_span(*_excel_extent(stream))
            elif name == "content.xml":
                with archive.open(name) as stream:
                    _require_span(*_open_document_extent(stream))
    book = CalamineWorkbook.from_filelike(io.BytesIO(file.content()))
    sheet = _chosen_sheet(book, file.name, record)
    require_size(sheet.height, sheet.width)
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [cell if type(cell) in (str, float) else _plain(cell) for cell in cells]


def _plain(cell: Any) -> str | float:
    return float(cell) if type(cell) is int else str(cell)


def _require_span(rows: int, columns: int) -> None:
    """The library allocates the rectangle around all cells, however few they are."""
    advice = "Look for a stray cell far below or to the right of the data."
    limits.require(rows * columns, limits.TABLE_CELLS, "Cells that a sheet spans", advice)


def _excel_extent(stream: IO[bytes]) -> tuple[int, int]:
    rows, columns, tail = 0, 0, b""
    while block := stream.read(1 << 22):
        if cells := _FILLED_CELL.findall(tail + block):
            rows = max(rows, *(int(row) for _, row in cells))
            last = max({letters for letters, _ in cells}, key=lambda each: (len(each), each))
            columns = max(columns, sum((c - 64) * 26**p for p, c in enumerate(last[::-1])))
        tail = block[-_LONGEST_TAG:]
    return rows, columns


def _open_document_extent(stream: IO[bytes]) -> tuple[int, int]:
    """The widest-spanning sheet's. Rows and cells give no address, only how often they repeat."""
    extents, row, column, tail = [(0, 0)], 0, 0, b""
    while block := stream.read(1 << 22):
        text, _, tail = (tail[-_LONGEST_TAG:] + block).rpartition(b">")
        for kind, attributes in _ODS_TAG.findall(text + b">"):
            repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
            if not kind:
                extents.append((0, 0))
                row = 0
            elif kind == b"-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value-type" in attributes:
                    extents[-1] = row, max(extents[-1][1], column)
    return max(extents, key=prod)


def _chosen_sheet(book: Any, name: str, record: Record) -> Any:
    listing = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = record.choices["sheet"] = [each.name for each in listing]
    if asked := record.options.sheet:
        sheet = book.get_sheet_by_name(find_name(asked, names, "sheet", "sheet"))
        if not _weight(sheet):
            raise Question(f'The sheet "{asked}" is empty.', "sheet", names)
        return sheet
    visible = [each.name for each in listing if each.visible == SheetVisibleEnum.Visible]
    weights = {each: _weight(book.get_sheet_by_name(each)) for each in visible}
    filled = sorted((each for each in visible if weights[each]), key=lambda each: -weights[each])
    if not filled:
        raise InputError(f"Every sheet of {name} is empty.")
    if len(filled) > 1 and weights[filled[0]] < 2 * weights[filled[1]]:
        raise Question(f"Which sheet of {name} holds the data: {listed(filled)}?", "sheet", filled)
    text = f'The sheet "{filled[0]}" was read'
    text += f", not the smaller {listed(filled[1:])}." if filled[1:] else "."
    record.guess("sheet", filled[0], text, usual=len(names) == 1)
    return book.get_sheet_by_name(filled[0])


def _weight(sheet: Any) -> float:
    """Roughly how much data it holds."""
    if sheet.start is None:
        return 0
    rows = list(islice(sheet.iter_rows(), sheet.start[0], sheet.start[0] + _SAMPLE_ROWS))
    cells = [cell for row in rows for cell in row if str(cell).strip()]
    numbers = sum(not isinstance(cell, str) or looks_numeric(cell) for cell in cells)
    return (numbers + len(cells) / _WORDS_TO_A_NUMBER) * sheet.height / max(len(rows), 1)
