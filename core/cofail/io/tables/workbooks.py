"""The cells of an XLSX workbook, as text."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from cofail.errors import GridError
from cofail.io import text as texts
from cofail.io.archives import Unpacker, is_workbook
from cofail.io.markup import check_xml
from cofail.io.records import as_text
from cofail.io.source import File, SizeLimits
from cofail.io.tables.numbers import is_ambiguous
from cofail.io.tables.sheets import MOST_COLUMNS, Day, IsHeader, Merged, Row, Share, Sheet, Typed, from_rows, from_text

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s++ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")


def read(file: File, limits: SizeLimits) -> dict[str, list[Row]]:
    """Give the rows of each sheet, by its title."""
    import openpyxl

    members = Unpacker(limits).members(file)
    for member in members:
        if member.suffix in (".xml", ".rels"):
            check_xml(member.data, f"{file.name}: {member.name}", limits)
    has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", member.data) for member in members if "sheets/" in member.name)
    # openpyxl tells of merged cells only if it loads the whole workbook, which needs many times the memory.
    merged = {member.name: _MERGED.findall(member.data) for member in members if "sheets/" in member.name}
    del members
    found = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            books = [
                openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=values, keep_links=False)
                for values in (True, False)[: 1 + has_formulas]
            ]
            for views in zip(*(book.worksheets for book in books), strict=True):
                found[views[0].title] = rows = list(_cells(views, file.name, limits))
                _fill_merged(rows, merged.get(views[0]._worksheet_path.lstrip("/"), []), file.name, limits)
    except GridError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise GridError(f"{file.name} is a damaged workbook: {error}.") from None
    return found


def sheets_of(file: File, limits: SizeLimits, is_header: IsHeader) -> list[Sheet]:
    """Give the table in a text file, or each sheet of a workbook that has content."""
    if not is_workbook(file):
        return [from_text(file, limits, is_header)]
    book = {title: rows for title, rows in read(file, limits).items() if any(any(cells) for _, cells in rows)}
    names = {title: f"{file.name}: {title}" if len(book) > 1 else file.name for title in book}
    return [from_rows(names[title], rows, "row", limits, is_header=is_header) for title, rows in book.items()]


def plain(book: Mapping[str, list[Row]]) -> dict[str, list[list[str]]]:
    """Give each sheet that a program wrote as its header, followed by rows of the same width."""
    filled = {title: [cells for _, cells in rows if any(cells)] for title, rows in book.items()}
    return {
        title: [(cells + [""] * len(rows[0]))[: len(rows[0])] for cells in rows]
        for title, rows in filled.items()
        if rows
    }


def _cells(views: tuple[Any, ...], name: str, limits: SizeLimits) -> Iterator[Row]:
    """The first view has the values. A second view, if there is one, has the formulas."""
    total = 0
    for view in views:
        view.reset_dimensions()  # some programs state them wrongly
    for number, rows in enumerate(zip(*(view.iter_rows() for view in views), strict=True), 1):
        total += len(rows[0]) + 1
        limits.count(max(total // 50, number // 2), name)
        cells = list(map(_shown, rows[0]))
        for k, (cell, formula) in enumerate(zip(rows[0], rows[-1], strict=True)):
            # A program that wrote a formula without working it out leaves what looks like an empty cell.
            if cell.value is None and formula.value is not None and cell.data_type != "str":
                cells[k] = f"{formula.value} (a formula with no saved value)"
        yield number, cells


def _shown(cell: Any) -> str:
    if isinstance(cell.value, date) and "h" not in (cell.number_format or "").lower():
        return Day(as_text(cell.value))
    return Share(as_text(cell.value)) if _is_share(cell) else _text(cell.value)


def _is_share(cell: Any) -> bool:
    """A percent sign in quotes or after a backslash is only a text beside the number."""
    if type(cell.value) not in (int, float) or "%" not in (shown := cell.number_format or ""):
        return False
    return "%" in re.sub(r'"[^"]*"|\\.', "", shown)


def _text(value: object) -> str:
    if not isinstance(value, str):
        return as_text(value)
    text = texts.plain(value).strip()
    return Typed(text) if is_ambiguous(text) else text


def _fill_merged(rows: list[Row], ranges: list[bytes], name: str, limits: SizeLimits) -> None:
    """A workbook stores a merged value in its first cell only. Repeat the value in the other cells."""
    from openpyxl.utils import range_boundaries

    total = 0
    for text in ranges:
        left, top, right, bottom = range_boundaries(text.decode())
        if not (0 < top <= len(rows) and left <= len(rows[top - 1][1]) and (value := rows[top - 1][1][left - 1])):
            continue
        right, covered = min(right, MOST_COLUMNS), rows[top - 1 : bottom]
        limits.count((total := total + len(covered) * right) // 50, name)
        for _, cells in covered:
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [value if isinstance(value, Typed) else Merged(value)] * (right - left + 1)
