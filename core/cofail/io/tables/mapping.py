"""Decide what each table and each of its columns is, or ask."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from cofail.io.source import ColumnError, ColumnUse, TableUse
from cofail.io.tables import numbers
from cofail.io.tables.roles import AC_ROLES, IGNORE, ROLES, UNITS, Header, header_of
from cofail.io.tables.sheets import Sheet
from cofail.model.names import shorten, suggest
from cofail.model.words import listing

AMOUNTS = ("injection", "load", "generation", "shunt")
REACTANCES = ("reactance", "reactance_ohm", "reactance_per_km", "susceptance")
STRENGTHS = tuple(name for name, role in ROLES["links"].items() if role.slot == "strength")

_SUPPLY, _DEMAND = re.compile("gen|suppl|plant|source"), re.compile("load|demand|consum|sink")
_AT_NODES = re.compile(f"{_SUPPLY.pattern}|{_DEMAND.pattern}|inject")
_LINK_KINDS = re.compile("transformer|trafo|cable|switch|tie|valve|line|branch|pipe")
HOW_UNIT = "If the header is misleading, rename the column, or choose its unit as in --column 'HEADER=[UNIT]'."


@dataclass
class MappedSheet:
    sheet: Sheet
    kind: str = ""
    at: dict[str, int] = field(default_factory=dict)
    """The position of each role's column."""
    chosen: set[int] = field(default_factory=set)
    """The columns whose role the user gave."""
    question: str = ""
    is_partial: bool = False
    """A table of generators or loads, which need not list every node."""

    units: dict[int, str] = field(default_factory=dict)
    """The units that the user gave, by column."""

    _marks: dict[str, set[str]] = field(default_factory=dict)

    def marks(self, role: str) -> set[str]:
        """Find the decimal marks that a column's numbers prove."""
        if role not in self._marks:
            self._marks[role] = numbers.marks_in(self.sheet.column(self.at[role]))
        return self._marks[role]

    def is_overruled(self, role: str) -> bool:
        """Say whether the user gave a column this role against its header. A page also sends the roles it guessed."""
        guess = header_of(self.sheet.header[self.at[role]]).role(self.kind or "nodes")
        return self.at[role] in self.chosen and not (guess and guess[0] == role)

    def header(self, role: str) -> Header:
        header = header_of(self.sheet.header[at := self.at[role]])
        return replace(header, unit=self.units[at]) if at in self.units else header

    def use(self, unit_of: Callable[["MappedSheet", str], str] | None = None) -> TableUse:
        """`unit_of` gives the unit in which the column of a role was taken, once the tables have been read."""
        roles = {at: role for role, at in self.at.items()}
        columns = (
            ColumnUse(
                label,
                roles.get(at, ""),
                tuple(shorten(cell, 20) for cell in islice(self.sheet.column(at), 3)),
                unit_of(self, roles[at]) if unit_of and at in roles else self.units.get(at, ""),
                at in self.units,
            )
            for at, label in enumerate(labels(self.sheet))
        )
        return TableUse(self.sheet.name, self.kind, tuple(columns))

    def unused(self) -> list[int]:
        return [at for at in range(len(self.sheet.header)) if at not in self.at.values() and any(self.sheet.column(at))]


def labels(sheet: Sheet) -> list[str]:
    """Give the headers, made distinct."""
    first = {text: at for at, text in reversed(list(enumerate(sheet.header)))}
    return [text if text and first[text] == at else f"{text} #{at + 1}".strip() for at, text in enumerate(sheet.header)]


def keys_of(sheet: Sheet) -> dict[str, int]:
    """Give the position of each column, under `HEADER` and then under `TABLE:HEADER`, in lower case."""
    return {
        (prefix + label).casefold(): at for prefix in ("", f"{sheet.name}:") for at, label in enumerate(labels(sheet))
    }


def wishes_for(sheet: Sheet, wishes: Mapping[str, str]) -> dict[int, str]:
    """Give what the user says of this table's columns, by their position."""
    folded = {key.casefold(): wish for key, wish in wishes.items()}
    return {at: folded[key] for key, at in keys_of(sheet).items() if key in folded}


def refuse_unknown_columns(sheets: Sequence[Sheet], wishes: Mapping[str, str]) -> None:
    known = {key for sheet in sheets for key in keys_of(sheet)} if wishes else set()
    for key in (key for key in wishes if key.casefold() not in known):
        raise ColumnError(f"There is no column '{shorten(key)}'.{suggest(key, (h for s in sheets for h in s.header))}")


def role_and_unit(wish: str) -> tuple[str, str]:
    """Read `ROLE`, `ROLE [UNIT]` or `[UNIT]`."""
    role, bracket, unit = wish.strip().rpartition("[")
    return (role.strip(), unit[:-1].strip()) if bracket and unit.endswith("]") else (wish.strip(), "")


