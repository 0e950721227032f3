"""The report of a screen: one HTML file, which has no script and makes no request."""

import math
from dataclasses import dataclass

import numpy as np

from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import percent
from cofail.output.documents.frame import ROWS, Subject, framed
from cofail.output.documents.section import Section, first_rows
from cofail.output.documents.still_maps import StillMap, still_map
from cofail.output.maps import blame, colouring
from cofail.output.maps.comparison import BASE, EXACT, NAIVE, failed_nodes
from cofail.output.maps.panel import Panel
from cofail.output.sentences import ac_screen, plans
from cofail.output.sentences import screen as sentences
from cofail.output.sentences.relief import option_sentence
from cofail.output.tables import ac as ac_tables
from cofail.output.tables import relief as relief_tables
from cofail.output.tables import screen as tables
from cofail.planning.relief.search import find_relief
from cofail.powerflow.dc.outage import Outages
from cofail.result import details
from cofail.running.progress import Progress
from cofail.security.dc.lists import naive_and_prior
from cofail.security.results import Overload, Screen
from cofail.security.rules import overloaded
from cofail.security.settings import Settings
from cofail.topology.structure import topology

_ISLANDING_ROWS = 10
_CASES = 3


@dataclass(frozen=True, eq=False)
class _WorstCase:
    title: str
    maps: list[StillMap]
    relief: str
    sections: list[Section]


def render(
    source: Grid, settings: Settings, result: Screen, list_name: str = "", progress: Progress | None = None
) -> str:
    """Write the report. `source` is the grid as read, before the settings."""
    grid, words, worst = result.grid, result.grid.words, _worst_cases(result)

    def of_case(k: int) -> Progress | None:
        return progress and (lambda share, _: progress((k + share) / len(worst), "Relief for the report"))

    by_link = tables.overloaded_links(grid, result.links)
    return framed(
        "screen_report.html",
        Subject(f"Outage study of {grid.name}", source, settings, grid, sentences.scope(result, list_name)),
        sentences.headline(result),
        notes=(*result.notes, *(result.ac.notes if result.ac else ())),
        in_ac=bool(result.ac),
        counts=tables.counts(result),
        ac_counts=result.ac and ac_tables.counts(result.ac),
        ac_findings=[
            first_rows(title, table, ROWS, complete=False)
            for title, table in (ac_tables.findings(result.ac) if result.ac else ())
        ],
        new_overloads=first_rows(f"{sentences.findings_title(result)}, by {words.link}", by_link, ROWS),
        blame=[still_map(grid, panel, blame.labels(grid, panel)) for panel in blame.panels(result) if result.links],
        findings=[section for section in _findings(result) if len(section.table)],
        terms=sentences.terms(words) | (ac_screen.TERMS if result.ac else {}),
        cases=[_case(grid, row, of_case(k)) for k, row in enumerate(worst)],
    )


def _findings(result: Screen) -> list[Section]:
    grid, link = result.grid, result.grid.words.link
    worsened = tables.overloaded_links(grid, details(result).worsened_links)
    singles = tables.overloads(grid, tables.worst_of_each_link(result.singles))
    old = tables.overloads(grid, tables.of_kind(result.contingencies, "inherited", "existing"))
    return [
        first_rows(f"Worsened overloads, by {link}", worsened, ROWS),
        first_rows(f"Single outages (N-1): the worst for each {link}", singles, ROWS, complete=False),
        first_rows(f"Inherited and existing overloads: the worst for each {link}", old, ROWS),
        *(_islanding(result, cause) for cause in sentences.CAUSES),
        Section("Not solved", tables.unsolved(result)),
    ]


def _islanding(result: Screen, cause: str) -> Section:
    grid, n_radial = result.grid, int(topology(result.grid).bridge.sum())
    rows = [row for row in result.islanding if row.cause == cause and row.lost_load + row.lost_generation > 0]
    table = tables.islanding(grid, rows).head(ROWS if cause == "list" else _ISLANDING_ROWS)
    total = {"bridge": n_radial, "bridges": math.comb(n_radial, 2)}.get(cause, result.counts.islanding)
    total = max(total, len(rows))  # an entry of a list may lose load without a split
    caption = f"This table shows only {len(table):,} of {total:,} such contingencies: those that lose the most."
    title = f"Splits of the {grid.words.grid}: {sentences.CAUSES[cause].lower()}"
    return Section(title, table, caption if total > len(table) else "")


def _worst_cases(result: Screen) -> list[Overload]:
    found: dict[tuple[str, ...], Overload] = {}
    worsened = [item.worst for item in details(result).worsened_links]
    new = [item.worst for item in result.links]
    for row in (*new[:1], *worsened[:1], *new, *result.contingencies):
        if row.failed:
            found.setdefault(row.failed, row)
    return list(found.values())[:_CASES]


def _case(grid: Grid, row: Overload, progress: Progress | None) -> _WorstCase:
    group, link = find_contingency(grid, row.failed), find_link(grid, row.link)
    outages = Outages(grid, group.links)
    flows = {EXACT: outages.after(group).flow}
    if len(group.members) > 1 and np.isfinite(row.naive_loading):
        flows = {NAIVE: naive_and_prior(outages, group)[0], **flows}
    else:
        flows = {BASE: outages.state([]).flow, "After the outage": flows.popitem()[1]}
    maps = []
    for title, flow in flows.items():
        loading, failed = np.abs(flow) / grid.limits, [] if title == BASE else group.links
        nodes = [] if title == BASE else failed_nodes(grid, group)
        worst = [k for k in np.argsort(-loading, kind="stable")[:4].tolist() if overloaded(grid, flow)[k]]
        labels = {k: f"{grid.link_ids[k]}: {percent(loading[k])}" for k in (link, *worst)}
        labels |= {k: grid.link_ids[k] for k in failed[:4]}
        panel = Panel(title, colouring.by_loading(grid, flow), failed=failed, failed_nodes=nodes)
        maps.append(still_map(grid, panel, labels, [link, *group.links]))
    relief = find_relief(grid, group, 5, progress=progress)
    best = option_sentence(relief, relief.options[0]) if relief.options else ""
    sections = [
        Section("Plans", relief_tables.plans(relief)),
        *(Section(f"{plans.title(grid, plan)}: the steps", relief_tables.steps(grid, plan)) for plan in relief.plans),
        Section("The best ways to switch", relief_tables.options(relief), best),
    ]
    return _WorstCase(
        title=(f"{row.name}. " if row.name and row.name != " + ".join(row.failed) else "")
        + sentences.case_sentence(grid, row),
        maps=maps,
        relief=" ".join([plans.headline(relief), *relief.notes]),
        sections=sections,
    )
