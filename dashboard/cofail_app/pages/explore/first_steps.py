"""Tell a newcomer what to click. A bundled grid has a pair of outages that shows its point."""

from dataclasses import replace

from dash.development.base_component import Component

from cofail.frontend.grids import CASES, find_link, is_link_id
from cofail.frontend.views import Panel
from cofail.frontend.words import Verdict, link_label, listing
from cofail_app.components.controls import go
from cofail_app.components.elements import html
from cofail_app.state import grids
from cofail_app.state.scenario import Scenario

_MOST_LINKS_TO_AIM_AT = 300


def showcase(scenario: Scenario) -> tuple[str, ...]:
    """Give the grid's pair, as long as the visitor has failed nothing else."""
    case = CASES.get(scenario.query.get("grid", grids.DEFAULT))
    pair = case.showcase if case else ()
    is_on_the_way = set(scenario.failed) < set(pair) and all(is_link_id(scenario.grid, name) for name in pair)
    return pair if is_on_the_way else ()


def guided(scenario: Scenario, said: Verdict, panel: Panel) -> tuple[Verdict, Panel]:
    """Add the next click to the verdict, and mark that link on the map."""
    grid, left = scenario.grid, [name for name in showcase(scenario) if name not in scenario.failed]
    if len(scenario.failed) > 1 or not len(grid.links):
        return said, panel
    if left and len(grid.links) <= _MOST_LINKS_TO_AIM_AT:
        link = find_link(grid, left[0])
        name, panel = link_label(grid, link), replace(panel, marks={link: "target"})
        advice = f"Now click {name} to fail it too." if scenario.failed else f"Click {name} on the map to fail it."
    else:
        link_word = grid.words.link
        which = f"a second {link_word}" if scenario.has_only_links else f"a {link_word} to add a second outage"
        advice = f"Now click {which}." if scenario.failed else f"Click any {link_word} on the map to fail it."
    if said.tone != "calm":
        return said.inserting(2, advice), panel
    return said.inserting(1 if scenario.failed or scenario.query.get("link") else 0, advice), panel


def hint(scenario: Scenario) -> Component:
    words, pair = scenario.grid.words, showcase(scenario)
    offers = [go(f"Fail {listing(pair)} for me", {"fail": pair})] if pair else []
    if scenario.failed:
        text = f"Two outages together can do what neither does alone. Click a failed {words.link} again to restore it."
        if not offers and scenario.has_only_links:
            offers = [go("Which second outage would matter?", {"mode": "next"}, step=False)]
    else:
        text = (
            f"When a {words.link} fails, its flow moves onto other {words.links}. Fail two {words.links}, and cofail "
            "shows the sum of the two single outages beside what really happens."
        )
    return html.Section([html.P(text), *offers], className="hint")