def map_tables(sheets: Sequence[Sheet], wishes: Mapping[str, str]) -> list[MappedSheet]:
    """Map every table, used or not. A question stays on its table, for `settle` to ask."""
    refuse_unknown_columns(sheets, wishes)
    for role, unit in map(role_and_unit, wishes.values()):
        if role not in (IGNORE, *ROLES["links"], *ROLES["nodes"]) and (role or not unit):
            roles = ", ".join(dict.fromkeys((*ROLES["links"], *ROLES["nodes"], IGNORE)))
            raise ColumnError(f"'{shorten(role)}' is not a role of a column. The roles are: {roles}.")
    tables = [_with_wishes(sheet, wishes) for sheet in sheets]
    if not any(table.kind == "links" and table.at.keys() & REACTANCES for table in tables):
        for table in tables:  # outside a power grid, a header such as Q means something else
            table.at = {role: at for role, at in table.at.items() if role not in AC_ROLES or at in table.chosen}
    return tables


def _with_wishes(sheet: Sheet, wishes: Mapping[str, str]) -> MappedSheet:
    given = {at: role_and_unit(wish) for at, wish in wishes_for(sheet, wishes).items()}
    table = _table(sheet, {at: role for at, (role, _) in given.items() if role})
    table.units = {at: unit for at, (role, unit) in given.items() if unit and role != IGNORE}
    for at, unit in table.units.items():
        role = next((role for role, its_column in table.at.items() if its_column == at), "")
        if role.startswith("reactance"):  # the unit tells which kind of reactance it is
            del table.at[role]
            table.at[role := (Header("reactance", "reactance", unit).role("links") or (role,))[0]] = at
        known = UNITS.get(role, ())
        if unit.lower() not in map(str.lower, known) and "MW" not in known and "MVA" not in known:
            choice = f"Its units are {listing(known)}." if known else "It has no role that takes a unit."
            raise ColumnError(
                f"{sheet.name}: the column '{shorten(sheet.header[at])}' cannot be in '{shorten(unit)}'. {choice}"
            )
    return table


def _table(sheet: Sheet, given: Mapping[int, str]) -> MappedSheet:
    links, nodes = (assigned(sheet, kind, given) for kind in ROLES)
    if {"from", "to"} <= links.at.keys():
        return links
    if "node" not in nodes.at and "name" in nodes.at and nodes.at["name"] not in given:
        nodes.at["node"] = nodes.at.pop("name")
    if "node" not in nodes.at or (len(nodes.at) == 1 and not given and not re.search("node|bus", sheet.stem)):
        # One end is enough to show the rest of the guesses, so that only the other has to be chosen.
        nodes.at.pop("node", None)
        is_of_nodes = len(nodes.at) > len(links.at) or set(given.values()) - {IGNORE, *ROLES["links"]}
        return MappedSheet(sheet, at=nodes.at if is_of_nodes else links.at, chosen=set(given))
    nodes.is_partial = bool(_AT_NODES.search(sheet.stem)) and not re.search("node|bus", sheet.stem)
    if nodes.is_partial and "injection" in nodes.at and nodes.at["injection"] not in given:
        plain = nodes.header("injection").bare in ("p", "power", "pset")
        role = "generation" if _SUPPLY.search(sheet.stem) else "load" if _DEMAND.search(sheet.stem) and plain else ""
        if role and role not in nodes.at:
            nodes.at[role] = nodes.at.pop("injection")
    if nodes.is_partial and nodes.at.get("reactive_injection", -1) not in (-1, *given):
        is_load = (
            "load" in nodes.at and "generation" not in nodes.at and nodes.header("reactive_injection").bare != "qinj"
        )
        nodes.at.setdefault("reactive_load" if is_load else "reactive_generation", nodes.at.pop("reactive_injection"))
    return nodes


def assigned(sheet: Sheet, kind: str, given: Mapping[int, str]) -> MappedSheet:
    headers, table = [header_of(text) for text in sheet.header], MappedSheet(sheet, kind, chosen=set(given))
    guesses = {at: found for at, header in enumerate(headers) if at not in given and (found := header.role(kind))}
    keys = {header.bare: at for at, header in enumerate(headers) if at not in given}
    if kind == "links":
        _reconsider_links(guesses, keys, given)
    elif (
        "type" in keys
        and "pd" not in keys
        and not {"slack", "ref", "swing"} & set(map(str.lower, sheet.column(keys["type"])))
    ):
        del guesses[keys["type"]]
    guesses |= {at: (role, -1) for at, role in given.items() if role in ROLES[kind]}
    taken: dict[str, tuple[int, int]] = {}
    for at, (role, rank) in sorted(guesses.items(), key=lambda item: item[1][1]):
        slot = ROLES[kind][role].slot or role
        if slot not in taken:
            taken[slot], table.at[role] = (at, rank), at
        elif not table.question and taken[slot][1] == rank and _differ(sheet, at, taken[slot][0]):
            both = listing([f"'{labels(sheet)[k]}'" for k in (taken[slot][0], at)])
            table.question = f"{sheet.name}: both {both} could give the {slot}. Set one to '{IGNORE}'."
    return table


