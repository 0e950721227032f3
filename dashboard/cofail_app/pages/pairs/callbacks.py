from typing import Any

from dash import Dash, Input, Output, no_update

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import Pairs
from cofail.frontend.views import PLOTS, histogram
from cofail.frontend.words import NOT_SEVERITY, Verdict, pairs_wording, statistics
from cofail_app.components.caption import caption
from cofail_app.components.chart import BLANK, captioned
from cofail_app.components.controls import kind_marks, notice
from cofail_app.components.elements import html
from cofail_app.components.symbols import explained
from cofail_app.components.verdict import headline
from cofail_app.pages.pairs import correlations, listing
from cofail_app.pages.pairs.layout import BOX
from cofail_app.pages.pairs.request import PairsRequest
from cofail_app.state.scenario import scenario_of

_PARTS = ("notice", "verdict", "figures", "caption", "side", "notes", "symbols", "kind")
_IN_SHORT = "ξ measures how wrong it is to sum the two single outages of a pair, and Λ is a quick estimate of ξ."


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
            work = BOX.follow(asked.job, wish, view=address, quick=asked.is_quick)
            if not work.changed:
                return [work.box, *[no_update] * (len(_PARTS) + 1)]
            shown = _waiting(asked, work.status.active) if work.result is None else _shown(asked, work.result)
            shown["notice"] = notice(asked.scenario.query.problems)
            listed = explained(asked.grid.words, ["lodf", "lambda", "xi", "norm", "prefactor", "rho", "tau"])
            shown["symbols"], shown["kind"] = [listed, html.P(NOT_SEVERITY)], kind_marks(asked.grid)
            box = work.box
        except CofailError as error:
            box, shown = None, {"notice": notice([str(error)]), **_without_plot("Choose or open a grid above.")}
        return [box, shown.get("chart", BLANK), *(shown.get(part) for part in _PARTS)]

    correlations.register(app)


def _without_plot(text: str) -> dict[str, Any]:
    return {
        "figures": html.P(text, className="empty"),
        "side": html.P("The pairs behind the plot are listed here.", className="muted"),
        "notes": html.P("There is no plot yet.", className="muted"),
    }


def _waiting(asked: PairsRequest, active: bool) -> dict[str, Any]:
    n = len(asked.grid.links)
    text = f"{asked.grid.name} has {n * (n - 1) // 2:,} pairs of {asked.grid.words.links}."
    return {
        "verdict": headline(Verdict(text)),
        **_without_plot("Working through the pairs…" if active else "The work has stopped."),
    }


def _shown(asked: PairsRequest, result: Pairs) -> dict[str, Any]:
    notes, said, plot = (
        [html.P(text) for text in pairs_wording.left_out(result)],
        pairs_wording.verdict(result, asked.plot),
        PLOTS[asked.plot],
    )
    if not result.n_coupled:
        return _without_plot("Choose a grid with more loops, such as case118.") | {
            "verdict": headline(said),
            "notes": notes,
        }
    cell, marked, figures = asked.cell(result), asked.marked(), statistics(result, asked.plot)
    chart = histogram(result, asked.plot, marked=(marked.name, marked.values), cell=cell)
    facts = [
        said.text,
        "; ".join(f"{name}: {value}" for name, value in figures),
        pairs_wording.convention(asked.grid, asked.options),
    ]
    about = caption(
        plot.title,
        asked.grid,
        asked.scenario.failed if marked.values else None,
        [*facts, pairs_wording.sample_note(result)],
    )
    chart["layout"]["uirevision"] = asked.tag
    beside = [html.Span([html.Span(f"{name} ", className="muted"), html.B(value)]) for name, value in figures]
    sample = [html.P(pairs_wording.sample_note(result), className="notice")] if result.sample else []
    meaning = plot.meaning.format(links=asked.grid.words.links)
    return {
        "verdict": headline(said.inserting(len(said.sentences), _IN_SHORT)),
        "chart": captioned(chart, about, tag=asked.tag),
        "figures": [html.H2(plot.title), *beside, *sample],
        "caption": f"{meaning} The grey outlines count the pairs along each axis.",
        "side": [
            listing.marked_section(asked, result, marked),
            correlations.links(asked, result),
            listing.pairs_section(asked, result, cell),
        ],
        "notes": [
            *notes,
            html.P(pairs_wording.sum_note(result)),
            html.P(["The same as a command: ", html.Code(asked.command)]),
        ],
    }
