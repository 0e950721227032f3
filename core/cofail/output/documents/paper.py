"""What `cofail paper --out` and `cofail pairs --plot` put on their pages."""

from dataclasses import replace

import numpy as np

from cofail.analysis.collectivity import dipoles
from cofail.analysis.collectivity.plan import NORMS, Options
from cofail.analysis.collectivity.survey import Pairs, survey
from cofail.analysis.collectivity.views import DISTANCES
from cofail.analysis.failure import Failure, fail
from cofail.grids.lattices import Lattice, generate
from cofail.model.words import listing
from cofail.output.documents.document import Document
from cofail.output.figures import charts, fields
from cofail.output.figures.histograms import PLOTS, histogram
from cofail.output.figures.network import maps
from cofail.output.maps import comparison
from cofail.output.sentences import pairs as sentences
from cofail.output.sentences.failure import verdict
from cofail.output.sentences.pairs import statistics
from cofail.output.tables.paper import results
from cofail.result import details
from cofail.studies.paper import SCANDINAVIA, Reproduction


def pairs_page(name: str, result: Pairs) -> Document:
    page = Document(f"All pairs of {name}")
    page.text(sentences.headline(result), sentences.sample_note(result), *sentences.left_out(result))
    if result.n_coupled:
        page.text(sentences.sum_note(result), sentences.NOT_SEVERITY)
        page.figures(_plot(result, view, PLOTS[view].title) for view in details(result).histograms)
    return page


def paper_page(found: Reproduction) -> Document:
    page = Document("Collective effects of link failures in linear flow networks")
    page.text("The numbers and figures of the paper by F. Kaiser, J. Strake and D. Witthaut, recomputed by cofail.")
    page.table(results(found))
    for name, result in found.examples.items():
        page.heading(f"Example: {name}")
        page.text(verdict(result).text, f"{result.grid.source}.")
        page.figures(_states(result))

    grids = [name for name, norm in found.surveys if norm == "2" and found.surveys[name, norm].n_coupled]
    main = SCANDINAVIA if SCANDINAVIA in grids else "case118"
    page.heading("ξ against Λ")
    page.figures(_plot(found.surveys[name, "2"], "xi", name) for name in grids)
    page.heading(f"ξ against distance, {main}")
    page.figures(_plot(found.surveys[main, "2"], view, PLOTS[view].title) for view in DISTANCES)
    page.heading(f"The remainder in each norm, and the approximations, {main}")
    page.figures(
        [
            *(_plot(found.surveys[main, norm], "remainder", f"p = {norm}") for norm in NORMS),
            *(_plot(found.surveys[main, "2"], view, PLOTS[view].title) for view in ("second_order", "mutual")),
        ]
    )
    _lattices(page)
    return page


def _plot(result: Pairs, view: str, title: str) -> tuple[charts.Figure, str, str]:
    return histogram(result, view), title, "; ".join(f"{name} {value}" for name, value in statistics(result, view))


def _lattices(page: Document) -> None:
    spec = Lattice(50, 50)
    grid = generate(spec)
    links = dipoles.pair_apart(spec, grid, 8)
    field = dipoles.field(spec, fail(grid, [grid.link_ids[link] for link in links]))
    assert field
    failed = dipoles.geometry(spec, grid, np.array(links))
    page.heading(f"Two failures as two dipoles, {spec.name}")
    page.figures(
        [
            *((fields.potential(field, name, failed), title, "") for name, title in fields.FIELDS.items()),
            (fields.decay(field), "Decay", "The change of potential falls as 1/r."),
            (fields.fading(dipoles.separation(spec, grid, range(1, 26))), "Separation", "The collective term fades."),
        ]
    )
    page.heading("Removing a share s of the links of a 50×50 torus")
    thinned = {s: survey(generate(Lattice(50, 50, True, s, 1)), Options()) for s in (0, 0.25, 0.45)}
    for view in ("mutual", "xi"):
        page.figures(_plot(result, view, f"s = {s:g}") for s, result in thinned.items())


def _states(result: Failure) -> list[tuple[charts.Figure, str, str]]:
    both = listing(result.failed)
    titles = ["Intact", *(f"{name} failed" for name in result.failed), f"{both}, naive sum", f"{both}, exact"]
    alone = comparison.steps(result, [None, *range(len(result.failed))], "flow")
    panels = [*alone, *comparison.naive_and_exact(result, "flow")]
    return [
        (maps(result.grid, [replace(panel, marks={})], bare=True), title, "")
        for panel, title in zip(panels, titles, strict=True)
    ]
