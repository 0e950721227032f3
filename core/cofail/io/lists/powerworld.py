"""The contingencies in a PowerWorld auxiliary file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from cofail.errors import CofailError
from cofail.io.lists import changes
from cofail.io.lists.entry import Entry, bus_named
from cofail.io.lists.statements import NUMBER
from cofail.io.text import lines_of, plain
from cofail.model.names import shorten

_TOKEN = re.compile(r'"((?:[^"]|"")*+)"|//.*|([{}]|[^\s,"{}]+)')
_HEAD = re.compile(r"(?i)(?:DATA ?\w* ?\( ?(\w+) ?\[([^\]]*)\].*|(\w+) ?\w* ?\(([^)]*)\))")
_WORD = re.compile(r"'([^']*)'|(\S+)")
_FIELDS = {"ctglabel": "name", "contingency": "name", "ctgskip": "skip", "ctgcategory": "category"}
_FIELDS |= {"filtername": "criteria", "actionstatus": "status", "criteriastatus": "status"}
_HARMLESS = re.compile(r"(?i)\w*options\w*|PWCaseInformation|LimitViol|ViolationCTG")
"""Objects that neither define a contingency nor change one."""
_ADDS_CONTINGENCIES = re.compile(r"(?i)Load(Aux|Data|CSV)\w*|CTG(AutoInsert|Create|Join|Read|Clone)\w*")
"""The commands of a script that could make the list longer than the file shows."""
_N_NAMES = {"BRANCH": 3, "3WXFORMER": 4, "DCLINE": 3, "GEN": 2, "LOAD": 2, "SHUNT": 2, "BUS": 1}
_CHANGE = re.compile(rf"(?i)(SET|CHANGE)_?(?:P_)?(?:TO|BY) ({NUMBER}) ?(MW|PERCENT|%)")


@dataclass
class _Record:
    kind: str
    line: int
    values: dict[str, str]
    actions: list[tuple[int, list[str]]] = field(default_factory=list)
    """The lines of its CTGElement data."""


def read_aux(text: str, name: str) -> list[Entry]:
    found, skipped = dict[str, Entry](), set[str]()
    for record in _records(plain(text), name):
        label, values = record.values.get("name", "") or f"line {record.line}", record.values
        if record.kind.lower() == "contingency":
            rows = [Entry(label, (), category=values.get("category", ""))]
            rows += [_action(line, *tokens[:3]) for line, tokens in record.actions]
            skipped |= {label} if values.get("skip", "").upper() in ("YES", "Y") else set()
        elif record.kind.lower() == "contingencyelement":
            words = " ".join(values.get(key, "") for key in ("object", "action"))
            rows = [_action(record.line, words, values.get("criteria", ""), values.get("status", ""))]
        elif not _HARMLESS.fullmatch(record.kind):
            label = shorten(record.kind)
            rows = [Entry(label, (), f"Line {record.line}: cofail reads only the contingencies of an .aux file.")]
        else:
            continue
        for row in rows:
            found[label] = found.get(label, Entry(label, ())).followed_by(row)
    if not any(entry.elements for entry in found.values()):
        why = "".join([entry.problem for entry in found.values()][:1])
        raise CofailError(f"{name} holds no contingency that can be solved. {why}".strip())
    return [entry for label, entry in found.items() if label not in skipped]


def _records(text: str, name: str) -> Iterator[_Record]:
    """A record may run over several lines. It is complete once it has a value for each field."""
    head, values, fields, kind, within, record = list[str](), list[str](), list[str](), "", "", None
    for number, line in enumerate(lines_of(text), 1):
        if mark := re.match(r"(?i)\s*<(/?)SUBDATA\s*(\w*)", line):
            within = "" if mark[1] else mark[2].lower() or "?"
            continue
        tokens = [t[2] or t[1].replace('""', '"').strip() for t in _TOKEN.finditer(line) if t.lastindex]
        if within:
            if tokens and record and within in ("ctgelement", "ctgelementappend"):
                record.actions.append((number, tokens if '"' in line else [" ".join(tokens)]))
            continue
        for token in tokens:
            if not kind and token == "{":
                (kind, fields), head = _heading(" ".join(head), f"{name}, line {number}"), []
            elif not kind:
                head.append(token)
            elif token == "}":
                if values:
                    raise CofailError(f"{name}, line {number}: the last {kind} record lacks some of its values.")
                yield from [record] if record else []
                kind, record = "", None
            elif kind == "script" and (command := _ADDS_CONTINGENCIES.match(token)):
                yield _Record(command[0], number, {})
            elif fields:
                values.append(token)
                if len(values) == len(fields):
                    yield from [record] if record else []
                    record, values = _Record(kind, number, dict(zip(fields, values, strict=True))), []
    if kind or head:
        raise CofailError(f"{name} ends in the middle of its {shorten(kind or head[0])} data, so it may be cut short.")


def _heading(text: str, place: str) -> tuple[str, list[str]]:
    """Give the kind of object and its fields. A script has no fields."""
    if text.upper().startswith("SCRIPT"):
        return "script", []
    if not (found := _HEAD.fullmatch(text)):
        raise CofailError(f"{place}: '{shorten(text)}' is not the heading of a section of an auxiliary file.")
    return found[1] or found[3], [_FIELDS.get(key, key) for key in (found[2] or found[4] or "?").lower().split()]


def _action(line: int, text: str, criteria: str = "", status: str = "") -> Entry:
    if status.upper() == "NEVER":
        return Entry("", ())
    if (criteria and status.upper() != "ALWAYS") or status.upper() not in ("", "CHECK", "ALWAYS"):
        return Entry("", (), f"Line {line}: '{shorten(text)}' depends on a condition, which cofail cannot judge.")
    if element := _element([word[2] or word[1].strip() for word in _WORD.finditer(text)] or [""]):
        return Entry("", (element,))
    return Entry("", (), f"Line {line}: the action '{shorten(text)}' cannot be solved.")


def _element(words: list[str]) -> str | None:
    """An object is named by its buses and its id. A load, a generator or a shunt with no id means all at that bus."""
    kind, verb = (
        words[0].upper(),
        next((k for k, word in enumerate(words) if re.match("(?i)OPEN|CLOSE|SET|CHANGE", word) and k > 1), 0),
    )
    names, action = words[1:verb], " ".join(words[verb:]).upper()
    is_whole_bus = len(names) == 1 and kind in ("GEN", "LOAD", "SHUNT", "BUS")
    if not (is_whole_bus or len(names) == _N_NAMES.get(kind)):
        return None
    buses = "-".join(name if name.isdecimal() else bus_named(_spaced(name)) for name in names[: -1 + 2 * is_whole_bus])
    target = buses if is_whole_bus else f"{buses}/{names[-1]}"
    if (change := _CHANGE.fullmatch(action)) and (kind == "GEN" or (kind == "LOAD" and is_whole_bus)):
        what = kind.lower() if is_whole_bus else "unit"
        return changes.change(what, target, float(change[2]), is_level=change[1] == "SET", in_percent=change[3] != "MW")
    if (kind, action) == ("BRANCH", "CLOSE"):
        return f"close:{target}"
    if action != "OPEN":
        return None
    if is_whole_bus:
        return f"bus:{target}" if kind == "BUS" else f"every-{'anyshunt' if kind == 'SHUNT' else kind.lower()}:{target}"
    return {"BRANCH": "", "3WXFORMER": "windings:", "DCLINE": "dcline:"}.get(kind, f"{kind.lower()}:") + target


def _spaced(name: str) -> str:
    """PowerWorld joins a bus's name and its voltage with an underscore."""
    return re.sub(r"_(?=[\d.]+$)", " ", name)
