"""What `to_frame()`, `plot()` and a notebook's summary give for each kind of result.

A new kind of result derives from `cofail.result.Result`, and registers one function with `display` here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, singledispatch
from typing import TYPE_CHECKING, Any, TypeVar

from cofail.analysis.cascading import Cascade
from cofail.analysis.collectivity.api import every_pair
from cofail.analysis.collectivity.cases import Found
from cofail.analysis.collectivity.survey import Pairs
from cofail.analysis.failure import Failure
from cofail.analysis.relief.search import Relief
from cofail.analysis.screening.results import Screen
from cofail.analysis.summary import Summary, check
from cofail.errors import CofailError
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_links
from cofail.model.words import count, listing
from cofail.output.documents.rendering import fill
from cofail.output.documents.section import Section, first_rows
from cofail.output.figures import charts, rankings
from cofail.output.figures.histograms import histogram
from cofail.output.figures.network import maps
from cofail.output.formats import TEXT
from cofail.output.maps import blame, comparison
from cofail.output.maps import relief as relief_maps
from cofail.output.maps.cascade import stage_panels
from cofail.output.sentences import cascade as cascade_sentences
from cofail.output.sentences import failure as failure_sentences
from cofail.output.sentences import found as found_sentences
from cofail.output.sentences import pairs as pairs_sentences
from cofail.output.sentences import relief as relief_sentences
from cofail.output.sentences import screen as screen_sentences
from cofail.output.sentences.effects import BRAESS, EFFECTS
from cofail.output.tables import failure as failure_tables
from cofail.output.tables import grid as grid_tables
from cofail.output.tables import pairs as pairs_tables
from cofail.output.tables import relief as relief_tables
from cofail.output.tables import screen as screen_tables
from cofail.output.tables.cascade import rounds
from cofail.output.tables.forms import frame
from cofail.output.tables.found import cases
from cofail.output.tables.summary import labelled_totals, totals
from cofail.output.tables.table import Table, facts
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import state_of
from cofail.result import Result, details
from cofail.studies.screening import every_overload

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

T = TypeVar("T")

_ROWS = 8


@dataclass(frozen=True, eq=False)
class Display:
    """A result as a notebook shows it. The first of its tables and the first of its figures are the defaults."""

    title: str
    lead: str
    tables: Mapping[str, Callable[[], Table]]
    figures: Mapping[str, Callable[[], charts.Figure]]
    lines: Sequence[str] = ()
    sections: Callable[[], Sequence[Section]] = tuple
    notes: Sequence[str] = ()


def frame_of(result: Result[Any], name: str | None) -> pd.DataFrame:
    return frame(_named(display(result).tables, name, "table")())


def figure_of(result: Result[Any], name: str | None) -> Figure:
    from plotly.graph_objects import Figure

    shown = display(result)
    return Figure(charts.standalone(_named(shown.figures, name, "figure")(), shown.title))


def summary_of(result: Result[Any]) -> str:
    return fill("summary.html", display=display(result))


def _named(options: Mapping[str, T], name: str | None, noun: str) -> T:
    if name is None:
        return next(iter(options.values()))
    if not isinstance(name, str) or name not in options:
        known = listing([repr(key) for key in options], len(options))
        raise CofailError(f"There is no {noun} {name!r}. This result has {known}.")
    return options[name]


@singledispatch
def display(result: object) -> Display:
    raise TypeError(f"{type(result).__name__} is not registered with cofail.output.notebook.display.")


@display.register
def _grid(grid: Grid) -> Display:
    def sections() -> list[Section]:
        try:
            return [Section("", labelled_totals(check(grid)))]
        except CofailError as error:  # a grid that cannot be solved is the grid that most needs looking at
            return [Section("", facts([("Base case", str(error))], ("Not solved", "Why"), TEXT))]

    words = grid.words
    tables = {"links": grid_tables.links, "nodes": grid_tables.nodes, "generators": grid_tables.generators}
    return Display(
        title=f"Grid {grid.name}",
        lead=(
            f"{grid.name} has {count(len(grid.nodes), words.node)} and {count(len(grid.links), words.link)} in service."
        ),
        lines=[grid.source and f"{grid.source}."],
        sections=sections,
        notes=grid.warnings,
        tables={name: partial(table, grid) for name, table in tables.items()},
        figures={"map": partial(_base_map, grid)},
    )


@display.register
def _summary(summary: Summary) -> Display:
    grid = details(summary)
    return replace(_grid(grid), title=f"Check of {grid.name}", tables={"totals": partial(totals, summary)})


def _base_map(grid: Grid) -> charts.Figure:
    return maps(grid, [relief_maps.flow_panel(grid, comparison.BASE, base_case(grid).flow)])


@display.register
def _failure(result: Failure) -> Display:
    grid, verdict = result.grid, failure_sentences.verdict(result)
    islands = [first_rows("", failure_tables.islands(result), _ROWS)] if result.n_islands > 1 else []

    def figure() -> charts.Figure:
        if not result.failed:
            return _base_map(grid)
        panels = comparison.naive_and_exact(result) if len(result.failed) > 1 else comparison.steps(result, [None, 0])
        return maps(grid, panels, [*details(result).links, *verdict.named[:1]])

    return Display(
        title=f"{grid.name} with {listing(result.failed) or 'nothing'} failed",
        lead=verdict.text,
        lines=failure_sentences.key_figures(result),
        sections=lambda: [*islands, Section("", *failure_tables.telling_links(result, _ROWS))],
        tables={"links": partial(failure_tables.links, result), "islands": partial(failure_tables.islands, result)},
        figures={"maps": figure},
    )


@display.register
def _screen(result: Screen) -> Display:
    grid, by_link = result.grid, screen_tables.overloaded_links(result.grid, result.links)
    headline = screen_sentences.headline(result)

    def overloads() -> Table:
        return screen_tables.overloads(grid, [row for part in every_overload(result) for row in part])

    def worst() -> charts.Figure:
        # `top` may have cut the ranking, but the worst overload of each link is always known.
        rows = [*screen_tables.of_kind(result.contingencies, "new"), *(item.worst for item in result.links)]
        return (
            rankings.worst_overloads(sorted(rows, key=lambda row: -row.loading))
            if rows
            else charts.message(headline.text)
        )

    return Display(
        title=f"Screen of {grid.name}: {screen_sentences.scope(result)}",
        lead=headline.lead,
        lines=[headline.rest],
        sections=lambda: [
            first_rows(f"{screen_sentences.findings_title(result)}, by {grid.words.link}", by_link, _ROWS),
            first_rows(
                "Worsened overloads", screen_tables.overloaded_links(grid, details(result).worsened_links), _ROWS
            ),
            Section("", screen_tables.counts(result)),
            first_rows("Not solved", screen_tables.unsolved(result), _ROWS),
        ],
        notes=result.notes,
        tables={"overloads": overloads, "links": lambda: by_link},
        figures={"worst": worst, "blame": lambda: maps(grid, blame.panels(result))},
    )


@display.register
def _pairs(result: Pairs) -> Display:
    found, headline = details(result), pairs_sentences.headline(result)

    def table() -> Table:
        return pairs_tables.pairs(result.link_ids, every_pair(result), distances=found.options.distances)

    plots = {view: partial(histogram, result, view) for view in found.histograms if result.n_coupled}
    return Display(
        title=f"All pairs of {found.grid.name}" if found.grid else "All pairs",
        lead=headline,
        lines=[pairs_sentences.sample_note(result)],
        sections=lambda: [Section("", pairs_tables.statistics(result))],
        notes=pairs_sentences.notes(result),
        tables={"pairs": table},
        figures=plots or {"xi": partial(charts.message, headline)},
    )


@display.register
def _found(found: Found) -> Display:
    search, headline, shown = details(found), found_sentences.headline(found), cases(found).head(_ROWS)
    effect = BRAESS if search.effect == "braess" else EFFECTS["sign_inversion"]
    figure = partial(rankings.largest_cases, found) if found.cases else partial(charts.message, headline)
    return Display(
        title=f"{effect.title} in {search.grid.name}",
        lead=headline,
        sections=lambda: [Section("", shown, found_sentences.list_note(found, len(shown)))],
        tables={"cases": partial(cases, found)},
        figures={"largest": figure},
    )


@display.register
def _relief(relief: Relief) -> Display:
    grid, plan, failed = relief.grid, relief.redispatch, find_contingency(relief.grid, relief.failed)
    remedies = {}
    if relief.options:
        remedies["switching"] = partial(relief_maps.switched, grid, failed, relief.options[0])
    if plan:
        remedies["redispatch"] = partial(relief_maps.redispatched, grid, failed, plan)

    def figure(*names: str) -> charts.Figure:
        panels = [relief_maps.before(grid, failed, state_of(grid, failed).flow), *(remedies[n]() for n in names)]
        return maps(grid, panels, [*failed.links, *panels[-1].opened, *find_links(grid, relief.overloaded[:1])])

    options, changes = relief_tables.options(relief), relief_tables.redispatch(relief)
    return Display(
        title=f"Relief for {grid.name} with {listing(relief.failed) or 'nothing'} failed",
        lead=relief_sentences.headline(relief),
        lines=[relief_sentences.split_note(relief), relief_sentences.redispatch_sentence(grid, plan) if plan else ""],
        sections=lambda: [
            first_rows("Switching", options, _ROWS, complete=False),
            first_rows("Redispatch", changes, _ROWS),
        ],
        notes=relief.notes,
        tables={"options": lambda: options, "redispatch": lambda: changes},
        figures={name: partial(figure, name) for name in remedies} or {"outage": figure},
    )


@display.register
def _cascade(result: Cascade) -> Display:
    grid, last = details(result).grid, details(result).last
    return Display(
        title=f"Cascade in {grid.name} after {listing(result.failed) or 'nothing'} failed",
        lead=cascade_sentences.headline(result),
        lines=[cascade_sentences.unrated_note(grid)],
        sections=lambda: [first_rows("", rounds(result), _ROWS)],
        tables={"rounds": partial(rounds, result)},
        figures={"maps": lambda: maps(grid, stage_panels(grid, find_contingency(grid, result.failed), last))},
    )
