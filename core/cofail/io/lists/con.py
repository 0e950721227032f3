"""PSS/E's contingency files. A fault in one entry leaves that entry unsolved, and never harms another."""

import difflib
import re
from dataclasses import dataclass, field

from cofail.errors import CofailError
from cofail.io.lists.entry import Entry, bus_named
from cofail.io.text import lines_of
from cofail.model.names import shorten

_TOKEN = re.compile(r"""'(.*?)'(?![^\s,/])|"(.*?)"(?![^\s,/])|(/.*|!.*)|([^\s,/]+)""")
_COMMENT = re.compile(r"\s*+(?:COM(?:MENT)?\b|[/!#]|@!)", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("‘’“”", "''\"\"")

_OFF = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
# These patterns match a statement in which each value has been replaced by a question mark.
_BRANCH = re.compile(rf"{_OFF} (?:(?:BRANCH|LINE|TRANSFORMER) )?FROM BUS \?( TO BUS \?){{1,2}}( (?:CKT|CIRCUIT) \?)?")
_WINDING = re.compile(rf"{_OFF} THREEWINDING AT BUS \? TO BUS \? TO BUS \?( (?:CKT|CIRCUIT) \?)?")
_BUS = re.compile(rf"{_OFF} BUS \?")
_MACHINE = re.compile(rf"{_OFF} (?:MACHINE|UNIT|GENERATOR|GEN) \? (?:FROM|AT) BUS \?")
_BEFORE_VALUE = {
    "BUS",
    "CKT",
    "CIRCUIT",
    "MACHINE",
    "UNIT",
    "GENERATOR",
    "GEN",
    "LOAD",
    "SHUNT",
    "SWSHUNT",
    "SUBSYSTEM",
}
_RULES = ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL")
_KEYWORDS = sorted(
    {*_BEFORE_VALUE, *_RULES}
    | {"CONTINGENCY", "END", "OPEN", "TRIP", "DISCONNECT", "REMOVE", "BRANCH", "LINE", "TRANSFORMER", "THREEWINDING"}
    | {"FROM", "TO", "AT", "IN", "BY", "CLOSE", "ADD", "SET", "CHANGE", "ALTER", "MODIFY", "INCREASE", "RAISE", "MOVE"}
    | {"DECREASE", "REDUCE", "BLOCK", "GENERATION", "MW", "MVAR", "PERCENT", "DISPATCH", "TIE", "SKIP", "DEFAULT"}
)


@dataclass
class _Block:
    name: str
    line: int
    elements: list[str] = field(default_factory=list)
    problem: str = ""
    n_inner: int = 0
    """How many blocks within this block are open. A DISPATCH block has an END of its own."""

    def entry(self) -> Entry:
        return Entry(self.name, tuple(self.elements), self.problem)


def read_con(text: str, name: str) -> list[Entry]:
    found: list[Entry] = []
    block, n_skipping = None, 0
    for number, line in enumerate(lines_of(text.translate(_TYPOGRAPHY)), 1):
        if _COMMENT.match(line) or not (tokens := _tokens(line)):
            continue
        word, where = tokens[0].upper(), f"line {number}: {shorten(' '.join(line.split()))}"
        if _is_like(word, "CONTINGENCY"):
            if block:
                block.problem = block.problem or f"Line {block.line}: the contingency has no END before the next one."
                found.append(block.entry())
            title = " ".join(" ".join(token.removeprefix("'") for token in tokens[1:]).split())
            block, n_skipping = _Block(title or f"line {number}", number), 0
            if word != "CONTINGENCY":
                block.problem = _typo(number, tokens[0], "CONTINGENCY")
        elif block and _is_like(word, "END") and len(tokens) == 1:
            if word != "END":
                block.problem = block.problem or _typo(number, tokens[0], "END")
            block.n_inner -= 1
            if block.n_inner < 0:
                found.append(block.entry())
                block = None
        elif block:
            _add_statement(block, tokens, number)
        elif word == "END":
            n_skipping = 0
        elif word in _RULES:
            why = "cofail does not expand a rule over a subsystem. Screen all single or double outages instead."
            found.append(Entry(where, (), why))
        elif word in ("SKIP", "DEFAULT"):  # these blocks qualify only the rules and the actions that are not solved
            n_skipping += 1
        elif word not in ("BUSNAMES", "BUSNUMBERS") and not n_skipping:
            typo = _misspelling(tokens, number) if any(token.upper() in _KEYWORDS for token in tokens) else ""
            found.append(Entry(where, (), typo or "The line is not between CONTINGENCY and END."))
    if block:
        raise CofailError(
            f"{name}: line {block.line}: CONTINGENCY '{shorten(block.name)}' has no END. The file may be cut short."
        )
    return found


def _tokens(line: str) -> list[str]:
    """A token that stood in quotation marks keeps one mark at its start."""
    found = (token for token in _TOKEN.finditer(line) if token[3] is None)
    return [token[4] or "'" + (token[1] or token[2] or "") for token in found]


def _is_like(word: str, keyword: str) -> bool:
    if word == keyword or word in _KEYWORDS or len(word) > 2 * len(keyword):
        return word == keyword
    return sorted(word) == sorted(keyword) or difflib.SequenceMatcher(None, word, keyword).ratio() > 0.65


def _typo(number: int, word: str, keyword: str) -> str:
    return f"Line {number}: '{shorten(word)}' is not a keyword. It looks like a typo for {keyword}."


def _misspelling(tokens: list[str], number: int) -> str:
    """Name the first word that stands where a keyword belongs, and is nearly one."""
    for before, token in zip(["", *tokens[:20]], tokens, strict=False):
        word = token.upper()
        if word.isalpha() and word not in _KEYWORDS and before.upper() not in _BEFORE_VALUE and len(word) < 20:
            anagrams = [keyword for keyword in _KEYWORDS if sorted(keyword) == sorted(word)]
            if near := anagrams or difflib.get_close_matches(word, _KEYWORDS, 1, 0.65):
                return _typo(number, token, near[0])
    return ""


def _add_statement(block: _Block, tokens: list[str], number: int) -> None:
    words, buses, circuit = list[str](), list[str](), "1"
    for token in tokens:
        if words and words[-1] in _BEFORE_VALUE:
            value = " ".join(token.removeprefix("'").split())
            if words[-1] == "BUS":
                buses.append(value.lstrip("0") or "0" if value.isdecimal() else bus_named(value))
            else:
                circuit = value or "1"
            words.append("?")
        else:
            words.append(token.upper())
    statement = " ".join(words)
    if _BRANCH.fullmatch(statement):
        element = f"{'windings:' if len(buses) == 3 else ''}{'-'.join(buses)}/{circuit}"
    elif _WINDING.fullmatch(statement):
        element = f"winding:{'-'.join(buses)}/{circuit}"
    elif _BUS.fullmatch(statement):
        element = f"bus:{buses[0]}"
    elif _MACHINE.fullmatch(statement):
        element = f"gen:{buses[0]}/{circuit}"
    else:
        block.n_inner += words[-1] == "DISPATCH"
        text = shorten(" ".join(token.removeprefix("'") for token in tokens))
        block.problem = (
            block.problem
            or _misspelling(tokens, number)
            or f"Line {number}: '{text}' cannot be solved. Only outages of branches, generators and buses can."
        )
        return
    block.elements.append(element)
