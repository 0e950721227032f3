"""Names come from the user's file. Wherever they are shown, they stay text."""

import csv
import math
import re
from collections.abc import Iterable
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """With no control characters, which a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def csv_cell(value: object) -> object:
    """Text that a spreadsheet would take for a formula is led by an apostrophe. NaN and infinity are empty."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return "'" + value
    return "" if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(file: TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(file)
    writer.writerow(map(csv_cell, header))
    writer.writerows(map(csv_cell, row) for row in rows)
