"""How a notebook shows a grid, and the result of each DC analysis."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from cofail.collectivity.all_pairs import Pairs
from cofail.collectivity.api import every_pair
from cofail.collectivity.discoveries import Found
from cofail.errors import CofailError
from cofail.failure.api import Failure, outcome_of
from cofail.failure.cascading import Cascade
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_links
from cofail.model.words import count, listing
from cofail.output.documents.section import Section, first_rows, sections_of
from cofail.output.figures import charts, rankings
from cofail.output.figures.histograms import histogram
from cofail.output.figures.maps import maps
from cofail.output.formats import TEXT
from cofail.output.maps import blame
from cofail.output.maps import failure as comparison
from cofail.output.maps import relief as relief_maps
from cofail.output.maps.cascade import stage_panels
from cofail.output.notebook.display import ROWS, Display, display
from cofail.output.sentences import cascade as cascade_sentences
from cofail.output.sentences import found as found_sentences
from cofail.output.sentences import pairs as pairs_sentences
from cofail.output.sentences import plans
from cofail.output.sentences import relief as relief_sentences
from cofail.output.sentences import screen as screen_sentences
from cofail.output.sentences.effects import BRAESS, EFFECTS
from cofail.output.sentences.failure import verdict
from cofail.output.sentences.key_figures import key_figures
from cofail.output.tables import failure as failure_tables
from cofail.output.tables import grid as grid_tables
from cofail.output.tables import pairs as pairs_tables
from cofail.output.tables import relief as relief_tables
from cofail.output.tables import screen as screen_tables
from cofail.output.tables.cascade import rounds
from cofail.output.tables.found import cases
from cofail.output.tables.scorecard import scorecard
from cofail.output.tables.summary import labelled_totals, totals
from cofail.output.tables.table import Table, facts
from cofail.planning.relief.search import Relief
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import state_of
from cofail.result import details
from cofail.security.findings import DC
from cofail.security.results import Screen
from cofail.security.summary import Summary, check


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
    grid, dc, said, shown = result.grid, details(result), verdict(outcome_of(result)), outcome_of(result).solved
    islands = [first_rows("", failure_tables.islands(shown), ROWS)] if result.n_islands > 1 else []

    def figure() -> charts.Figure:
        if len(result.failed) > 1:
            panels = comparison.naive_and_exact(shown)
        else:
            panels = [comparison.before(shown), *(comparison.alone(shown, k) for k in range(len(result.failed)))]
        return maps(grid, panels, [*shown.links, *said.named[:1]] if result.failed else ())

    return Display(
        title=f"{grid.name} with {listing(result.failed) or 'nothing'} failed",
        lead=said.headline,
        lines=[*said.more, *key_figures(result)],
        sections=lambda: [*islands, Section("", *failure_tables.telling_links(shown, ROWS))],
        tables={"links": partial(failure_tables.links, dc), "islands": partial(failure_tables.islands, dc)},
        figures={"maps": figure},
    )


@display.register
def _screen(result: Screen) -> Display:
    grid, assessment = result.grid, details(result).assessment
    headline, order = screen_sentences.headline(assessment), assessment.scope.order

    def overloads(selection: str) -> Table:
        if selection == "worsened_overload" and result.worsened is None:
            raise CofailError("This screen did not search for worsened overloads. Screen again without new_only.")
        return screen_tables.dc_overloads(grid, list(assessment.every(selection, model=DC, order=order)))

    def worst() -> charts.Figure:
        return rankings.worst_overloads(new) if len(new) else charts.message(headline.text)

    def where() -> charts.Figure:
        return maps(grid, panels) if (panels := blame.panels(new)) else charts.message(headline.text)

    new = assessment.findings.only("new_overload", model=DC, order=order)
    return Display(
        title=f"Screen of {grid.name}: {screen_sentences.scope(assessment)}",
        lead=headline.text,
        sections=lambda: [*sections_of(assessment, ROWS), Section("", screen_tables.further_counts(result))],
        notes=(*result.notes, *(result.ac.notes if result.ac else ())),
        tables={
            "overloads": partial(overloads, "new_overload"),
            **({} if result.remedies is None else {"remedies": partial(relief_tables.remedies, grid, result.remedies)}),
            "findings": lambda: relief_tables.with_remedies(
                screen_tables.flat(assessment, list(assessment.every())), result.remedies
            ),
            "scorecard": partial(scorecard, assessment),
            "links": partial(screen_tables.overloaded_links, grid, result.links),
            "worsened": partial(overloads, "worsened_overload"),
        },
        figures={"worst": worst, "blame": where},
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
    search, headline, shown = details(found), found_sentences.headline(found), cases(found).head(ROWS)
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
    grid, failed = relief.grid, find_contingency(relief.grid, relief.failed)
    remedies = {"plan": partial(relief_maps.planned, grid, failed, relief.plans[0])} if relief.plans else {}
    if relief.options:
        remedies["switching"] = partial(relief_maps.switched, grid, failed, relief.options[0])

    def figure(*names: str) -> charts.Figure:
        now = relief_maps.before(grid, failed, state_of(grid, failed).flow)
        if names == ("plan",):
            now = relief_maps.unrelieved(relief, failed, in_ac=relief.plans[0].ac_peak is not None)
        panels = [now, *(remedies[n]() for n in names)]
        return maps(grid, panels, [*failed.links, *panels[-1].opened, *find_links(grid, relief.overloaded[:1])])

    options, said = relief_tables.options(relief), relief_sentences.with_loss(relief, plans.overview(relief))
    return Display(
        title=f"Relief for {grid.name} with {listing(relief.failed) or 'nothing'} failed",
        lead=said.headline,
        lines=list(said.more),
        sections=lambda: [
            Section("Plans", relief_tables.plans(relief)),
            *(
                Section("The first plan, step by step", relief_tables.steps(relief, first))
                for first in relief.plans[:1]
            ),
            first_rows("Switching", options, ROWS, complete=False),
        ],
        notes=relief.notes,
        tables={"options": lambda: options, "plans": partial(relief_tables.plans, relief)},
        figures={name: partial(figure, name) for name in remedies} or {"outage": figure},
    )


@display.register
def _cascade(result: Cascade) -> Display:
    grid, last = details(result).grid, details(result).last
    return Display(
        title=f"Cascade in {grid.name} after {listing(result.failed) or 'nothing'} failed",
        lead=cascade_sentences.headline(result),
        lines=[cascade_sentences.unrated_note(grid)],
        sections=lambda: [first_rows("", rounds(result), ROWS)],
        tables={"rounds": partial(rounds, result)},
        figures={"maps": lambda: maps(grid, stage_panels(grid, find_contingency(grid, result.failed), last))},
    )
