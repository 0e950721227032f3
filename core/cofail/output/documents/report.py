"""The report of a screen: one HTML file, which has no script and makes no request."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from cofail.analysis.effects import overloaded
from cofail.analysis.relief.search import find_relief
from cofail.analysis.screening.groups import naive_and_prior
from cofail.analysis.screening.results import Overload, Screen
from cofail.analysis.settings import Settings
from cofail.analysis.summary import check
from cofail.io.native import checksum
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import percent
from cofail.output.documents.rendering import fill
from cofail.output.documents.section import Section, first_rows
from cofail.output.documents.still_maps import StillMap, still_map
from cofail.output.formats import TEXT
from cofail.output.maps import blame, colouring
from cofail.output.maps.panel import Panel
from cofail.output.sentences import relief as relief_sentences
from cofail.output.sentences import screen as sentences
from cofail.output.sentences.settings import describe
from cofail.output.tables import relief as relief_tables
from cofail.output.tables import screen as tables
from cofail.output.tables.forms import cells
from cofail.output.tables.summary import labelled_totals
from cofail.output.tables.table import Table, facts
from cofail.powerflow.dc.outage import Outages
from cofail.version import __version__

_ROWS = 30
_ISLANDING_ROWS = 10
_CASES = 3


@dataclass(frozen=True, eq=False)
class _WorstCase:
    title: str
    maps: list[StillMap]
    relief: str = "Relief is searched for outages of links only."
    options: Table | None = None
    redispatch: str = ""
    changes: tuple[str, ...] = ()


def render(source: Grid, settings: Settings, result: Screen) -> str:
    """Write the report. `source` is the grid as read, before the settings."""
    grid = result.grid
    return fill(
        "report.html",
        title=f"Outage study of {grid.name}",
        version=__version__,
        made=datetime.now(UTC),
        verdict=sentences.verdict(result),
        counts=tables.counts(result),
        notes=result.notes,
        new_overloads=first_rows("New overloads, by link", tables.overloaded_links(grid, result.links), _ROWS),
        blame=[still_map(grid, panel, blame.labels(grid, panel)) for panel in blame.panels(result) if result.links],
        findings=[section for section in _findings(result) if len(section.table)],
        terms=sentences.TERMS,
        cases=[_case(grid, row) for row in _worst_cases(result)],
        provenance=_provenance(source, settings, result),
        warnings=grid.warnings,
    )


def _provenance(source: Grid, settings: Settings, result: Screen) -> Table:
    rows = [
        ("Grid", source.name),
        *([("Source", source.source)] if source.source else []),
        ("SHA-256 of the model as read", checksum(source)),
        ("Outages", sentences.scope(result)),
        ("Settings", "; ".join(describe(settings, 10_000)) or "the first ratings, all links monitored, no filter"),
        *((label, value) for label, value in cells(labelled_totals(check(result.grid)))),
    ]
    return facts(rows, ("Quantity", "Value"), TEXT)


def _findings(result: Screen) -> list[Section]:
    grid = result.grid
    singles = tables.overloads(grid, tables.worst_of_each_link(result.singles))
    old = tables.overloads(grid, tables.of_kind(result.contingencies, "inherited", "existing"))
    sections = [
        first_rows("Single outages: the worst for each link", singles, _ROWS, complete=False),
        first_rows("Inherited and existing overloads: the outage that worsens each most", old, _ROWS),
    ]
    for cause, label in sentences.CAUSES.items():
        rows = [row for row in result.islanding if row.cause == cause and row.lost_load + row.lost_generation > 0]
        most = _ROWS if cause == "list" else _ISLANDING_ROWS
        sections.append(first_rows(f"Islanding: {label.lower()}", tables.islanding(grid, rows), most, complete=False))
    return [*sections, Section("Not solved", tables.unsolved(result))]


def _worst_cases(result: Screen) -> list[Overload]:
    found: dict[tuple[str, ...], Overload] = {}
    for row in (*(item.worst for item in result.links), *result.contingencies):
        if row.failed:
            found.setdefault(row.failed, row)
    return list(found.values())[:_CASES]


def _case(grid: Grid, row: Overload) -> _WorstCase:
    group, link = find_contingency(grid, row.failed), find_link(grid, row.link)
    outages = Outages(grid, group.links)
    flows = {"Exact: failed together": outages.after(group).flow}
    if len(group.members) > 1 and np.isfinite(row.naive_loading):
        flows = {"Naive: the failures added up": naive_and_prior(outages, group)[0], **flows}
    else:
        flows = {"Base: nothing failed": outages.state([]).flow, "After the outage": flows.popitem()[1]}
    maps = []
    for title, flow in flows.items():
        loading, failed = np.abs(flow) / grid.limits, [] if title.startswith("Base") else group.links
        worst = [k for k in np.argsort(-loading, kind="stable")[:4].tolist() if overloaded(grid, flow)[k]]
        labels = {k: f"{grid.link_ids[k]}: {percent(loading[k])}" for k in (link, *worst)}
        labels |= {k: grid.link_ids[k] for k in failed[:4]}
        panel = Panel(title, colouring.by_loading(grid, flow), failed=failed)
        maps.append(still_map(grid, panel, labels, [link, *group.links]))
    case = _WorstCase(f"{sentences.outage(row)} puts {row.link} at {percent(row.loading)}", maps)
    if any(member.generator is not None or member.node is not None for member in group.members):
        return case
    relief = find_relief(grid, group, 5)
    changes = (
        f"node {node}: " + ", ".join(filter(None, [change, shed and f"shed {shed}"]))
        for node, change, shed in cells(relief_tables.redispatch(relief))
    )
    return replace(
        case,
        relief=" ".join([relief_sentences.headline(relief), *relief.notes]),
        options=relief_tables.options(relief),
        redispatch=relief_sentences.redispatch_sentence(grid, relief.redispatch) if relief.redispatch else "",
        changes=tuple(changes),
    )
