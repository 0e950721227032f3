"""Text from bytes, in the encodings that people's tools write."""

import codecs
import unicodedata
from collections.abc import Iterator

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNSEEN: dict[int, str | None] = dict.fromkeys(map(ord, "\0\xad\ufeff\u200b\u200e\u200f\u2060"))
_UNSEEN |= dict.fromkeys(map(ord, "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"), " ")


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else Windows-1252. Every line of the result ends in a bare newline."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data[:200])
    try:
        text = data.decode(encoding, errors="strict" if encoding == "utf-8-sig" else "replace")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked(head: bytes) -> str:
    """In UTF-16, every other byte of Latin text is zero."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) * 0.4 and min(even, odd) < len(head) * 0.05:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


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


def plain(text: str) -> str:
    """Remove the differences that cannot be seen: hidden characters, odd spaces, and accents stored on their own."""
    if text.isascii():
        return text.replace("\0", "")
    return unicodedata.normalize("NFC", text.translate(_UNSEEN))
