"""What the Open panel shows, as plain data."""

from dataclasses import asdict
from typing import Any

import cofail
from cofail.frontend.grids import FORMATS, ROLES, TAKEN, UNITS
from cofail.frontend.views import cells, labelled_totals
from cofail_app.hosting.configuration import MB, settings
from cofail_app.state import grids, uploads
from cofail_app.state.query import Query
from cofail_app.state.stored import Upload

_MOST_OPTIONS = 20_000
"""In all the menus of a profile together."""


def site() -> dict[str, Any]:
    limits = settings()
    hours = limits.upload_hours
    span = f"{hours / 24:g} days" if hours > 24 and not hours % 24 else f"{hours:g} {'hour' if hours == 1 else 'hours'}"
    if not limits.uploads:
        where = uploads.SWITCHED_OFF
    elif limits.local:
        where = (
            f"Your file stays on this computer. A copy is kept in a private folder for {span}, or until you delete it."
        )
    else:
        restart = "" if limits.redis_url else " A restart of the site may lose it sooner, so save your study."
        where = (
            f"Your file goes to this site's server, and is kept there for up to {span}, or until you delete it."
            f"{restart} It is listed "
            "nowhere, but anyone you give the address to can see it. For a confidential grid, run cofail on your own "
            f"machine. The limit here is {limits.upload_mb} MB and {limits.max_links:,} links."
        )
    on_drop = "Drop to open" if limits.local else "Drop to send it to this site's server"
    return {
        "uploads": limits.uploads,
        "on_drop": on_drop if limits.uploads else "This site takes no uploads",
        "most_bytes": limits.upload_mb * MB,
        "where": where,
        "formats": FORMATS,
    }


def token_of(query: Query) -> str:
    """Give the token of the upload that the address names, or an empty text."""
    kind, _, token = query.get("grid").partition(":")
    return token if kind == "upload" else ""


def of_grid(query: Query) -> dict[str, Any]:
    grid = grids.source_of(query)
    summary = cofail.check(grid)
    found: dict[str, Any] = {
        "name": grid.name,
        "source": grid.source,
        "rows": cells(labelled_totals(summary)),
        "warnings": summary.warnings,
    }
    if token := token_of(query):
        about = uploads.about(token)
        found |= of_upload(token, about, query) | {"format": about.format, "snapshots": about.snapshots}
        if about.tables:  # the menus show that
            found["warnings"] = [warning for warning in summary.warnings if not warning.startswith(TAKEN)]
        found["expires"], found["unit"] = about.expires, grid.words.unit
        found["units"] = found["units"] if grid.words.is_power else {}
    return found


def of_upload(token: str, about: Upload, query: Query) -> dict[str, Any]:
    """The roles that a profile's column can have depend on the grid, which `query` names."""
    roles = {kind: [(role.name, role.label) for role in roles.values()] for kind, roles in ROLES.items()}
    units = UNITS
    if about.has_profile_table:
        from cofail.frontend.grids import profile_headers

        offered = profile_headers.roles_for(grids.source_of(query), _MOST_OPTIONS // len(about.tables[0].columns))
        roles, units = {"profile": list(offered.items())}, profile_headers.UNITS
    tables = [asdict(table) for table in about.tables]
    return {"token": token, "tables": tables, "roles": roles, "units": units, "words": dict(about.words)}
