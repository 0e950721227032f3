"""Names come from the user's file. Wherever a name is shown, it must stay text."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Replace control characters, which a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def csv_text(text: str | None) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if text and (text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))):
        return "'" + text
    return text or ""
