"""Keep the files that go with a grid: contingency lists, profiles, ratings and monitored elements."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from cofail.frontend.grids import GridError
from cofail_app.routes.descriptions import token_of
from cofail_app.routes.dropped import Dropped
from cofail_app.state import grids, lists, uploads
from cofail_app.state.query import Query


def added(dropped: Dropped, query: Query) -> dict[str, Any]:
    """Keep the lists, and lay the ratings and the `.mon` files over the grid. Give what changes in the address.

    A `.sub` file may come before or after the files that need it.
    """
    name, entries = lists.opened(query) or ("", ())
    given = [file for file in dropped.lists if file[0].lower().endswith(".sub")]
    subsystems = lists.read(given) if given else tuple(entry for entry in entries if entry.subsystems)
    if len(given) < len(dropped.lists):
        name, entries = lists.name_of(dropped.lists), lists.read(dropped.lists)
    elif given and any(entry.rule for entry in entries):
        entries = tuple(entry for entry in entries if not entry.subsystems)
    elif given and not dropped.monitored:
        raise GridError("A .sub file only defines subsystems. Drop it together with its .con or .mon file.")
    else:
        entries = ()
    if any(entry.rule for entry in entries):
        entries = entries if any(entry.subsystems for entry in entries) else (*subsystems[:1], *entries)
        lists.contingencies(grids.source_of(query), entries)  # this refuses rules that are past the limit
    address: dict[str, Any] = {}
    for file in dropped.ratings:
        address |= _derived(query, uploads.add_ratings(grids.source_of(query), file))
        query = Query(urlencode({"grid": address["grid"]}))
    if dropped.monitored:
        known = "".join(dict.fromkeys(entry.subsystems for entry in subsystems))
        address |= _derived(query, uploads.add_monitored(grids.source_of(query), dropped.monitored, known))
    return address | ({"order": "list", "list": lists.keep(name, entries)} if entries else {})


def with_profile(query: Query, file: tuple[str, bytes], columns: Mapping[str, str]) -> dict[str, Any]:
    origin = _origin(query)
    address = _derived(query, uploads.add_profile(grids.source_of(origin), origin.text, file, columns))
    return {"address": address | {"snapshot": None, "snapshots": None}, "is_profile": True}


def _derived(query: Query, token: str) -> dict[str, Any]:
    """Give the address of a grid that was made from the query's grid. Deleting one then deletes both."""
    has_snapshots = bool(grids.source_of(query).snapshots)
    if earlier := token_of(query):
        uploads.relate(earlier, token)
    return {"grid": f"upload:{token}"} | ({} if has_snapshots else {"snapshot": None})


def _origin(query: Query) -> Query:
    """A new profile replaces the earlier one, so it starts from the grid to which the earlier one was given."""
    if (token := token_of(query)) and (text := uploads.about(token).origin):
        source = token_of(origin := Query(text))
        if not source or uploads.exists(source):
            return origin
    return Query(urlencode([(key, value) for key, value in query.pairs if key in ("grid", *uploads.KEYS)]))
