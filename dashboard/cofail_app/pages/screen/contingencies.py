"""The screen itself: single outages, pairs, triples or a list, in DC and in AC."""

import math
from dataclasses import replace

from dash.development.base_component import Component

from cofail.model.words import count
from cofail.output.maps import blame
from cofail.output.sentences import ac_screen
from cofail.output.sentences import screen as wording
from cofail.output.sentences.failure import Verdict
from cofail.output.tables import ac as ac_tables
from cofail.output.tables.screen import counts
from cofail.result import details
from cofail.security.api import check_combination
from cofail.security.results import Screen
from cofail_app.components.controls import toggle
from cofail_app.components.elements import html
from cofail_app.components.symbols import defined
from cofail_app.components.table import data_grid
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.findings import findings
from cofail_app.pages.screen.request import ScreenRequest
from cofail_app.pages.screen.study import Answer, Study, card, left_out
from cofail_app.state import ac
from cofail_app.tasks import estimates, screening

_MOST_UNSOLVED = 200


def _job(request: ScreenRequest, *, plain: bool = False) -> Job | None:
    """With `plain`, give the same screen in DC alone, and with its shorter CSV."""
    if (scope := request.contingencies()) is None:
        return None
    query, in_ac = request.query, request.in_ac and not plain
    check_combination(scope["order"], False, scope["with_generators"], in_ac)
    scope |= {"ac": in_ac, "ac_all": in_ac and query.flag("ac_all")}
    with_worsened = query.flag("with_worsened") and not (plain or in_ac or scope["new_only"] or scope["order"] == 3)
    estimate = estimates.screen(request.grid, **scope)
    q_limits = ac.q_limits(query) or not in_ac
    return request.job(screening.study, "screen", estimate, **scope, q_limits=q_limits, with_worsened=with_worsened)


def _simpler(request: ScreenRequest) -> Job | None:
    return _job(request, plain=True) if request.in_ac or request.query.flag("with_worsened") else None


def _invitation(request: ScreenRequest, job: Job | None) -> Verdict:
    grid, link = request.grid, request.grid.words.link
    if job is None:
        return Verdict(
            "Open a list of contingencies to screen.", f"Each may hold {grid.words.links}, generators and buses."
        )
    in_ac = " The AC study follows, and its findings appear as they come." if job.options["ac"] else ""
    if entries := job.options["contingencies"]:
        return Verdict(f"The list has {count(len(entries), 'contingency')}.", in_ac.strip())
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
    return Verdict(f"{grid.name} has {what}.", f"The screen finds {finds}.{in_ac}")


def _answer(request: ScreenRequest, result: Screen, finished: bool) -> Answer:
    result = replace(result, grid=request.grid)  # an equal grid, but this one is factorised already
    said = wording.headline(result)
    if request.in_ac and not result.ac:
        points = ("This is the result of the DC model. The AC study has no result yet.", *said.points)
        said = replace(
            said, rest=" ".join(points), points=points, tone="danger" if said.tone == "danger" else "surprise"
        )
    downloads = []
    if result.worsened and not result.ac:
        downloads.append(
            toggle(
                "Worsened overloads in the CSV", "with_worsened", title="Put the worsened overloads into the CSV too"
            )
        )
    panels = blame.panels(result) if result.links else []
    if result.ac and (request.query.get("show", "ac").startswith("ac") or not panels):
        panels = [blame.ac_panel(result.ac), *([blame.effect_panel(result, "In DC")] if result.links else [])]
    listed = findings(result, request.query, request.link, finished=finished)
    return Answer(said, listed, _cards(result), panels, downloads=downloads)


def _cards(result: Screen) -> list[Component]:
    unsolved: list[object] = [[html.B(item.name), f": {item.reason}"] for item in result.unsolved[:_MOST_UNSOLVED]]
    if len(result.unsolved) > _MOST_UNSOLVED:
        unsolved.append(f"The report lists all {len(result.unsolved):,} that were not solved.")
    words, in_ac, limits = result.grid.words, [], []
    if result.ac:
        in_ac = [
            card("Counts in AC", data_grid("ac-counts", ac_tables.counts(result.ac), "Counts in AC", sortable=False))
        ]
        limits = [*result.ac.notes, "The study solves the steady state. It does not check stability."]
    elif words.is_power:
        how = "Put a triple in “My list” to check it" if details(result).mode == "triples" else "Press “Check in AC”"
        limits = [f"The DC model has no voltages or reactive power, so it can miss overloads. {how}."]
    dc_counts = data_grid("counts", counts(result), "Counts of contingencies", sortable=False)
    return [
        *in_ac,
        card("Counts in DC" if result.ac else "Counts", dc_counts),
        left_out([*result.notes, *unsolved, *limits] or ["Every link was checked."]),
        card("What the terms mean", defined(wording.terms(words) | (ac_screen.TERMS if result.ac else {}))),
    ]


STUDY = Study(
    "Contingencies", "Run the screen", "overloads.csv", "report.html", _job, _invitation, _answer, simpler=_simpler
)
