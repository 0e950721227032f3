from dataclasses import replace
from typing import Any

import numpy as np
from dash import Dash, Input, Output, html, no_update

from cofail.analysis.collectivity import dipoles
from cofail.analysis.collectivity.survey import Pairs
from cofail.analysis.failure import Failure, fail
from cofail.errors import CofailError
from cofail.model.words import count, listing, number
from cofail.output.figures import fields
from cofail.output.figures.histograms import histogram
from cofail.output.formats import flow_text
from cofail.output.maps import colouring
from cofail.output.maps.panel import Panel
from cofail.output.sentences import pairs as pairs_wording
from cofail.result import details
from cofail_app.components.chart import BLANK
from cofail_app.components.controls import address as page_address
from cofail_app.components.controls import notice
from cofail_app.components.pair_jobs import answer, job_for
from cofail_app.components.scene import Scene
from cofail_app.components.verdict import sentence
from cofail_app.hosting import storage
from cofail_app.pages.lattice.layout import BOX, MAP
from cofail_app.pages.lattice.view import LatticeRequest
from cofail_app.tasks import collectivity

_CHARTS = (*fields.FIELDS, "decay", "fading")
_TEXTS = ("notice", "verdict", "open", "field-note", "decay-note", "fading-note")


def register(app: Dash) -> None:
    @app.callback(
        *(Output(f"lattice-{name}", "figure") for name in _CHARTS),
        *(Output(f"lattice-{name}", "children") for name in _TEXTS),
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
            return [*[no_update] * len(_CHARTS), notice([str(error)]), *[no_update] * (len(_TEXTS) + 1)]
        parts = {**_field(asked, result), **_fading(asked)}
        explore = page_address("/", {"grid": asked.spec.name, "fail": result.failed})
        parts["open"] = html.A("Open on Explore", href=explore, className="button")
        parts["notice"], parts["verdict"] = notice(asked.query.problems), sentence(_verdict(asked, result))
        return [*(parts[name] for name in (*_CHARTS, *_TEXTS)), *MAP.show(_scene(result), has)]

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
            work = answer(BOX, job, wish, address, quick=len(asked.grid.links) <= 2000)
        except CofailError as error:
            return None, BLANK, str(error)
        if not work.changed:
            return work.box, no_update, no_update
        if work.result is None:
            return work.box, BLANK, "Every pair of links is compared."
        if not work.result.n_coupled:
            return work.box, BLANK, pairs_wording.nothing_to_plot(work.result)
        return (
            work.box,
            histogram(work.result, "mutual", small=True),
            f"{_symmetry(asked, work.result)} Brighter cells hold more pairs.",
        )

    MAP.register(app)


def _verdict(asked: LatticeRequest, result: Failure) -> str:
    if not result.failed:
        return "Nothing has failed. Click a link on the map."
    if result.dipoles is None:
        return f"These failures cut the lattice into {result.n_islands:,} islands, so they are no longer dipoles."
    if len(result.failed) == 1:
        return f"One failure acts as a dipole, of strength {number(abs(result.dipoles[0]))}. Click another link."
    which = f"Two failures {count(asked.apart, 'row')} apart" if asked.is_pair else f"{len(result.failed)} failures"
    strengths = listing([number(abs(strength)) for strength in result.dipoles], 3)
    error = flow_text(result.grid, dipoles.collective_term(result))
    return f"{which} act as dipoles of strengths {strengths}. Adding them up gets no flow wrong by more than {error}."


def _scene(result: Failure) -> Scene:
    several = len(result.failed) > 1
    title, reference = ("Exact − naive", result.naive) if several else ("Change from base", result.base)
    difference = colouring.growth(result.exact, reference)
    difference[list(details(result).links)] = 0
    colours = colouring.by_difference(result.grid, title, difference)
    # Numbers would hide the few links that they stand on. Hovering gives them.
    colours = replace(colours, bands=[replace(band, telling=False) for band in colours.bands])
    island = details(result).state.island if result.n_islands > 1 else None
    panel = Panel("Click a link to fail it", colours, failed=details(result).links, island=island)
    return Scene(result.grid, [panel], click="flip", compare={"Naive": result.naive, "Exact": result.exact})


def _field(asked: LatticeRequest, result: Failure) -> dict[str, Any]:
    field = dipoles.field(asked.spec, result)
    if field is None or not np.abs(field.exact).max() > 1e-9:
        why = (
            "Fail a link to see its field." if not result.failed else "Restore a link to make the lattice whole again."
        )
        why = "The failed links carried no flow, so nothing changes. Fail one along the flow." if field else why
        return dict.fromkeys((*fields.FIELDS, "decay"), BLANK) | {"field-note": why, "decay-note": why}
    failed = dipoles.geometry(asked.spec, asked.grid, np.array(asked.links))
    edge = "its own images around the torus" if asked.spec.periodic else "the edge"
    note = f"The dipoles are those of an endless lattice. They err beside a failure, and where they meet {edge}."
    if asked.spec.share:
        note = "The sum of dipoles is for a uniform lattice, so with links removed it no longer fits."
    return {
        **{name: fields.potential(field, name, failed) for name in fields.FIELDS},
        "decay": fields.decay(field),
        "field-note": f"Flow runs from high to low. {note}",
        "decay-note": "A dipole's potential falls as 1/r, and the flow it drives as 1/r².",
    }


def _fading(asked: LatticeRequest) -> dict[str, Any]:
    rows = range(1, asked.farthest + 1)
    curve = storage.cached(
        storage.key_of("separation", asked.spec.name), lambda: dipoles.separation(asked.spec, asked.grid, rows)
    )
    return {
        "fading": fields.fading(curve, asked.apart if asked.is_pair else None),
        "fading-note": "Each failure feels the other's field, as 1/d². Far apart, adding them up is right.",
    }


def _symmetry(asked: LatticeRequest, result: Pairs) -> str:
    ratio, pearson = details(result).asymmetry or 1, pairs_wording.correlation(result.pearson, 3)
    if ratio < 1 + 1e-6:
        return f"L[o,k] = L[k,o] for every pair, and Λ predicts ξ at {pearson}. Remove links to break that."
    hint = "" if asked.spec.share else " On a torus they are equal."
    return f"L[o,k] and L[k,o] typically differ by {100 * (ratio - 1):.2g}%, and Λ predicts ξ at {pearson}.{hint}"
