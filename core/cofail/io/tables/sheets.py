"""Cells as text, under a header, from delimited text or a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import PurePosixPath

from cofail.errors import GridError
from cofail.io.source import File, SizeLimits
from cofail.io.tables.roles import header_of, recognised
from cofail.io.text import count_lines, decode, delimiter_fit, find_delimiter, plain

Row = tuple[int, list[str]]
"""Its line or row in the file, and its cells."""

_DELIMITERS = ",;\t| "
_LOOK_AT = 60
_WIDE = 20
"""In a table of more columns most cells repeat, so equal cells share their memory."""
MOST_COLUMNS = 1000
_SETTING = re.compile(
    r"#?\s*(unit|flow|potential|supply|demand|decimal|base|hours per row)(?: mva)?\s*[:=]\s*(\S.{0,39})", re.IGNORECASE
)
_UNIT = re.compile(
    r"[-–]?|[(\[][^()\[\]]*[)\]]|[kKMG]?(?:Wh?|VA|[Vv][Aa][Rr]|VAr)|k?[VA]|p\.?u\.?|(?:m?Ω|m?[Oo]hms?|[µμ]S|nF|mH)(?:/\w+)?|k?m|deg|rad|°|%|UTC"
)
"""A row of only these, under the header, gives its units."""
_UNIT_ABOVE = re.compile(rf"(?:in )?({_UNIT.pattern})|.*[(\[]([^()\[\]]*)[)\]]|.* in (\S+)")
_NUMBER = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?")


IsHeader = Callable[[list[str]], bool]


class Merged(str):
    """The text of a cell that is merged with other cells."""


class Typed(str):
    """A workbook's cell that holds a text such as 1.500, and not a number."""


class Day(str):
    """A workbook's cell that is shown as a date with no time of day."""


class Share(str):
    """A workbook's cell that is shown as 95%, and holds 0.95."""


@dataclass
class Sheet:
    name: str
    header: list[str]
    rows: list[Row]
    """Each as wide as the header."""
    line_word: str = "line"
    delimiter: str = ""
    settings: dict[str, str] = field(default_factory=dict)
    """From lines such as `# unit: L/s` above the header."""
    titles: list[str] = field(default_factory=list)
    """The other texts above the header."""
    notes: list[str] = field(default_factory=list)
    fault: str = ""
    """What stops it from being used. A table that is not used may have one."""

    @property
    def stem(self) -> str:
        return (self.name.rpartition(": ")[2] if self.line_word != "line" else PurePosixPath(self.name).stem).lower()

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.line_word} {row[0]}"

    def column(self, at: int) -> Iterator[str]:
        return (cells[at] for _, cells in self.rows)


