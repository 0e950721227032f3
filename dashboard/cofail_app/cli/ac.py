"""AC results, as the commands print them."""

from dataclasses import asdict
from typing import Any

from cofail.errors import CofailError
from cofail.output.tables import ac as tables
from cofail.output.tables.forms import records
from cofail.result import details
from cofail.security.results import AcScreen
from cofail_app.cli import common


def check_q_limits(ac: bool, q_limits: bool) -> None:
    if not (ac or q_limits):
        raise CofailError("--no-q-limits has no effect in the DC model. Add --ac, or leave the option out.")


def study_fields(study: AcScreen, top: int) -> dict[str, Any]:
    found = details(study)
    base = {
        "overloads": records(
            tables.overloads(found.grid, found.base_overloads).select("link", "loading", "dc_loading")
        ),
        "voltages": records(tables.voltages(found.grid, found.base_voltages).select("node", "vm", "limit")),
    }
    return {
        **_findings(study, top),
        "audit": study.audit and asdict(study.audit),
        "singles": study.singles and _findings(study.singles, top),
        "base": base,
        "notes": study.notes,
    }


def _findings(study: AcScreen, top: int) -> dict[str, Any]:
    grid = details(study).grid
    lists = {kind: records(table(grid, getattr(study, kind)[:top])) for kind, table in tables.LISTS.items()}
    return {"counts": study.counts, **lists}


def print_study(study: AcScreen, top: int) -> None:
    common.print_section("The AC study", tables.counts(study))
    for place, (title, table) in enumerate(tables.findings(study)):
        common.print_section(title, table, top if place < 3 else min(top, 5))
    common.print_notes(study.notes)
