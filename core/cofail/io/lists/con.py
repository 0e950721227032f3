"""PSS/E's contingency files. A fault in one entry leaves that entry unsolved, and never harms another."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from cofail.errors import CofailError
from cofail.io.lists import changes
from cofail.io.lists.entry import Entry
from cofail.io.lists.statements import (
    BUS,
    CIRCUIT,
    KEYWORDS,
    NUMBER,
    Statement,
    branch_of,
    bus_of,
    is_like,
    statements,
    typo,
    value,
)
from cofail.model.names import shorten

_RULES = ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL")
_OFF = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
_UNIT = "(?:MACHINE|UNIT|GENERATOR|GEN)"
_AT = rf"(?:FROM|AT) {BUS}"
_VERB = "(SET|CHANGE|ALTER|MODIFY|INCREASE|RAISE|DECREASE|REDUCE)"
_AMOUNT = rf"({NUMBER}) ?(MW|PERCENT|%)"
_POWER = "(LOAD|GEN)(?:ERATION)?"


def _change(verb: str, kind: str, target: str, how: str, amount: str, unit: str) -> list[str]:
    """SET needs TO, and a verb that gives a direction needs BY."""
    verb, is_level = verb.upper(), how.upper() == "TO"
    if verb not in ("CHANGE", "ALTER", "MODIFY") and (verb == "SET") != is_level:
        return []
    size = -float(amount) if verb in ("DECREASE", "REDUCE") else float(amount)
    return [changes.change(kind.lower(), target, size, is_level=is_level, in_percent=unit.upper() != "MW")]


def _move(amount: str, unit: str, kind: str, start: str, end: str) -> list[str]:
    return [*_change("REDUCE", kind, bus_of(start), "BY", amount, unit), changes.moved_to(bus_of(end))]


def _equipment(kind: str, name: str | None, bus: str) -> list[str]:
    """With no id, the statement means all such equipment at the bus."""
    if not name:
        return [f"every-{kind.lower()}:{bus_of(bus)}"]
    prefix = "S" if kind.upper() == "SWSHUNT" else ""
    return [f"{kind.lower().removeprefix('sw')}:{bus_of(bus)}/{prefix}{value(name) or 1}"]


def _branch(prefix: str, text: str) -> list[str]:
    return [prefix + branch] if (branch := branch_of(text)) else []


_EVENTS: dict[str, Callable[..., list[str]]] = {
    rf"{_OFF} BUS (\S+)": lambda bus: [f"bus:{bus_of(bus)}"],
    rf"{_OFF} {_UNIT} (\S+) {_AT}": lambda name, bus: [f"gen:{bus_of(bus)}/{value(name) or 1}"],
    rf"{_OFF} (LOAD|SHUNT|SWSHUNT)(?: (\S+))? {_AT}": _equipment,
    rf"{_OFF} THREEWINDING AT {BUS} TO {BUS} TO {BUS}{CIRCUIT}": lambda *names: [
        f"winding:{'-'.join(map(bus_of, names[:3]))}/{value(names[3]) or 1}"
    ],
    rf"(?:BLOCK|{_OFF}) (?:TWOTERMDC|VSCDC|DCLINE|DC)(?: LINE)? (\S+)": lambda name: [f"hvdc:{value(name)}"],
    rf"{_OFF} (.+) AT {BUS}(?: ONLY)?": lambda text, bus: [f"{end}@{bus_of(bus)}" for end in _branch("end:", text)],
    rf"{_OFF} (.+)": lambda text: _branch("", text),
    r"CLOSE (.+)": lambda text: _branch("close:", text),
    rf"{_VERB} BUS (\S+) {_POWER} (BY|TO) {_AMOUNT}": lambda verb, bus, kind, *size: _change(
        verb, kind, bus_of(bus), *size
    ),
    rf"{_VERB} {_POWER} AT {BUS} (BY|TO) {_AMOUNT}": lambda verb, kind, bus, *size: _change(
        verb, kind, bus_of(bus), *size
    ),
    rf"{_VERB} {_UNIT} (\S+) {_AT}(?: ACTIVE| GENERATION)? (BY|TO) {_AMOUNT}": lambda verb, name, bus, *size: _change(
        verb, "unit", f"{bus_of(bus)}/{value(name) or 1}", *size
    ),
    rf"MOVE {_AMOUNT} {_POWER} FROM {BUS} TO {BUS}": _move,
}
"""For each form of a statement, a function from its values to its elements. No elements mean that it does not fit."""


@dataclass
class _Block:
    name: str
    line: int
    category: str = ""
    elements: list[str] = field(default_factory=list)
    problem: str = ""
    in_dispatch: bool = False
    """A DISPATCH block has an END of its own."""

    def add(self, statement: Statement) -> None:
        if self.in_dispatch:
            share = statement.match(rf"BUS (\S+) ({NUMBER})")
            found = [changes.dispatched(bus_of(share[1]), float(share[2]))] if share else []
        else:
            opening = statement.match("(.*) DISPATCH")
            self.in_dispatch = bool(opening) or statement.word in ("DISPATCH", "DEFAULT")
            found = _elements(Statement(statement.line, opening[1]) if opening else statement)
        self.elements += found
        if not (found or self.problem):
            self.problem = statement.misspelling() or (
                f"Line {statement.line}: '{statement.shown}' cannot be solved. cofail solves outages, the closing of a "
                "branch, and changes of load or generation in MW or percent."
            )

    def entry(self) -> Entry:
        return Entry(self.name, tuple(self.elements), self.problem, self.category)


def _elements(statement: Statement) -> list[str]:
    for pattern, elements in _EVENTS.items():
        if (found := statement.match(pattern)) and (named := elements(*found.groups())):
            return named
    return []


def _opened(statement: Statement) -> _Block:
    labelled = statement.match(r"\S+ (\S+) CATEGORY (\S+)")
    title = " ".join(map(value, (labelled[1] if labelled else statement.rest).split())).strip()
    block = _Block(title or f"line {statement.line}", statement.line, value(labelled[2]) if labelled else "")
    if statement.word != "CONTINGENCY":
        block.problem = typo(statement.line, statement.text.partition(" ")[0], "CONTINGENCY")
    return block


def read_con(text: str, name: str) -> list[Entry]:
    found, skipped = list[Entry](), list[str]()
    block, within = None, ""
    for statement in statements(text):
        word, number = statement.word, statement.line
        if is_like(word, "CONTINGENCY"):
            if block:
                block.problem = block.problem or f"Line {block.line}: the contingency has no END before the next one."
                found.append(block.entry())
            block, within = _opened(statement), ""
        elif block and not statement.rest and is_like(word, "END"):
            if word != "END":
                block.problem = block.problem or typo(number, statement.text, "END")
            if block.in_dispatch:
                block.in_dispatch = False
            else:
                found.append(block.entry())
                block = None
        elif block:
            block.add(statement)
        elif word == "END" or statement.match("SKIP( BRANCH(ES)?)?"):
            within = word
        elif word in _RULES:
            found.append(Entry(f"line {number}: {statement.shown}", (), rule=statement.text))
        elif within == "SKIP" and (branch := branch_of(statement.text)):
            skipped.append(branch)
        elif within != "DEFAULT":
            within = word if word == "DEFAULT" else within
            found.append(Entry(f"line {number}: {statement.shown}", (), _out_of_place(statement)))
    if block:
        raise CofailError(
            f"{name}: line {block.line}: CONTINGENCY '{shorten(block.name)}' has no END. The file may be cut short."
        )
    branches = tuple(skipped)
    return [replace(entry, elements=branches) if entry.rule else entry for entry in found]


def _out_of_place(statement: Statement) -> str:
    if statement.word == "DEFAULT":
        return "cofail does not follow a default dispatch. After each outage it rebalances by its own rule."
    has_keyword = any(token in KEYWORDS for token in statement.text.upper().split())
    return (has_keyword and statement.misspelling()) or "The line is not between CONTINGENCY and END."