def _differ(sheet: Sheet, first: int, second: int) -> bool:
    return any(cells[first] != cells[second] for _, cells in sheet.rows)


def _reconsider_links(guesses: dict[int, tuple[str, int]], keys: Mapping[str, int], given: Mapping[int, str]) -> None:
    for stem in ("bus", "node"):
        if f"{stem}0" not in keys and {f"{stem}1", f"{stem}2"} <= keys.keys():
            guesses |= {keys[f"{stem}1"]: ("from", 1), keys[f"{stem}2"]: ("to", 1)}
    if "x" in keys and "y" in keys:  # a place, not a reactance
        guesses.pop(keys["x"], None)
    roles = {role for role, _ in guesses.values()}.union(given.values())
    if roles & (set(REACTANCES) - {"susceptance"}):  # beside a reactance, R and B are the rest of a π circuit
        beside = {"resistance": "series_resistance", "susceptance": "charging"}
        guesses |= {at: (beside[role], rank) for at, (role, rank) in guesses.items() if role in beside}
    if not roles & set(REACTANCES):
        for key in {"angle", "ratio", "voltage"} & keys.keys():  # these mean something else outside a power grid
            del guesses[keys[key]]


def settle(tables: Sequence[MappedSheet]) -> tuple[list[MappedSheet], list[MappedSheet]]:
    """Give the tables of links, and the tables of nodes with the full list first. Ask about whatever is unclear."""
    links, nodes = ([table for table in tables if table.kind == kind] for kind in ROLES)
    for table in (*links, *nodes) if links else tables:
        if problem := table.sheet.fault or (table.kind and table.question):
            raise ColumnError(problem, asks_role=not table.sheet.fault)
    if not links:
        found = "; ".join(
            f"{table.sheet.name} has {listing([shorten(h, 30) for h in table.sheet.header], 8)}" for table in tables[:3]
        )
        raise ColumnError(
            f"No table has a header with the two ends of a link, such as 'from' and 'to': {found}.", asks_role=True
        )
    for table in tables:
        if not table.kind and _needs_node_column(table, nodes):
            raise ColumnError(
                table.sheet.fault
                or f"{table.sheet.name} has no column that names the node, and a table of nodes needs one. "
                f"Give that column the role 'node', or leave out all the table's columns.",
                asks_role=not table.sheet.fault,
            )
    kinds = [word[0] if (word := _LINK_KINDS.search(table.sheet.stem)) else "" for table in links]
    alike = len({bool(table.at.keys() & STRENGTHS) for table in links}) == 1
    if len(links) > 1 and not (alike and all(kinds) and len(set(kinds)) == len(kinds)):
        _ask_which(links, "links", "from")
    for table in links:
        if not table.at.keys() & STRENGTHS and (numeric := _numeric_columns(table)):
            raise ColumnError(
                f"{table.sheet.name} has no column of reactance, resistance or strength. Is it {listing(numeric)}? "
                f"To give every link strength 1, set that to '{IGNORE}'.",
                asks_role=True,
            )
    if len(full := [table for table in nodes if not table.is_partial]) > 1:
        _ask_which(full, "nodes", "node")
    return links, sorted(nodes, key=lambda table: table.is_partial)


def _needs_node_column(table: MappedSheet, nodes: Sequence[MappedSheet]) -> bool:
    """Say whether a table that is not used was meant to be a table of nodes. The user may also have left it out."""
    chosen = [role for role, at in table.at.items() if at in table.chosen and role not in ROLES["links"]]
    if any(role in AMOUNTS or table.is_overruled(role) for role in chosen):
        return True
    if table.chosen - set(table.at.values()):
        return False
    gives_amounts = table.at.keys() & AMOUNTS
    if gives_amounts and (_AT_NODES.search(table.sheet.stem) or not any(other.at.keys() & AMOUNTS for other in nodes)):
        return True
    return bool(re.search("node|bus", table.sheet.stem)) and not nodes


def _ask_which(tables: list[MappedSheet], kind: str, role: str) -> None:
    if not all(table.at[role] in table.chosen for table in tables):
        names = listing([table.sheet.name for table in tables])
        example = f"{tables[-1].sheet.name}:{labels(tables[-1].sheet)[tables[-1].at[role]]}"
        raise ColumnError(
            f"{names} are each a table of {kind}. Open only the one that you mean, or leave one out with "
            f"--column '{example}={IGNORE}'. To use them all, give each one's '{role}' column that role."
        )


def _numeric_columns(table: MappedSheet) -> list[str]:
    def is_numeric(at: int) -> bool:
        cells = [cell for cell in islice(table.sheet.column(at), 50) if cell]
        return bool(cells) and all(re.fullmatch(r"[-+−]?[\d.,]+(e[-+]?\d+)?", cell, re.IGNORECASE) for cell in cells)

    named = (at for at in table.unused() if at not in table.chosen and table.sheet.header[at])
    return [f"'{table.sheet.header[at]}'" for at in named if is_numeric(at)]
