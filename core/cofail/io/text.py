"""Text from bytes, in the encodings and with the delimiters that people's tools write."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
STATED_DELIMITER = re.compile(r'"?sep=(.)"?\s*\n', re.IGNORECASE)
_UNSEEN: dict[int, str | None] = dict.fromkeys(map(ord, "\0\xad\ufeff\u200b\u200e\u200f\u2060"))
_UNSEEN |= dict.fromkeys(map(ord, "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"), " ")
_WHOLE = re.compile(r"(0|[1-9]\d*)[.,]0{1,2}")
"""Three zeros may be thousands."""


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252. Every line of the result ends in a bare newline."""
    from charset_normalizer import from_bytes  # a bundled grid needs no decoding

    # A table of symbols is no prose, so no reading is too messy, and a valid UTF-8 text is taken at its word.
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    text = str(min(readings, key=lambda reading: reading.encoding != "utf_8" or b"\0" in data))
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def find_delimiter(text: str, count_headers: Callable[[list[str]], int], candidates: str = ",;\t|") -> str:
    """Take the delimiter that a `sep=` line states, or else the one that fits best."""
    if stated := STATED_DELIMITER.match(text):
        return stated[1]
    return max(candidates, key=lambda delimiter: delimiter_fit(text, delimiter, count_headers))


def delimiter_fit(text: str, delimiter: str, count_headers: Callable[[list[str]], int]) -> tuple[int, int]:
    """Rate a delimiter: first by the most headers that it gives in one row, and then by the most rows of one width."""
    head = text[: 2**16]
    reader = csv.reader((line.strip(" ") for line in lines_of(head)), delimiter=delimiter, skipinitialspace=True)
    rows = [[cell.strip() for cell in cells] for cells in islice(reader, 60) if len(cells) > 1]
    regular = max(Counter(map(len, rows)).values(), default=0)
    if delimiter == " ":  # titles and names have spaces too
        rows, regular = [cells for cells in rows if "\t" not in head and not re.search("[,;|]", "".join(cells))], 0
    best = max(map(count_headers, rows), default=0)
    return best if best > 1 else 0, regular


def count_lines(data: bytes, start: int = 0, stop: int | None = None) -> int:
    """Count the line ends without decoding, so that a huge file can be refused at once."""
    return data.count(b"\n", start, stop) or data.count(b"\r", start, stop)


def lines_of(text: str) -> Iterator[str]:
    """Give the lines one at a time, without their ends, and without a second copy of the text in memory."""
    start = 0
    while (stop := text.find("\n", start)) >= 0:
        yield text[start:stop]
        start = stop + 1
    if start < len(text):
        yield text[start:]


def as_name(cell: str) -> str:
    """A program that holds names as numbers writes 7 as 7.0, or as 7,0."""
    return whole[1] if cell[-1:] == "0" and (whole := _WHOLE.fullmatch(cell)) else cell


def plain(text: str) -> str:
    """Remove the differences that cannot be seen: hidden characters, odd spaces, and accents stored on their own."""
    if text.isascii():
        return text.replace("\0", "")
    return unicodedata.normalize("NFC", text.translate(_UNSEEN))
