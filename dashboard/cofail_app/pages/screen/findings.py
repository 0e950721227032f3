"""The scorecard of a screen, and the choice of findings that it makes for the table and the map."""

from dataclasses import dataclass, replace
from typing import Any

from dash.development.base_component import Component

from cofail.frontend.grids import find_link
from cofail.frontend.studies import AC, DC, MODELS, Assessment, Finding, Findings, Order
from cofail.frontend.views import scorecard_tables, screen_tables
from cofail.frontend.words import count, screen_wording
from cofail_app.components.controls import attrs, go
from cofail_app.components.elements import html
from cofail_app.pages.screen.listing import AFRESH, Listing, on_explore
from cofail_app.state.migration import current_choice
from cofail_app.state.query import Query

_FILTERS = ("new_overload", "worsened_overload", "hidden", "missed_by_dc", "high_loadings")
"""The selections that have no column in the scorecard."""
_ONLY_IN_MODEL = {"hidden": DC, "missed_by_dc": AC}


@dataclass(frozen=True)
class Choice:
    """The parameters `show`, `after` and `model` of the address. With no model, it is the model that decides."""

    selection: str | None = None
    order: Order | None = None
    model: int | None = None

    @classmethod
    def of(cls, assessment: Assessment, query: Query) -> "Choice":
        show, after, model = current_choice(query.get("show"), query.get("after"), query.get("model"))
        selection = show if show in screen_wording.selection_titles(assessment.grid.words) else None
        orders = {None: assessment.scope.order} | {order.name.lower(): order for order in assessment.scope.orders}
        if selection in (None, "unsolved") or AC not in assessment.models:
            return cls(selection, orders.get(after))
        return cls(selection, orders.get(after), _ONLY_IN_MODEL.get(show, DC if model == "dc" else AC))

    def findings(self, assessment: Assessment) -> Findings:
        among = assessment.findings.decisive if self.model is None else assessment.findings
        return among.only(self.selection, model=self.model, order=self.order)

    def button(self, label: Any, now: "Choice", className: str, **props: Any) -> Component:
        """Make a button that makes this choice, or takes it back if it is the choice `now`."""
        to = Choice() if self == now else self
        changes = {
            "show": to.selection,
            "after": None if to.order is None else to.order.name.lower(),
            "model": None if to.model is None else MODELS[to.model],
        }
        return go(label, changes | AFRESH, className=className, **attrs(aria_pressed=str(self == now).lower()), **props)


def scorecard(assessment: Assessment, now: Choice) -> Component:
    titles, has_ac = screen_wording.selection_titles(assessment.grid.words), AC in assessment.models

    def cell(order: Order, topic: str) -> Component:
        parts, scores = [], scorecard_tables.scores(assessment, order, topic)
        for score in scores if any(score.n for score in scores) else scores[:1]:
            is_second, is_gap = score is not scores[0], topic == "unsolved" or score.n is None
            text, style = (
                f"DC {score.text}" if is_second else score.text,
                "in-dc" if is_second else "gap" if is_gap else "found",
            )
            if score.n:
                choice = Choice(topic, order, score.model if has_ac and topic != "unsolved" else None)
                name = f"{titles[topic]}, {scorecard_tables.ORDER_TITLES[order]}: {text}"
                parts.append(choice.button(text, now, f"score {style}", **attrs(aria_label=name)))
            else:
                parts.append(
                    html.Span(text, className=f"score none {'in-dc' if is_second else 'gap' * (score.n is None)}")
                )
        return html.Td(parts)

    def row(order: Order) -> Component:
        total = scorecard_tables.total(assessment, order)
        title: list[Any] = [
            scorecard_tables.ORDER_TITLES[order],
            html.Span(f"of {total}" if total else "", className="muted"),
        ]
        cells = [cell(order, topic) for topic in scorecard_tables.topics(assessment)]
        return html.Tr([html.Th(title, scope="row"), *cells], className="chosen" if order == now.order else None)

    headings = [html.Td(), *(html.Th(titles[topic], scope="col") for topic in scorecard_tables.topics(assessment))]
    about = html.Caption(f"{scorecard_tables.caption(assessment)} Click a number to see them.", className="muted")
    rows = [html.Thead(html.Tr(headings)), html.Tbody(list(map(row, assessment.scope.orders)))]
    return html.Table([about, *rows], id="scorecard", className="scorecard")


def filters(assessment: Assessment, now: Choice) -> Component:
    """Offer the selections that have no cell, within the row of the scorecard that is chosen."""
    titles, has_ac = screen_wording.selection_titles(assessment.grid.words), AC in assessment.models
    chips = [Choice().button("All findings", now, "chip")]
    whole_column = [now.selection] if now.selection and now.order is None else []
    for selection in dict.fromkeys([*_FILTERS, *whole_column]):
        asked = _ONLY_IN_MODEL.get(selection, now.model)
        orders = assessment.scope.orders if now.order is None else (now.order,)
        models = {order: assessment.models_of(order)[0] if asked is None else asked for order in orders}
        n = sum(assessment.count(selection, model=model, order=order).contingencies for order, model in models.items())
        model, *others = set(models.values())
        choice = Choice(selection, now.order, model if has_ac and not others and selection != "unsolved" else None)
        if n or choice == now:
            chips.append(choice.button([titles[selection], html.Span(f"{n:,}", className="count")], now, "chip"))
    return html.Div(chips, className="row screen-filters", role="group", **attrs(aria_label="Filters"))


def about(assessment: Assessment, now: Choice) -> list[Component]:
    """Say which findings the table and the map show, and whether some of them were not kept."""
    if now.selection == "unsolved":
        orders = (None, now.order) if now.order != Order.BASE else (None,)
        notes = (gap.note for gap in assessment.gaps if now.order is None or gap.order in orders)
        return [html.Ul([html.Li(note) for note in dict.fromkeys(notes)], className="plain")]
    words, counted = assessment.grid.words, assessment.count(now.selection, model=now.model, order=now.order)
    n_kept = len(assessment.findings.only(now.selection, model=now.model, order=now.order))
    meanings = screen_wording.terms(words, with_ac=True)
    sentences = [meanings.get(screen_wording.selection_titles(words).get(now.selection or "", ""), "")]
    if n_kept < counted.rows:
        sentences.append(
            f"This page keeps at most {count(int(assessment.scope.max_findings), 'finding')} for each number of the "
            f"scorecard. So the table, the map and the CSV hold the worst {n_kept:,} of these {counted.rows:,} "
            "findings. The command “cofail screen --csv” writes all findings."
        )
    return [html.P(" ".join(sentences), className="muted")] if any(sentences) else []


def listing(assessment: Assessment, now: Choice, link: str | None) -> Listing:
    chosen = now.findings(assessment)
    if link:
        chosen = chosen.about(find_link(assessment.grid, link))
    with_model = AC in assessment.models and bool((chosen.rows["model"] == DC).any())
    shown = Listing("Findings", screen_tables.findings(chosen, with_model=with_model), _opens, effect=_effect)
    if now.selection == "unsolved":
        return replace(shown, empty="What was not checked has no row of its own.", hint="")
    return replace(shown, empty="There is no finding.") if assessment.secure else shown


def _opens(row: Finding) -> dict[str, Any] | None:
    return None if row.finding == "unsolved" else on_explore(row)


def _effect(row: Finding) -> str | None:
    return "hidden_overload" if row.hidden and row.finding == "new_overload" else None