def from_text(file: File, limits: SizeLimits, is_header: IsHeader | None = None) -> Sheet:
    limits.count(count_lines(file.data), file.name)
    text = decode(file.data)
    if "\0\0\0" in text:  # a lone one only pads a name
        raise GridError(f"{file.name} is not a text file, or is damaged.")
    text = plain(text)
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))
    delimiter = find_delimiter(text, recognised, _DELIMITERS)
    limits.count(text.count(delimiter) // 50 * (delimiter != " "), file.name)
    try:
        sheet = from_rows(
            file.name,
            _split(text, delimiter),
            "line",
            limits,
            ended=text.endswith("\n"),
            is_header=is_header,
        )
    except csv.Error as error:
        return Sheet(
            file.name, [], [], fault=f"{file.name}: {error}. A quotation mark may be left open, or the file cut short."
        )
    sheet.delimiter = delimiter
    return sheet


def looks_like_table(file: File) -> bool:
    """Judge a file whose name does not say that it is a table."""
    text = decode(file.head)
    fits = [delimiter_fit(text, delimiter, recognised) for delimiter in _DELIMITERS] if "\0" not in text else []
    return any(known or (regular > 1 and file.suffix in (".txt", ".dat")) for known, regular in fits)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = chain.from_iterable(map(io.StringIO, _pieces(text)))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if cells and cells[-1].count("\n") > 1 and text.count('"') % 2:
            raise csv.Error(f"the cell that ends at line {reader.line_num} runs over several lines")
        yield reader.line_num, [cell.strip() for cell in cells]


def _pieces(text: str) -> Iterator[str]:
    """Cut a text after some of its lines, since StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 2**18) + 1 or len(text)
        yield text[start:stop]
        start = stop


def from_rows(
    name: str,
    rows: Iterable[Row],
    line_word: str,
    limits: SizeLimits,
    *,
    ended: bool = True,
    is_header: IsHeader | None = None,
) -> Sheet:
    """`is_header` recognises the header of a table that holds neither links nor nodes."""
    filled = (without_spread_text(row) for row in rows if any(row[1]) and not row[1][0].startswith("```"))
    top = list(islice(filled, _LOOK_AT))
    if not top:
        return Sheet(name, [], [], line_word, fault=f"{name} is empty.")
    scores = [recognised(cells) * (sum(map(bool, cells)) > 1) for _, cells in top]
    widths = [sum(map(bool, cells)) for _, cells in top]
    usual = Counter(widths).most_common(1)[0][0]
    at = scores.index(max(scores)) if max(scores) > 1 else next(k for k, n in enumerate(widths) if n >= usual)
    at = next((k for k, (_, cells) in enumerate(top) if is_header and is_header(cells)), at)
    header = top[at][1]
    while not header[-1]:
        header = header[:-1]
    if top[at + 1 :] and all(_UNIT.fullmatch(cell) or cell in header for cell in top[at + 1][1]):
        units = ["" if cell in header else cell.strip("[]()-– ") for cell in top[at + 1][1]]
        header = _with_units(header, units)
        del top[at + 1]
    sheet = Sheet(name, [], [], line_word)
    for number, (_, cells) in enumerate(top[:at], 1):
        if found := _SETTING.fullmatch(" ".join(filter(None, cells))):
            sheet.settings[found[1].lower()] = found[2].strip()
            continue
        sheet.titles += filter(None, cells)
        if number == at:
            header = _with_units(header, [_unit_above(cell) if k else "" for k, cell in enumerate(cells)])
    sheet.header = header[:MOST_COLUMNS]
    width, short, last = len(sheet.header), list[int](), None
    if len(header) > MOST_COLUMNS:
        sheet.fault = f"{name} has more than the limit of {MOST_COLUMNS:,} columns."
        return sheet
    known: dict[str, str] = {}
    in_percent = [k for k, title in enumerate(sheet.header) if re.search("(?i)%|percent|prozent", title)]
    for last in chain(top[at + 1 :], filled):
        line, cells = last
        is_comment = cells[0].startswith("#") and (len(cells) < width or not any(cells[1:]) or _is_prose(cells))
        if is_comment or cells[:width] in (header, top[at][1][:width]):
            continue
        if any(cells[width:]):
            sheet.fault = sheet.fault or (
                f"{sheet.place(last)} has more cells than the header's {width}. "
                "Name every column, and quote a cell that holds the separator, such as a decimal comma."
            )
        if len(cells) < width and line_word == "line":
            short.append(line)
        if width > _WIDE and line_word == "line":
            cells = list(map(known.setdefault, cells, cells))
        sheet.rows.append((line, cells := cells[:width] + [""] * (width - len(cells))))
        for k in in_percent:
            if isinstance(cells[k], Share):
                cells[k] = f"{100 * float(cells[k]):.12e}"
        limits.count(len(sheet.rows) * max(width, 50) // 50, name)
    sheet.fault = sheet.fault or _doubt_about_hashes(sheet)
    if last and not ended:
        if short[-1:] == [last[0]]:
            sheet.fault = (
                sheet.fault
                or f"{sheet.place(last)} stops after {len(last[1])} of {width} cells: the file may be cut short."
            )
        sheet.notes.append(
            f"The last line of {name} is not ended. If the file was cut short, links or digits are missing."
        )
    if short:
        sheet.notes.append(
            f"{name} has {len(short):,} short lines, from line {short[0]}. Their missing cells count as empty."
        )
    return sheet


def without_spread_text(row: Row) -> Row:
    """A title or a remark that is merged across the table is one cell, and not a value of each column."""
    first, *rest = row[1]
    return (row[0], [first]) if isinstance(first, Merged) and all(cell in (first, "") for cell in rest) else row


def _unit_above(cell: str) -> str:
    """Find the unit in a cell above the header, such as "kW" or "Power (kW)"."""
    found = _UNIT_ABOVE.fullmatch(cell)
    unit = next(filter(None, found.groups()), "").strip("[]()-– ") if found else ""
    return unit if _UNIT.fullmatch(unit) else ""


def _with_units(header: list[str], units: list[str]) -> list[str]:
    """Add these units to the headers that have none."""
    pairs = zip(header, units + [""] * len(header), strict=False)
    return [f"{title} [{unit}]" if unit and not header_of(title).unit else title for title, unit in pairs]


def _is_prose(cells: list[str]) -> bool:
    return cells[0][:2].strip() == "#" and " " in cells[0][2:] and not any(map(_NUMBER.fullmatch, cells[1:]))


def _doubt_about_hashes(sheet: Sheet) -> str:
    """A whole row that starts with # may be commented out, or its first cell may be a name such as "# 1"."""
    hashed = [row for row in sheet.rows if row[1][0].startswith("#")]
    if not hashed or len(hashed) == len(sheet.rows) or sheet.line_word != "line":
        return ""
    is_id = (header_of(sheet.header[0]).role("links") or ("",))[0] == "id"
    elsewhere = {cell for _, cells in sheet.rows for cell in cells[1:] if cell.startswith("#")}
    for row in hashed:
        if not (row[1][0] in elsewhere or (is_id and re.fullmatch(r"# ?\d+", row[1][0]))):
            return (
                f"{sheet.place(row)} starts with #, so it could be a comment or a row of data. "
                "Delete the line if it is a comment, and otherwise remove the #."
            )
    return ""
