"""The screen itself: single outages, pairs, triples or a list, in DC and in AC."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from dash.development.base_component import Component

from cofail.frontend.studies import (
    AC,
    AC_LIMIT,
    AcWork,
    Assessment,
    Order,
    Screen,
    check_combination,
    details,
    gaps_without_ac,
    missing_data,
)
from cofail.frontend.views import blame_maps, findings_csv, further_counts, relief_tables, scorecard_tables
from cofail.frontend.words import Verdict, count, screen_wording
from cofail_app.components.controls import go
from cofail_app.components.elements import html
from cofail_app.components.symbols import defined
from cofail_app.components.table import data_grid
from cofail_app.hosting import memory
from cofail_app.hosting.configuration import MB
from cofail_app.hosting.jobs import Job, refusal
from cofail_app.pages.screen import findings
from cofail_app.pages.screen.listing import Listing, on_explore
from cofail_app.pages.screen.request import ScreenRequest
from cofail_app.pages.screen.study import Answer, Study, card, left_out
from cofail_app.state import ac
from cofail_app.tasks import estimates, screening

_RELIEVED = 20
"""So many of the worst contingencies are tried for relief, unless the address says otherwise."""

_USUAL_PLANS = (
    "The options of the Relief tab do not apply here. These plans may use every action and up to 10 generators, "
    "keep to the reactive limits, and need not survive a further outage."
)

_COPIES = 4
"""Choosing, filtering and sorting the findings takes up to this many times their own memory."""


def _job(request: ScreenRequest, *, plain: bool = False, relieves: bool = True) -> Job | None:
    """With `plain`, give the same screen in DC alone. Without `relieves`, leave out the search for plans."""
    if (scope := request.contingencies()) is None:
        return None
    query, grid, entries = request.query, request.grid, scope["contingencies"]
    order = Order(scope["order"]) if entries is None else Order.LIST
    check_combination(scope["order"], False, scope["with_generators"], request.asks_for_ac and not plain)

    def job(reach: Order | None, **options: Any) -> Job:
        estimate = estimates.screen(grid, **scope, ac=reach, ac_all=options.get("ac_all", False))
        if query.flag("relieve") and relieves and not plain:
            options |= {"relieve": True, "max_relieved": query.integer("max_relieved", _RELIEVED, 1, 10_000)}
            estimate = estimates.with_relief(estimate, grid, options["max_relieved"])
        return request.job(screening.study, "screen", estimate, **scope, **options)

    if request.asks_for_ac and not plain:
        return job(order, ac=True, ac_all=query.flag("ac_all"), q_limits=ac.q_limits(query))
    if plain or query.get("ac") == "0" or scope["new_only"] or order == Order.TRIPLES or missing_data(grid):
        return job(None, ac=False)
    work = AcWork(grid, scope["with_generators"], len(entries or ()))
    for limit in (AC_LIMIT, min(len(grid.nodes) * work.n_contingencies(Order.SINGLES), AC_LIMIT), -1):
        unasked = job(work.reach(order, limit), ac=None, ac_limit=limit, q_limits=ac.q_limits(query))
        if not refusal(unasked):  # the site's limits may allow less than the library's
            break
    return unasked


def _has_ac(request: ScreenRequest) -> bool:
    """Tell whether the screen that the address asks for has an AC study."""
    job, plain = _job(request, relieves=False), _job(request, plain=True)
    return bool(job and plain and job.seconds > plain.seconds)


def _simpler(request: ScreenRequest) -> Job | None:
    if request.query.flag("relieve"):
        return _job(request, relieves=False)
    return _job(request, plain=True) if _has_ac(request) else None


def _invitation(request: ScreenRequest, job: Job | None) -> Verdict:
    grid, link = request.grid, request.grid.words.link
    if job is None:
        return Verdict(
            "Open a list of contingencies to screen.", f"Each may hold {grid.words.links}, generators, buses and loads."
        )
    ac_follows = "The AC study follows, and its findings appear as they come." if _has_ac(request) else ""
    if entries := job.options["contingencies"]:
        return Verdict(f"The list has {count(len(entries), 'contingency')}.", ac_follows)
    n = math.comb(len(grid.links) + len(grid.generators) * job.options["with_generators"], job.options["order"])
    what, finds = {
        1: (f"{count(n, 'single outage')} (N-1)", f"those that overload a {link}"),
        2: (
            f"{count(n, 'pair')} of outages (N-2)",
            f"the pairs that overload a {link}, although neither outage alone does",
        ),
        3: (
            f"{count(n, 'triple')} of outages (N-3)",
            f"the triples that overload a {link}, although no two of their outages do",
        ),
    }[job.options["order"]]
    return Verdict.of(f"{grid.name} has {what}.", f"The screen finds {finds}.", ac_follows)


def _assessment(request: ScreenRequest, result: Screen) -> Assessment:
    """Take the request's grid, which is equal to the result's and is factorised already."""
    assessment = details(result).assessment
    memory.expect(_COPIES * assessment.findings.rows.nbytes / MB)
    return replace(assessment, findings=replace(assessment.findings, grid=request.grid))


def _answer(request: ScreenRequest, result: Screen) -> Answer:
    assessment = _assessment(request, result)
    if assessment.scope.is_dc_only and _has_ac(request):  # the DC result stands in for a study that has not run
        gaps = [*assessment.gaps, *gaps_without_ac(request.grid, is_coming=True)]
        assessment = replace(assessment, gaps=tuple(sorted(gaps, key=lambda gap: not gap.leads)))
    choice, words = findings.Choice.of(assessment, request.query), request.grid.words
    above = [
        findings.scorecard(assessment, choice),
        *_by_category(assessment),
        findings.filters(assessment, choice),
        *findings.about(assessment, choice),
        *_offer_of_ac(assessment),
    ]
    limits = [*result.ac.notes, "The study solves the steady state. It does not check stability."] if result.ac else []
    notes = dict.fromkeys([*result.notes, *(gap.note for gap in assessment.gaps if gap.model == AC), *limits])
    cards = [
        *_remedies(request, result),
        left_out(list(dict.fromkeys([*(notes or [f"Every {words.link} was checked."]), *request.source.notes]))),
    ]
    if len(counts := further_counts(replace(result, grid=request.grid))):
        cards.append(card("Further counts", data_grid("counts", counts, "Further counts")))
    meanings = html.Details(
        [html.Summary("What the terms mean"), defined(screen_wording.terms(words, with_ac=bool(result.ac)))]
    )
    cards.append(html.Section(meanings, className="card"))
    return Answer(screen_wording.headline(assessment), above, cards, blame_maps.panels(choice.findings(assessment)))


def _remedies(request: ScreenRequest, result: Screen) -> list[Component]:
    """List what relieves the worst contingencies, or offer to find that out."""
    if (rows := result.remedies) is None:
        offer = go(f"Find what relieves the worst {_RELIEVED}", {"relieve": "1"})
        is_offered = result.secure is False and not request.query.flag("relieve")
        return [card("Relief", html.Div(offer, className="row"))] if is_offered else []
    n_tried = request.query.integer("max_relieved", _RELIEVED, 1, 10_000)
    table = relief_tables.remedies(request.grid, rows[:n_tried])
    listed = data_grid("remedies", table, "Relief", opens=lambda row: on_explore(row.worst) | {"tool": "relief"})
    more = [go(f"Try the worst {5 * n_tried:,}", {"max_relieved": str(5 * n_tried)})] if len(rows) > n_tried else []
    about: Component = html.P(relief_tables.remedies_caption(rows), className="muted")
    if any(map(request.query.get, ("actions", "max_units", "secure"))) or not ac.q_limits(request.query):
        about = html.Div([about, html.P(_USUAL_PLANS, className="notice")])
    return [card("Relief: the hardest contingencies first", about, listed, html.Div(more, className="row"))]


def _by_category(assessment: Assessment) -> list[Component]:
    if not assessment.categories:
        return []
    return [data_grid("categories", scorecard_tables.by_category(assessment), "The list by category")]


def _offer_of_ac(assessment: Assessment) -> list[Component]:
    """Offer the part of the AC study that is too long to run unasked."""
    scope = assessment.scope
    if scope.is_dc_only or scope.ac == scope.order:
        return []
    return [html.Div(go("Check the rest in AC" if scope.ac else "Check in AC", {"ac": "1"}), className="row")]


def _listing(request: ScreenRequest, result: Screen) -> Listing:
    assessment = _assessment(request, result)
    return findings.listing(assessment, findings.Choice.of(assessment, request.query), request.link)


def _csv(result: Screen) -> tuple[str, Iterable[str]]:
    assessment = details(result).assessment
    is_whole = len(assessment.findings) == assessment.count().rows
    return "findings.csv" if is_whole else "worst-findings.csv", findings_csv(
        assessment, partial(relief_tables.with_remedies, rows=result.remedies)
    )


STUDY = Study(
    "Contingencies", "Run the screen", _csv, "report.html", _job, _invitation, _answer, _listing, simpler=_simpler
)
