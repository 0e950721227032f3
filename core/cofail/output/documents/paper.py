"""What `cofail paper --out` and `cofail pairs --plot` put on their pages."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from cofail.collectivity import dipoles
from cofail.collectivity.all_pairs import Pairs
from cofail.collectivity.paper import ABSENT, IEEE, PEGASE, SCANDINAVIA, Reproduction
from cofail.failure.api import Failure, fail
from cofail.grids.lattices import Lattice, generate
from cofail.model.grid import Grid
from cofail.model.words import Words, capital
from cofail.output.documents.document import Document
from cofail.output.figures import charts, fields
from cofail.output.figures.histograms import PLOTS, histogram, product
from cofail.output.figures.maps import maps
from cofail.output.maps import colouring
from cofail.output.maps import failure as comparison
from cofail.output.maps.land import CREDIT, land
from cofail.output.maps.panel import Panel
from cofail.output.sentences import lattice
from cofail.output.sentences import pairs as sentences
from cofail.output.sentences.failure import verdict
from cofail.output.sentences.pairs import statistics
from cofail.output.sentences.terms import symbols
from cofail.output.tables import paper as tables
from cofail.output.tables.table import Table, TableColumn
from cofail.result import details

Captioned = tuple[charts.Figure, str, str]

_EXAMPLES = {"amplification": "Amplification", "braess": "Braess's paradox", "inversion": "Sign inversion"}


def pairs_page(name: str, result: Pairs) -> Document:
    page = Document(f"All pairs of {name}")
    page.text(sentences.headline(result), sentences.sample_note(result), *sentences.notes(result))
    if result.n_coupled:
        page.figures(_plot(result, view, f"{PLOTS[view].title}, {name}") for view in details(result).histograms)
    _symbols(page, ("lodf", "lambda", "xi", "norm", "prefactor", "rho", "tau"))
    return page


def paper_page(found: Reproduction, thinned: dict[float, Pairs]) -> Document:
    page = Document("Collective effects of link failures in linear flow networks")
    page.text(
        "These are the eight figures and the table of the paper by F. Kaiser, J. Strake and D. Witthaut, recomputed "
        "by cofail and numbered as in the paper. Each published value stands beside ours. The symbols are explained "
        "at the end."
    )

    def figure(number: int, title: str, text: str, *rows: Iterable[Captioned]) -> None:
        page.heading(f"Figure {number}. {title}")
        page.text(text)
        for row in rows:
            page.figures(row)
        if published := [row for row in found.rows if row.place == f"Figure {number}"]:
            page.table(tables.results(published, placed=False))

    for number, (name, result) in enumerate(found.examples.items(), 1):
        figure(number, _EXAMPLES[name], f"{_account(result)} Source: {result.grid.source}.", _states(result))

    def for_both(draw: Callable[[str], Captioned]) -> list[Captioned]:
        return [
            draw(name)
            if name in found.grids and found.surveys[name, "2"].n_coupled
            else (charts.message(ABSENT), name, "")
            for name in (SCANDINAVIA, IEEE)
        ]

    def plots(view: str, about: str = "") -> list[Captioned]:
        return for_both(lambda name: _plot(found.surveys[name, "2"], view, f"{name}{about}"))

    figure(
        4, "The two test grids", "Parallel links are merged.", for_both(lambda name: _topology(found.grids[name], name))
    )
    figure(5, "Λ predicts ξ", _meaning("xi"), plots("xi"))
    distances = {view: plots(view, f", {view} distance") for view in ("rerouting", "geodesic")}
    figure(6, "Distance predicts ξ less well", " ".join(map(_meaning, distances)), *distances.values())
    figure(
        7,
        "Removing links from a torus",
        "A share s of the links of a 50 × 50 torus is removed at random. Part (a) compares the two LODFs of each pair, "
        "and part (b) compares ξ with Λ. The paper gives no numbers for this figure.",
        *(
            [_plot(result, view, f"({part}) s = {share:g}") for share, result in thinned.items()]
            for part, view in (("a", "mutual"), ("b", "xi"))
        ),
    )
    page.table(tables.tori(thinned))
    pegase = found.surveys[PEGASE, "2"]
    figure(
        8,
        f"What Λ leaves unexplained, in {PEGASE}",
        f"ξ is the product of Λ and a remainder. {sentences.lead(pegase, 'remainder')}",
        [
            _plot(pegase, "xi", "(a) ξ against Λ"),
            _plot(pegase, "remainder", "(b) The remainder against ξ"),
            (
                product(pegase),
                "(c) Their product against ξ",
                "The product equals ξ, so every pair lies on the diagonal.",
            ),
        ],
    )
    page.heading("Table I. The correlation of ξ and Λ in each norm")
    page.table(tables.table_one(found))
    page.text(
        "The last grid is a different random draw from the paper's.", "" if SCANDINAVIA in found.grids else ABSENT
    )
    _lattice(page)
    _symbols(page, ("lodf", "lambda", "xi", "norm", "prefactor", "rho", "tau", "criterion", "alpha", "beta", "psi"))
    return page


def _account(result: Failure) -> str:
    """Describe an example in flows, as the paper does. Its ratings are our addition."""
    grid = result.grid
    unrated = replace(grid, monitoring=replace(grid.every_rating, rating=np.full(len(grid.links), np.inf)))
    return verdict(details(fail(unrated, result.failed)), about=verdict(details(result)).link).text


def _meaning(view: str) -> str:
    return PLOTS[view].meaning.format(links="links")


def _plot(result: Pairs, view: str, title: str) -> Captioned:
    return histogram(result, view), title, " ".join(f"{name}: {value}." for name, value in statistics(result, view))


def _topology(grid: Grid, name: str) -> Captioned:
    figure = maps(grid, [Panel(name, colouring.plain(grid, "link"))], bare=True)
    return (
        figure,
        name,
        f"{len(grid.nodes):,} nodes and {len(grid.links):,} links. {CREDIT + '.' if land(grid) else ''}",
    )


def _states(result: Failure) -> list[Captioned]:
    panels = comparison.four_steps(details(result), colour="flow")
    titles = ("Base case", *(f"Only {name} out" for name in result.failed), "Both out")
    return [
        (maps(result.grid, [replace(panel, marks={})], bare=True), f"({part}) {title}", "")
        for part, title, panel in zip("abcd", titles, panels, strict=True)
    ]


def _lattice(page: Document) -> None:
    spec = Lattice(50, 50)
    grid = generate(spec)
    links = dipoles.pair_apart(spec, grid, 8)
    field = dipoles.field(spec, fail(grid, [grid.link_ids[link] for link in links]))
    assert field
    failed, curve = dipoles.geometry(spec, grid, np.array(links)), dipoles.separation(spec, grid, range(1, 26))
    page.heading("Beyond the paper's figures: two outages as two dipoles")
    page.text(f"Two links of a 50 × 50 lattice have failed, 8 rows apart. {lattice.field_note(spec)}")
    page.figures(
        [
            *((fields.potential(field, name, failed), capital(title), "") for name, title in fields.FIELDS.items()),
            (fields.decay(field), "How far an outage reaches", lattice.decay_note(field)),
            (fields.fading(curve), "Moving the two outages apart", lattice.fading_note(curve)),
        ]
    )


def _symbols(page: Document, keys: Iterable[str]) -> None:
    columns = [
        TableColumn("symbol", "Symbol"),
        TableColumn("name", "Name"),
        TableColumn("formula", "Formula"),
        TableColumn("meaning", "Meaning"),
    ]
    page.heading("Symbols")
    page.table(Table([symbols(Words())[key] for key in keys], columns))
