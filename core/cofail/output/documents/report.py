"""The report of a screen. It has no script and makes no request, and every name in it is escaped."""

from datetime import UTC, datetime

import numpy as np

import cofail
from cofail.analysis.effects import overloaded
from cofail.analysis.relief.search import find_relief
from cofail.analysis.screening.groups import naive_and_prior
from cofail.analysis.screening.results import Overload, Screen
from cofail.analysis.settings import Settings
from cofail.io.native import checksum
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import percent
from cofail.output.documents import still_maps as maps
from cofail.output.documents.still_maps import text
from cofail.output.maps import blame, colouring
from cofail.output.sentences import screen as wording
from cofail.output.sentences.failure import summary_rows
from cofail.output.sentences.screen import Table
from cofail.output.sentences.settings import describe
from cofail.powerflow.dc.outage import Outages
from cofail.result import details

ROWS = 30
_CASES = 3

_STYLE = """
:root { --band-none: #b4bcc9; --band-low: #8aa4c4; --band-mid: #2b6cb8; --band-high: #e69f00; --band-over: #dc3d12;
  --band-far: #8a0f3c; --ramp-2: #5b9bd5; --ramp-3: #1f5fae; --ramp-4: #12275c }
body { font: 15px/1.45 system-ui, "Liberation Sans", sans-serif; color: #17202e; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: .2rem } h2 { margin: 2rem 0 .4rem; border-bottom: 2px solid #17202e } h3 { margin: 1.4rem 0 .3rem }
h2, h3 { break-after: avoid } tr, figure, .maps { break-inside: avoid } p { margin: .4rem 0 }
.lead { font-size: 1.15rem; font-weight: 600; margin-top: 1rem } .muted { color: #576275; font-size: .9rem }
table { border-collapse: collapse; margin: .5rem 0; font-size: .92rem; font-variant-numeric: tabular-nums }
table:has(th:nth-child(4)) { width: 100% }
th, td { text-align: left; padding: .15rem 1rem .15rem 0; border-bottom: 1px solid #d8dde6; vertical-align: top }
th { overflow-wrap: normal } .number { text-align: right; white-space: nowrap }
.maps { display: grid; grid-template-columns: repeat(auto-fit, minmax(16rem, 1fr)); gap: .8rem; margin-top: .6rem }
figure { margin: 0 } figcaption { font-weight: 600; font-size: .92rem }
svg { display: block; border: 1px solid #d8dde6; fill: none; stroke-linecap: round }
svg text { font-size: 12px; font-weight: 700; fill: #17202e; stroke: #fff; stroke-width: 4; stroke-linejoin: round;
  paint-order: stroke; text-anchor: middle }
.legend { display: flex; flex-wrap: wrap; gap: 0 .7rem; font-size: .78rem }
.legend i { display: inline-block; width: 1.1rem; margin-right: .25rem; vertical-align: middle }
@page { margin: 16mm } @media print { body { margin: 0; padding: 0; max-width: none; font-size: 10pt } }
"""

_LIMITS = (
    "Flows are linear. For a power grid this is the DC approximation: no losses, no reactive power, and every "
    "voltage at its nominal value. Errors of several percent are usual, and larger on heavily loaded links.",
    "Voltage collapse, frequency and transient stability are not modelled. Confirm a finding, and any switching "
    "or redispatch, with an AC study before acting on it.",
    "Protection does not act: an overloaded link stays in service, and no remedial scheme runs.",
    "An island is taken to survive. A surplus scales its supply down; a deficit uses headroom, then sheds pro rata.",
    "Phase shifts, taps and HVDC transfers stay at their settings. Redispatch knows no costs or ramp rates.",
)


def render(source: Grid, settings: Settings, result: Screen) -> str:
    """`source` is the grid as read, before the settings."""
    grid, title = result.grid, text(f"Outage study of {result.grid.name}")
    made = f"cofail {cofail.__version__}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    body = [
        f'<h1>{title}</h1><p class="muted">{made}</p>',
        f'<p class="lead">{text(wording.headline(result)[0])} {text(wording.worst_case(result))}</p>',
        _facts(wording.count_rows(result), numeric=True),
        *(["<h3>Not checked</h3>", _list(result.notes)] if result.notes else []),
        *_findings(result),
        *(["<h2>The worst cases, and their relief</h2>"] if (cases := _worst_cases(result)) else []),
        *(part for row in cases for part in _case(grid, row)),
        "<h2>Grid and settings</h2>",
        _facts(_provenance(source, settings, result)),
        *(["<h3>Assumed in reading the grid</h3>", _list(grid.warnings)] if grid.warnings else []),
        "<h2>Limits of the model</h2>",
        _list(_LIMITS),
    ]
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<style>{_STYLE}</style></head><body><main>\n" + "\n".join(body) + "\n</main></body></html>\n"
    )


def _provenance(source: Grid, settings: Settings, result: Screen) -> list[tuple[str, str]]:
    outages = {"pairs": "every single and double outage", "singles": "every single outage", "list": "a list"}
    return [
        ("Grid", source.name),
        *([("Source", source.source)] if source.source else []),
        ("SHA-256 of the model as read", checksum(source)),
        ("Outages", outages[details(result).mode] + ", new only" * details(result).new_only),
        ("Settings", "; ".join(describe(settings, 10_000)) or "the first ratings, all links monitored, no filter"),
        *summary_rows(result.grid, cofail.check(result.grid)),
    ]


