from dataclasses import replace
from typing import Any

import numpy as np
from dash import Dash, Input, Output, no_update

from cofail.frontend.grids import CofailError
from cofail.frontend.studies import Failure, details, dipoles, fail
from cofail.frontend.views import Colouring, Panel, colouring_maps, fields_figures, histogram
from cofail.frontend.words import lattice_wording, pairs_wording
from cofail_app.components.caption import caption
from cofail_app.components.chart import BLANK, captioned
from cofail_app.components.controls import address as page_address
from cofail_app.components.controls import notice
from cofail_app.components.elements import html
from cofail_app.components.pair_jobs import job_for
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import headline
from cofail_app.hosting import storage
from cofail_app.pages.lattice.layout import BOX, MAP
from cofail_app.pages.lattice.request import LatticeRequest
from cofail_app.tasks import collectivity

_CHARTS = (*fields_figures.FIELDS, "decay", "fading")
_TEXTS = ("notice", "verdict", "open", "field-note", "decay-note", "fading-note")
_ERROR_EDGES, _CHANGE_EDGES = (0.0005, 0.005, 0.05), (0.005, 0.03, 0.2)


def register(app: Dash) -> None:
    @app.callback(
        *(Output(f"lattice-{name}", "figure") for name in _CHARTS),
        *(Output(f"lattice-{name}", "children") for name in _TEXTS),
        Output("lattice-farthest", "data"),
        *MAP.outputs,
        Input("lattice-address", "data"),
        MAP.state,
        prevent_initial_call=True,
    )
    def show(address: Any, has: Any) -> list[Any]:
        try:
            asked = LatticeRequest(address)
            result = fail(asked.grid, [asked.grid.link_ids[link] for link in asked.links])
        except CofailError as error:
            return [*[no_update] * len(_CHARTS), notice([str(error)]), *[no_update] * (len(_TEXTS) + 2)]
        said = lattice_wording.verdict(result, asked.apart if asked.is_pair else None)
        parts = {**_field(asked, result), **_fading(asked, result)}
        explore = page_address("/", {"grid": asked.spec.name, "fail": result.failed})
        parts["open"] = html.A("Open on Explore", href=explore, className="button")
        parts["notice"], parts["verdict"] = notice(asked.query.problems), headline(said)
        scene = replace(
            _scene(result),
            caption=caption(said.lead, asked.grid, result.failed, [said.rest]),
            asked=address,
            corrections={"apart": str(asked.apart)} if asked.query.get("apart") else {},
        )
        return [*(parts[name] for name in (*_CHARTS, *_TEXTS)), asked.farthest, *MAP.show(scene, has)]

    app.clientside_callback("cofail.limitSlider", Input("lattice-farthest", "data"), prevent_initial_call=True)

    @app.callback(
        BOX.output,
        Output("lattice-mutual", "figure"),
        Output("lattice-mutual-note", "children"),
        Input("lattice-shape", "data"),
        BOX.input,
        prevent_initial_call=True,
    )
    def show_symmetry(address: Any, wish: Any) -> tuple[Any, Any, Any]:
        try:
            asked = LatticeRequest(address)
            job = job_for(collectivity.pairs, asked.grid, f"cofail pairs {asked.spec.name}", examples=False)
            work = BOX.follow(job, wish, view=address, quick=len(asked.grid.links) <= 2000)
        except CofailError as error:
            return None, BLANK, str(error)
        if not work.changed:
            return work.box, no_update, no_update
        if work.result is None:
            return work.box, BLANK, "Working through every pair of links…"
        if not work.result.n_coupled:
            return work.box, BLANK, pairs_wording.nothing_to_plot(work.result)
        pearson = pairs_wording.correlation(work.result.pearson)
        note = f"{pairs_wording.symmetry(work.result)} The correlation of Λ and ξ is {pearson}."
        about = caption("The two LODFs of every pair", asked.grid, facts=[note])
        chart = captioned(histogram(work.result, "mutual", small=True), about)
        return work.box, chart, f"{note} Brighter cells hold more pairs."

    MAP.register(app)


def _scene(result: Failure) -> Scene:
    """Colour the links on a fixed scale, so that the error is seen to fade as the outages move apart."""
    several = len(result.failed) > 1
    title, reference = ("Error of the naive sum", result.naive) if several else ("Change of flow", result.base)
    size = np.abs(result.exact - reference)
    size[list(details(result).links)] = 0
    bands, band = colouring_maps.ramp(size, _ERROR_EDGES if several else _CHANGE_EDGES)
    # Numbers would hide the few links that they stand on. Hovering gives them.
    colours = Colouring(title, [replace(item, telling=False) for item in bands], band, "amount", size)
    island = details(result).exact.island if result.n_islands > 1 else None
    panel = Panel(f"{title}: click a link to fail it", colours, failed=details(result).links, island=island)
    return Scene(result.grid, [panel], click="flip", compare={"Naive": result.naive, "Exact": result.exact})


def _field(asked: LatticeRequest, result: Failure) -> dict[str, Any]:
    field = dipoles.field(asked.spec, result)
    if field is None or not np.abs(field.exact).max() > 1e-9:
        why = "Restore a link to make the lattice whole again." if result.failed else "Fail a link to see its field."
        why = "The failed links carried no flow, so nothing changes. Fail a horizontal link." if field else why
        return dict.fromkeys((*fields_figures.FIELDS, "decay"), BLANK) | {"field-note": why, "decay-note": why}
    failed = dipoles.geometry(asked.spec, asked.grid, np.array(asked.links))
    note, decay = lattice_wording.field_note(asked.spec), lattice_wording.decay_note(field)
    charts = {
        name: captioned(
            fields_figures.potential(field, name, failed, 10 if asked.spec.share > 0.2 else 1),
            caption(f"The change of potential ψ: {title}", asked.grid, result.failed, [note, decay]),
        )
        for name, title in fields_figures.FIELDS.items()
    }
    charts["decay"] = captioned(
        fields_figures.decay(field), caption("How far an outage reaches", asked.grid, result.failed, [decay])
    )
    return {**charts, "field-note": note, "decay-note": decay}


def _fading(asked: LatticeRequest, result: Failure) -> dict[str, Any]:
    rows = range(1, asked.farthest + 1)
    curve = storage.cached(
        storage.key_of("rows apart", asked.spec.name), lambda: dipoles.separation(asked.spec, asked.grid, rows)
    )
    note = lattice_wording.fading_note(curve)
    about = caption("Moving the two outages apart", asked.grid, result.failed, [note])
    return {
        "fading": captioned(fields_figures.fading(curve, asked.apart if asked.is_pair else None), about),
        "fading-note": note,
    }
