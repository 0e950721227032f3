"""Numbers as people write them. Whether a comma is a decimal mark is decided by the whole source, never guessed."""

import re
from collections.abc import Iterable

_TIDY = str.maketrans({"−": "-", "–": "-", **dict.fromkeys("\u00a0\u202f\u2009'’", " ")})
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+(?![\d{mark}])") for mark in ",. "}
_OTHER = {",": ".", ".": ","}

NOT_GIVEN = {"", "-", "–", "—", "na", "n/a", "nan", "none", "null", "#n/a"}


class Ambiguous(ValueError):
    pass


def marks_in(cells: Iterable[str]) -> set[str]:
    """Find the marks that can only be decimal marks in some of these cells."""
    found = set()
    for cell in cells:
        if (at := max(cell.rfind(","), cell.rfind("."))) >= 0:
            mark = cell[at]
            if not _GROUPED[mark].fullmatch(cell.translate(_TIDY)):
                found.add(mark)
            elif cell.count(mark) > 1:
                found.add(_OTHER[mark])
    return found


def looks_grouped(cells: Iterable[str]) -> bool:
    """Say whether a column has a number such as 1.500 beside one such as 900. Decimals are not written like that."""
    has_zero = has_whole = False
    for cell in cells:
        is_marked = "," in cell or "." in cell
        has_zero |= is_marked and cell.endswith("0")
        has_whole |= not is_marked and cell.lstrip("-+−").isdecimal() and bool(cell.strip("-+−0"))
    return has_zero and has_whole


def is_ambiguous(cell: str) -> bool:
    return ("," in cell or "." in cell) and not marks_in([cell])


def parse(cell: str, decimal: str) -> float:
    """`decimal` is the mark to assume for a cell such as 1,234, or empty if that is not known."""
    text = cell.translate(_TIDY).strip().lower().replace("∞", "inf")
    if grouped := _GROUPED[" "].match(text):
        text = grouped[0].replace(" ", "") + text[grouped.end() :]
    if "," in text or "." in text:
        if own := marks_in([text]):
            (decimal,) = own
        elif not decimal:
            raise Ambiguous
        if grouped := _GROUPED[_OTHER[decimal]].match(text):
            text = grouped[0].replace(_OTHER[decimal], "") + text[grouped.end() :]
        text = "" if _OTHER[decimal] in text else text.replace(decimal, ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError
    return float(text)