def _findings(result: Screen) -> list[str]:
    grid, parts = result.grid, list[str]()

    def section(title: str, table: Table, total: int | None = None) -> None:
        if table.rows:
            more = f"The first {ROWS}" + (f" of {total:,}." if total else ".") if len(table.rows) > ROWS else ""
            parts.extend([f"<h2>{text(title)}</h2>", _table(table), f'<p class="muted">{more}</p>'])

    section("New overloads, by link", wording.link_table(grid, result.links[: ROWS + 1]), len(result.links))
    if result.links:
        figures = []
        for panel in blame.panels(result):
            values = np.nan_to_num(panel.colouring.values if panel.colouring.values is not None else [])
            most = [link for link in np.argsort(-values, kind="stable")[:5].tolist() if values[link]]
            labels = {link: f"{grid.link_ids[link]}: {values[link]:,.0f}" for link in most}
            picture = maps.svg(grid, panel.title, panel.colouring, labels)
            figures.append(
                f"<figure><figcaption>{panel.title}</figcaption>{picture}{maps.legend(panel.colouring)}</figure>"
            )
        parts.append(f'<div class="maps">{"".join(figures)}</div>')
    singles, old = (
        wording.worst_of_each_link(result.singles),
        wording.of_kind(result.contingencies, "inherited", "existing"),
    )
    section("Single outages: the worst for each link", wording.overload_table(grid, singles))
    section(
        "Inherited and existing overloads: the outage that worsens each most",
        wording.overload_table(grid, old),
        len(old),
    )
    for cause, label in wording.CAUSES.items():
        rows = [row for row in result.islanding if row.cause == cause and row.lost_load + row.lost_generation > 0]
        section(f"Islanding: {label.lower()}", wording.islanding_table(grid, rows[: 10 if cause != "list" else None]))
    if result.unsolved:
        table = Table(["Entry", "Why"], [[item.name, item.reason] for item in result.unsolved], ())
        parts += ["<h2>Not solved</h2>", _table(table, None)]
    if parts:
        terms = [f"{kind}: {meaning}" for kind, meaning in wording.KINDS.items()]
        before = "Before: the highest loading in the base case, or with one member of a group alone failed."
        parts.append(f'<p class="muted">{text(" ".join([*terms, before]))}</p>')
    return parts


def _worst_cases(result: Screen) -> list[Overload]:
    found: dict[tuple[str, ...], Overload] = {}
    for row in (*(item.worst for item in result.links), *result.contingencies):
        if row.failed:
            found.setdefault(row.failed, row)
    return list(found.values())[:_CASES]


def _case(grid: Grid, row: Overload) -> list[str]:
    group, link = find_contingency(grid, row.failed), find_link(grid, row.link)
    outages = Outages(grid, group.links)
    flows = {"Exact: failed together": outages.after(group).flow}
    if len(group.members) > 1 and np.isfinite(row.naive_loading):
        flows = {"Naive: the failures added up": naive_and_prior(outages, group)[0], **flows}
    else:
        flows = {"Base: nothing failed": outages.state([]).flow, "After the outage": flows.popitem()[1]}
    figures = []
    for title, flow in flows.items():
        loading, failed = np.abs(flow) / grid.limits, [] if title.startswith("Base") else group.links
        worst = [k for k in np.argsort(-loading, kind="stable")[:4].tolist() if overloaded(grid, flow)[k]]
        labels = {k: f"{grid.link_ids[k]}: {percent(loading[k])}" for k in (link, *worst)}
        labels |= {k: grid.link_ids[k] for k in failed[:4]}
        colours = colouring.by_loading(grid, flow)
        picture = maps.svg(grid, title, colours, labels, failed, [link, *group.links])
        figures.append(f"<figure><figcaption>{title}</figcaption>{picture}{maps.legend(colours)}</figure>")
    heading = f"<h3>{text(wording.outage(row))} puts {text(row.link)} at {percent(row.loading)}</h3>"
    parts = [heading, f'<div class="maps">{"".join(figures)}</div>']
    if any(member.generator is not None or member.node is not None for member in group.members):
        return [*parts, "<p>Relief is searched for outages of links only.</p>"]
    relief = find_relief(grid, group, 5)
    parts.append(f"<p>{text(' '.join([wording.relief_headline(relief), *relief.notes]))}</p>")
    if relief.options:
        parts.append(_table(wording.option_table(relief)))
    if plan := relief.redispatch:
        moves = (
            f"node {node}: " + ", ".join(filter(None, [change, shed and f"shed {shed}"]))
            for node, change, shed in wording.redispatch_table(grid, plan).rows
        )
        parts.append(
            f'<p>{text(wording.redispatch_sentence(grid, plan))}</p><p class="muted">{text("; ".join(moves))}</p>'
        )
    return parts


def _table(table: Table, most: int | None = ROWS) -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = [' class="number"' * (k in table.numeric) for k in range(len(cells))]
        return (
            "<tr>"
            + "".join(f"<{tag}{kind}>{text(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))
            + "</tr>"
        )

    head = f"<thead>{row(table.header, 'th')}</thead>" if table.header else ""
    return f"<table>{head}<tbody>{''.join(row(cells, 'td') for cells in table.rows[:most])}</tbody></table>"


def _facts(rows: list[tuple[str, str]], *, numeric: bool = False) -> str:
    return _table(Table([], [list(row) for row in rows], (1,) * numeric), None)


def _list(items: tuple[str, ...]) -> str:
    return "<ul>" + "".join(f"<li>{text(item)}</li>" for item in items) + "</ul>"
