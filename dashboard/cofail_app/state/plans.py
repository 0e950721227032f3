"""A visitor's outage plan. The file is kept under a token, as a list is, and the changes to it stand in the address.

`starts=K:FIRST` moves the request numbered K from 0, `skip=K` leaves it out, and `request=FIRST:LAST:ELEMENT` adds one.
"""

import json
import re

from cofail.frontend.grids import EXAMPLE_PLAN, CofailError, File, Grid, PlanTable, read_plan, shorten
from cofail.frontend.studies import Settings, edited_plan
from cofail_app.hosting import quotas, storage
from cofail_app.hosting.configuration import settings
from cofail_app.state import reader
from cofail_app.state.query import Query
from cofail_app.state.uploads import is_token, new_token
from cofail_app.tasks import reading

KEYS = ("plan", "starts", "skip", "request")
EXAMPLE, EXAMPLE_GRID = "example", "case_RTS_GMLC"
IN_STUDY = "plan_table"
"""The option of a saved study's screen that holds the table."""

_MOST_ROWS, _MOST_BYTES = 1000, 2**19


def read(name: str, data: bytes) -> PlanTable:
    if settings().local:
        return read_plan(File(name, data), reader.limits())
    return reader.in_child(reading.read_outage_plan, name=name, data=data, limits=reader.limits())


def as_text(table: PlanTable) -> str:
    sheet = table.sheet
    return json.dumps({"name": sheet.name, "header": sheet.header, "rows": sheet.rows, "lines": sheet.line_word})


def of_text(text: str | bytes) -> PlanTable:
    try:
        kept = json.loads(text)
        header, rows = list(map(str, kept["header"])), [(int(n), list(map(str, row))) for n, row in kept["rows"]]
        if any(len(cells) != len(header) for _, cells in rows):
            raise ValueError
        return PlanTable.of(str(kept["name"]), header, rows, str(kept["lines"]))
    except (ValueError, TypeError, KeyError, RecursionError):
        raise CofailError("The outage plan in this study is damaged.") from None


def keep(table: PlanTable) -> dict[str, str | None]:
    """Keep a plan, and give the parameters that open it."""
    token, data = new_token(), as_text(table).encode()
    if (len(table.sheet.rows) > _MOST_ROWS or len(data) > _MOST_BYTES) and not settings().local:
        raise CofailError(f"This site takes a plan of up to {_MOST_ROWS:,} rows and {_MOST_BYTES // 1024} kB.")
    quotas.take(f"plan:{token}", [len(data)], settings().upload_hours * 3600)
    storage.uploads().write(f"plan:{token}", data)
    return {**dict.fromkeys((*KEYS, "reschedule")), "plan": token, "study": "outages"}


def delete(token: str) -> None:
    storage.uploads().delete(f"plan:{token}")
    quotas.give_back(f"plan:{token}")


def opened(query: Query, source: Grid, chosen: Settings) -> tuple[PlanTable, list[int]] | None:
    """Give the plan with the address's changes, and the number that each of its requests has in the address."""
    token, table = query.get("plan"), None
    if token == EXAMPLE:
        table = read_plan(File.at(EXAMPLE_PLAN, reader.limits()), reader.limits())
    elif token:
        if not (is_token(token) and (found := storage.uploads().read(f"plan:{token}"))):
            raise CofailError("This outage plan has expired or was deleted. Open the file again.")
        table = of_text(found)
    added = [
        (int(first), int(last), name) for first, last, name in _parts(query, "request", r"(\d{1,7}):(\d{1,7}):(.+)")
    ]
    if table is None and not added:
        return None
    moves = {int(k): int(first) for k, first in _parts(query, "starts", r"(\d{1,7}):(\d{1,7})")}
    skipped = {int(k) for (k,) in _parts(query, "skip", r"(\d{1,7})")}
    return edited_plan(source, chosen, table, added, moves, skipped)


def _parts(query: Query, key: str, pattern: str) -> list[tuple[str, ...]]:
    found = []
    for text in query.all(key):
        if not (match := re.fullmatch(pattern, text, re.ASCII)):
            raise CofailError(f"In the address, {key} is '{shorten(text)}', which is no change to a plan.")
        found.append(match.groups())
    return found
