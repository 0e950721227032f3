"""A MATPOWER change table as a contingency list. The rows that share a label are one contingency."""

from collections import defaultdict

from cofail.io.lists.entry import Entry
from cofail.io.matpower.changes import change_table
from cofail.io.matpower.columns import BRANCH, CHANGES, GEN

_OUTAGES = {(CHANGES["CT_TBRCH"], BRANCH["BR_STATUS"]): "@", (CHANGES["CT_TGEN"], GEN["GEN_STATUS"]): "gen:@"}


def read_contab(text: str, name: str) -> list[Entry]:
    elements, problems = defaultdict[str, dict[str, None]](dict), dict[str, str]()
    for number, (label, _, table, row, column, kind, value) in enumerate(change_table(text, name).tolist(), 1):
        members = elements[f"{label:.15g}"]
        is_off = kind in (CHANGES["CT_REP"], CHANGES["CT_REL"]) and value == 0
        if (table, column) in _OUTAGES and is_off and row >= 1 and row.is_integer():
            members[f"{_OUTAGES[table, column]}{row:.0f}"] = None
        else:
            problems.setdefault(
                f"{label:.15g}",
                f"Row {number} of the change table does not switch off one branch or one generator. "
                "Only such outages can be solved.",
            )
    return [Entry(label, tuple(members), problems.get(label, "")) for label, members in elements.items()]
