from typing import Any

from dash import Dash, Input, Output, State, html, no_update

from cofail.analysis.collectivity.survey import Pairs
from cofail.errors import CofailError
from cofail.output.figures.histograms import PLOTS, histogram
from cofail.output.sentences import pairs as wording
from cofail.output.sentences.pairs import lead, statistics
from cofail_app.components.chart import BLANK
from cofail_app.components.controls import notice
from cofail_app.components.pair_jobs import answer
from cofail_app.components.verdict import sentence
from cofail_app.pages.pairs import listing
from cofail_app.pages.pairs.layout import BOX
from cofail_app.pages.pairs.view import PairsRequest
from cofail_app.state.scenario import scenario_of

_PARTS = ("notice", "verdict", "figures", "caption", "side", "notes")


def register(app: Dash) -> None:
    @app.callback(
        BOX.output,
        Output("pairs-chart", "figure"),
        *(Output(f"pairs-{part}", "children") for part in _PARTS),
        Input("pairs-address", "data"),
        BOX.input,
        prevent_initial_call=True,
    )
    def show(address: Any, wish: Any) -> list[Any]:
        try:
            asked = PairsRequest(scenario_of(address))
            work = answer(BOX, asked.job, wish, address, quick=asked.is_quick)
            if not work.changed:
                return [work.box, *[no_update] * (len(_PARTS) + 1)]
            shown = _waiting(asked, work.active) if work.result is None else _shown(asked, work.result)
            shown["notice"] = notice(asked.scenario.query.problems)
            box = work.box
        except CofailError as error:
            box, shown = None, {"notice": notice([str(error)]), **_without_plot("Choose or open a grid above.")}
        return [box, shown.get("chart", BLANK), *(shown.get(part) for part in _PARTS)]

    app.clientside_callback(
        "cofail.pickCell", Input("pairs-chart", "clickData"), State("pairs-chart", "figure"), prevent_initial_call=True
    )


def _without_plot(text: str) -> dict[str, Any]:
    return {
        "figures": html.P(text, className="empty"),
        "side": html.P("The pairs behind the plot are listed here.", className="muted"),
        "notes": html.P("There is no plot yet.", className="muted"),
    }


def _waiting(asked: PairsRequest, active: bool) -> dict[str, Any]:
    n = len(asked.grid.links)
    text = f"{asked.grid.name} has {n * (n - 1) // 2:,} pairs of links."
    return {"verdict": sentence(text), **_without_plot("Working through them…" if active else "The work has stopped.")}


def _shown(asked: PairsRequest, result: Pairs) -> dict[str, Any]:
    notes = [html.P(text) for text in wording.left_out(result)]
    said = {"verdict": sentence(lead(result, asked.plot)), "notes": notes}
    if not result.n_coupled:
        return _without_plot("Choose a grid with more loops, such as case118.") | said
    cell, marked = asked.cell(result), asked.marked(result)
    chart = histogram(result, asked.plot, marked=(marked.name, marked.values), cell=cell)
    chart["layout"] |= {"meta": asked.tag, "uirevision": asked.tag}
    figures = [
        html.Span([html.Span(f"{name} ", className="muted"), html.B(value)])
        for name, value in statistics(result, asked.plot)
    ]
    sample = [html.P(wording.sample_note(result), className="notice")] if result.sample else []
    out = result.left_out
    n_out = out.with_bridge + out.islanding + out.singular
    return said | {
        "chart": chart,
        "figures": [html.H2(PLOTS[asked.plot].title), *figures, *sample],
        "caption": f"{PLOTS[asked.plot].meaning} {wording.sum_note(result)}"
        + (f" {n_out:,} pairs are left out: see below." if n_out else ""),
        "side": [listing.marked_section(asked, result, marked), listing.pairs_section(asked, result, cell)],
        "notes": [*notes, html.P(["The same as a command: ", html.Code(asked.command)])],
    }
