"""Which second circuit helps most, and what the edits have changed."""

from dataclasses import replace
from typing import Any

from cofail.frontend.studies import (
    EVERY_LINK_UP_TO,
    SHORTLIST,
    Comparison,
    Reinforcement,
    SecondCircuit,
    check_combination,
    details,
)
from cofail.frontend.views import blame_maps, csv_of, reinforcement_tables
from cofail.frontend.words import Verdict, count, reinforcement_wording
from cofail_app.components.elements import html
from cofail_app.components.table import data_grid
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.listing import Listing, about_link, on_explore, tabs
from cofail_app.pages.screen.request import ScreenRequest
from cofail_app.pages.screen.study import Answer, Study, card, left_out
from cofail_app.tasks import estimates, screening

_ONLY_DC = "This study uses the DC model. To check an edit in AC, go back to “Contingencies” with the edit in force."
_RANKINGS = {"best": "Best first", "harmful": "Makes things worse"}


def _ranking_job(request: ScreenRequest) -> Job | None:
    is_rated = request.grid.is_rated
    return (
        request.job(screening.reinforcement, "reinforce", estimates.reinforcement(request.grid)) if is_rated else None
    )


def _ranking_invitation(request: ScreenRequest, job: Job | None) -> Verdict:
    grid, words = request.grid, request.grid.words
    if job is None:
        return Verdict(f"{grid.name} has no ratings, so it has no overload for a second circuit to remove.")
    is_whole = len(grid.links) <= EVERY_LINK_UP_TO
    tried = f"each of the {count(len(grid.links), words.link)}" if is_whole else f"{SHORTLIST} promising {words.links}"
    rest = f"The study doubles {tried} in turn, and ranks the second circuits by the excess that they remove."
    return Verdict.of("Which second circuit would help most?", rest, reinforcement_wording.excess_meaning(words))


def _ranking(request: ScreenRequest, result: Reinforcement) -> Answer:
    result, notes = replace(result, grid=request.grid), [*result.notes, *_dc_note(request)]
    titles = _RANKINGS | {"harmful": f"{_RANKINGS['harmful']} ({details(result).n_harmful:,})"}
    choice = tabs("show", titles, _shown_ranking(request), "Findings")
    return Answer(
        reinforcement_wording.headline(result),
        [choice],
        [left_out(notes)] if notes else [],
        [blame_maps.reinforcement_panel(result)],
    )


def _shown_ranking(request: ScreenRequest) -> str:
    return "harmful" if request.query.get("show") == "harmful" else "best"


def _ranking_listing(request: ScreenRequest, result: Reinforcement) -> Listing:
    def built(row: SecondCircuit) -> dict[str, Any]:
        return {"double": [*request.chosen.double, row.double], "study": "compare", "order": None, "new_only": None}

    show = _shown_ranking(request)
    table = reinforcement_tables.options(
        replace(result, grid=request.grid), result.harmful if show == "harmful" else result.options
    )
    shown = about_link(table.select("placed", "change", "pair", "single"), request.link)
    hint = "Click a row to add that circuit, and to see what it changes."
    return Listing(_RANKINGS[show], shown, built, "/screen", hint, "No circuit of this kind was found.")


def _dc_note(request: ScreenRequest) -> list[str]:
    return [_ONLY_DC] if request.grid.words.is_power else []


def _comparison_job(request: ScreenRequest) -> Job | None:
    if not request.chosen.has_edits or (scope := request.contingencies()) is None:
        return None
    check_combination(scope["order"], False, scope["with_generators"], False)
    return request.job(screening.comparison, "screen", estimates.comparison(request.grid, **scope), **scope)


def _comparison_invitation(request: ScreenRequest, job: Job | None) -> Verdict:
    if not request.chosen.has_edits:
        return Verdict(
            "There is no edit to compare.", "Make an edit under Settings, or choose a circuit under Reinforce."
        )
    if job is None:
        return Verdict("Open a list of contingencies to screen.")
    return Verdict(
        "What have the edits changed?",
        f"The study screens the {request.grid.words.grid} without the edits, and with them.",
    )


def _changes(request: ScreenRequest, result: Comparison) -> tuple[dict[str, str], str]:
    """Give the title of each list, and the list that is shown."""
    sizes = {key: len(getattr(details(result), key)) for key in reinforcement_wording.CHANGES}
    show = request.query.get("show") if request.query.get("show") in sizes else next(filter(sizes.get, sizes), "gone")
    return {key: f"{reinforcement_wording.CHANGES[key][0]} ({n:,})" for key, n in sizes.items()}, show


def _comparison(request: ScreenRequest, compared: screening.Compared) -> Answer:
    result, (titles, show) = compared.result, _changes(request, compared.result)
    about = reinforcement_wording.CHANGES[show][1]
    excess = reinforcement_tables.excess(result)
    cards = [card("Before and after", data_grid("excess", excess, "The excess"))] if len(excess) else []
    cards += [left_out(notes)] if (notes := [*details(result).notes, *_dc_note(request)]) else []
    above = [tabs("show", titles, show, "Findings"), html.P(about, className="muted")]
    return Answer(reinforcement_wording.comparison_headline(result), above, cards, blame_maps.comparison_panels(result))


def _comparison_listing(request: ScreenRequest, compared: screening.Compared) -> Listing:
    titles, show = _changes(request, compared.result)
    table = reinforcement_tables.before_and_after(compared.result, show, compared.other[show])
    hint = "Click a row to open it on the map with the edits, or a heading to sort."
    return Listing(titles[show], about_link(table, request.link), on_explore, hint=hint)


RANKING = Study(
    "Reinforce",
    "Try the second circuits",
    lambda result: ("second-circuits.csv", [csv_of(reinforcement_tables.flat_options(result))]),
    "second-circuits.html",
    _ranking_job,
    _ranking_invitation,
    _ranking,
    _ranking_listing,
)
COMPARISON = Study(
    "What the edits changed",
    "Compare",
    lambda compared: ("changes.csv", reinforcement_tables.changes_csv(compared.result, compared.other)),
    "changes.html",
    _comparison_job,
    _comparison_invitation,
    _comparison,
    _comparison_listing,
    lambda request: request.chosen.has_edits,
)
