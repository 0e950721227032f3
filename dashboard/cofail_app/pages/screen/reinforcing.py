"""Which second circuit helps most, and what the edits have changed."""

from dataclasses import replace
from typing import Any

from cofail.model.words import count
from cofail.output.maps import blame
from cofail.output.sentences import reinforcement as wording
from cofail.output.sentences.failure import Verdict
from cofail.output.tables import reinforcement as tables
from cofail.planning.reinforcement import EVERY_LINK_UP_TO, SHORTLIST, Reinforcement
from cofail.result import details
from cofail.security.api import check_combination
from cofail_app.components.elements import html
from cofail_app.components.table import data_grid
from cofail_app.hosting.jobs import Job
from cofail_app.pages.screen.findings import in_dc_on_explore
from cofail_app.pages.screen.listing import listed, tabs
from cofail_app.pages.screen.request import ScreenRequest
from cofail_app.pages.screen.study import Answer, Study, card, left_out
from cofail_app.tasks import estimates, screening

_ONLY_DC = "This study uses the DC model. To check an edit in AC, go back to “Contingencies” with the edit in force."
_NO_EDITS = dict.fromkeys(("double", "close", "add", "load_factor"))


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
    return Verdict("Which second circuit would help most?", f"{rest} {wording.excess_meaning(words)}")


def _ranking(request: ScreenRequest, result: Reinforcement, _: bool) -> Answer:
    result, titles = replace(result, grid=request.grid), {"best": "Best first", "harmful": "Makes things worse"}
    show = "harmful" if request.query.get("show") == "harmful" else "best"
    table = tables.options(result, result.harmful if show == "harmful" else result.options)

    def built(row: Any) -> dict[str, Any]:
        return {"double": [*request.chosen.double, row.double], "study": "compare", "order": None, "new_only": None}

    hint = "Click a row to add that circuit, and to see what it changes."
    shown = table.select("placed", "change", "pair", "single")
    rows = listed(
        shown, titles[show], request.link, built, hint=hint, empty="No circuit of this kind was found.", path="/screen"
    )
    cards = [left_out([*result.notes, *_dc_note(request)])] if result.notes or _dc_note(request) else []
    return Answer(
        wording.headline(result),
        [tabs("show", titles, show, "Findings"), *rows],
        cards,
        [blame.reinforcement_panel(result)],
    )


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


def _comparison(request: ScreenRequest, compared: screening.Compared, _: bool) -> Answer:
    result, found, query = compared.result, details(compared.result), request.query
    rows_of = {"gone": found.gone, "kept": found.kept, "appeared": found.appeared}
    titles = {key: f"{wording.CHANGES[key][0]} ({len(rows):,})" for key, rows in rows_of.items()}
    show = query.get("show") if query.get("show") in titles else next(filter(rows_of.get, titles), "gone")
    about, table = wording.CHANGES[show][1], tables.before_and_after(result, show, compared.other[show])
    about += " A click on a row shows that contingency without the edits." if show == "gone" else ""
    if len(rows_of[show]) > len(table):
        about += f" Only the worst {len(table)} are listed here. The CSV has all."
    without = _NO_EDITS if show == "gone" else {}
    rows = listed(table, titles[show], request.link, lambda row: in_dc_on_explore(row) | without)
    excess = tables.excess(result)
    cards = [card("Before and after", data_grid("excess", excess, "The excess", sortable=False))] if len(excess) else []
    cards += [left_out(notes)] if (notes := [*found.notes, *_dc_note(request)]) else []
    findings = [tabs("show", titles, show, "Findings"), html.P(about, className="muted"), *rows]
    return Answer(wording.comparison_headline(result), findings, cards, blame.comparison_panels(result))


RANKING = Study(
    "Reinforce",
    "Try the second circuits",
    "second-circuits.csv",
    "second-circuits.html",
    _ranking_job,
    _ranking_invitation,
    _ranking,
)
COMPARISON = Study(
    "What the edits changed",
    "Compare",
    "changes.csv",
    "changes.html",
    _comparison_job,
    _comparison_invitation,
    _comparison,
    lambda request: request.chosen.has_edits,
)
