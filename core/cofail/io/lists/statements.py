"""The syntax that PSS/E's `.con`, `.sub` and `.mon` files share."""

import difflib
import re
from collections.abc import Iterator
from typing import NamedTuple

from cofail.io.lists.entry import bus_named
from cofail.io.text import lines_of, plain
from cofail.model.names import shorten

_TOKEN = re.compile(r"""'(.{0,200}?)'(?![^\s,/])|"(.{0,200}?)"(?![^\s,/])|(/.*|!.*)|([^\s,/]+)""")
_COMMENT = re.compile(r"\s*+(?:COM(?:MENT)?\b|[/!#]|@!|```|[-=*]{3})", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("‘’“”", "''\"\"")
_BLANK = "\x01"
"""Stands for a blank between quotation marks."""

# The parts of the patterns for `Statement.match`.
BUS = r"(?:BUS |(?=[\d']))(\S+)"
CIRCUIT = r"(?: (?:CKT|CIRCUITS?) (\S+))?"
NUMBER = r"[-+]?(?:\d{1,12}\.?\d*|\.\d+)"
SCOPE = r"(?:SUBSYSTEM|SYSTEM|AREA|ZONE|OWNER|KV|BUS) \S+"
_BRANCHES = [
    re.compile(rf"(?:(?:BRANCH|LINE|TRANSFORMER) )?{ends}", re.IGNORECASE)
    for ends in (rf"(?:FROM )?{BUS} TO {BUS}(?: TO {BUS})?{CIRCUIT}", r"(\d+) (\d+)()(?: (?:CKT |CIRCUIT )?(\S{1,3}))?")
]

_BEFORE_VALUE = {"BUS", "CKT", "CIRCUIT", "MACHINE", "UNIT", "GENERATOR", "GEN", "LOAD", "SHUNT", "SWSHUNT"}
_BEFORE_VALUE |= {"SUBSYSTEM", "AREA", "TWOTERMDC", "VSCDC", "DCLINE"}
KEYWORDS = sorted(
    _BEFORE_VALUE
    | {"SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL", "ZONE", "OWNER", "KV", "CIRCUITS"}
    | {"CONTINGENCY", "END", "OPEN", "TRIP", "DISCONNECT", "REMOVE", "BRANCH", "LINE", "TRANSFORMER", "THREEWINDING"}
    | {"FROM", "TO", "AT", "IN", "BY", "CLOSE", "ADD", "SET", "CHANGE", "ALTER", "MODIFY", "INCREASE", "RAISE", "MOVE"}
    | {"DECREASE", "REDUCE", "BLOCK", "GENERATION", "MW", "MVAR", "PERCENT", "DISPATCH", "TIE", "SKIP", "DEFAULT"}
)


class Statement(NamedTuple):
    line: int
    text: str
    """The tokens, with one blank between them. A token that was quoted starts with a quotation mark."""

    @property
    def word(self) -> str:
        return self.text.partition(" ")[0].upper()

    @property
    def rest(self) -> str:
        return self.text.partition(" ")[2]

    @property
    def shown(self) -> str:
        tokens = (f"'{value(token)}'" if token[0] == "'" else token for token in self.text[:200].split())
        return shorten(" ".join(tokens))

    def match(self, pattern: str) -> re.Match[str] | None:
        return re.fullmatch(pattern, self.text, re.IGNORECASE)

    def misspelling(self) -> str:
        """Name the first word that stands where a keyword belongs, and is nearly one."""
        tokens = self.text.split()
        for before, token in zip(["", *tokens[:20]], tokens, strict=False):
            word = token.upper()
            if word.isalpha() and word not in KEYWORDS and before.upper() not in _BEFORE_VALUE and len(word) < 20:
                anagrams = [keyword for keyword in KEYWORDS if sorted(keyword) == sorted(word)]
                if near := anagrams or difflib.get_close_matches(word, KEYWORDS, 1, 0.65):
                    return typo(self.line, token, near[0])
        return ""


def statements(text: str) -> Iterator[Statement]:
    """Give the lines that are no comments, apart from those that only say whether buses have names or numbers."""
    for number, line in enumerate(lines_of(plain(text).translate(_TYPOGRAPHY)), 1):
        found = () if _COMMENT.match(line) else (token for token in _TOKEN.finditer(line) if token[3] is None)
        joined = " ".join(token[4] or "'" + _BLANK.join((token[1] or token[2] or "").split()) for token in found)
        if joined and joined.upper() not in ("BUSNAMES", "BUSNUMBERS"):
            yield Statement(number, joined)


def value(token: str | None) -> str:
    return (token or "").removeprefix("'").replace(_BLANK, " ")


def bus_of(token: str) -> str:
    return name.lstrip("0") or "0" if (name := value(token)).isdecimal() else bus_named(name)


def branch_of(text: str) -> str | None:
    """Name the branch of `FROM BUS 1 TO BUS 2 CKT 1`, or of a short form such as `1 TO 2` or `1 2 1`."""
    if not (found := _BRANCHES[0].fullmatch(text) or _BRANCHES[1].fullmatch(text)):
        return None
    buses = "-".join(map(bus_of, filter(None, found.groups()[:3])))
    return f"{'windings:' if found[3] else ''}{buses}/{value(found[4]) or 1}"


def is_like(word: str, keyword: str) -> bool:
    if word == keyword or word in KEYWORDS or len(word) > 2 * len(keyword):
        return word == keyword
    return sorted(word) == sorted(keyword) or difflib.SequenceMatcher(None, word, keyword).ratio() > 0.65


def typo(line: int, word: str, keyword: str) -> str:
    return f"Line {line}: '{shorten(word)}' is not a keyword. It looks like a typo for {keyword}."
