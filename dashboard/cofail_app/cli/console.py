"""Print to a console that lacks some characters, as a redirected one on Windows lacks ξ."""

import codecs
import io
import os
import sys
import unicodedata

_HANDLER = "cofail.spell"
_SIGNS = {
    "−": "-",
    "–": "-",
    "—": "-",
    "“": '"',
    "”": '"',
    "‘": "'",
    "’": "'",
    "×": "x",
    "·": "*",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "←": "<-",
    "∞": "inf",
    "√": "sqrt",
    "°": " deg",
    "²": "^2",
    "Ω": "ohm",
    "µ": "u",
    "©": "(c)",
    "Λ": "Lambda",
    "λ": "lambda",
}


def spell_out_missing_characters() -> None:
    """From now on, write each character that stdout or stderr cannot encode in ASCII."""
    codecs.register_error(_HANDLER, _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def as_printed(text: str) -> str:
    """Give the text as stdout will show it, so that a table can measure its columns."""
    encoding = sys.stdout.encoding or "utf-8"
    codecs.register_error(_HANDLER, _spell)
    return text if text.isascii() else text.encode(encoding, _HANDLER).decode(encoding)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    """Name a symbol. Any other character, as in the name of a bus, gets its code, so that names stay distinct."""
    if character in _SIGNS:
        return _SIGNS[character]
    match unicodedata.name(character, "").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.title()
    plain = unicodedata.normalize("NFKC", character)  # subscripts, script letters and the ellipsis
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def keep_stdout_for_python() -> None:
    """Send what compiled libraries print to stderr. HiGHS prints lines of its own, which would break the JSON."""
    if (old := sys.__stdout__) and old is sys.stdout:
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=old.encoding, errors=old.errors)
        os.dup2(2, 1)
