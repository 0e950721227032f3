"""What `cofail paper --out` and `cofail pairs --plot` put on their pages."""

import numpy as np

from cofail.analysis.collectivity import dipoles
from cofail.analysis.collectivity.plan import NORMS, Options
from cofail.analysis.collectivity.survey import Pairs, survey
from cofail.analysis.collectivity.views import DISTANCES
from cofail.analysis.failure import Failure, fail
from cofail.grids.lattices import Lattice, generate
from cofail.model.words import listing, number
from cofail.output.documents.document import Document
from cofail.output.figures import charts, fields
from cofail.output.figures.histograms import PLOTS, histogram, statistics
from cofail.output.formats import flow_text
from cofail.output.sentences import pairs as pairs_wording
from cofail.output.sentences.failure import verdict
from cofail.result import details
from cofail.studies.paper import SCANDINAVIA, Reproduction, Row
from cofail.topology.layout import positions

HEADER = ("", "paper", "ours", "note")


def cells(row: Row) -> list[str]:
    paper = "–" if row.paper is None else f"{row.paper:g}".replace("-", "−")
    return [row.name, paper, "–" if row.ours is None else pairs_wording.correlation(row.ours), row.note]


def pairs_page(name: str, result: Pairs) -> Document:
    page = Document(f"All pairs of {name}")
    page.text(pairs_wording.headline(result), pairs_wording.sample_note(result), *pairs_wording.left_out(result))
    if result.n_coupled:
        page.text(pairs_wording.sum_note(result), pairs_wording.NOT_SEVERITY)
        page.figures(_plot(result, view, PLOTS[view].title) for view in details(result).histograms)
    return page


def paper_page(found: Reproduction) -> Document:
    page = Document("Collective effects of link failures in linear flow networks")
    page.text("The numbers and figures of the paper by F. Kaiser, J. Strake and D. Witthaut, recomputed by cofail.")
    page.table(("quantity", *HEADER[1:]), map(cells, found.rows))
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
    states = [
        ("Intact", result.base, ()),
        *((f"{name} failed", flow, (name,)) for name, flow in zip(result.failed, result.singles, strict=True)),
        (f"{both}, naive sum", result.naive, result.failed),
        (f"{both}, exact", result.exact, result.failed),
    ]
    return [(_network(result, flow, failed), title, "") for title, flow, failed in states]


def _network(result: Failure, flow: np.ndarray, failed: tuple[str, ...]) -> charts.Figure:
    """A small network, with an arrow and a number on every link."""
    grid, xy, traces, notes = result.grid, positions(result.grid), [], []
    for link, name in enumerate(grid.link_ids):
        a, b = xy[[grid.links.start[link], grid.links.end[link]]][:: 1 if flow[link] >= 0 else -1].tolist()
        out, size = name in failed, flow_text(grid, abs(flow[link]))
        style = (
            {"color": charts.MARK, "dash": "dot"} if out else {"color": charts.BLUE, "width": 1 + 9 * abs(flow[link])}
        )
        traces.append({"type": "scatter", "x": [a[0], b[0]], "y": [a[1], b[1]], "mode": "lines", "line": style})
        arrow = "" if size == "0" else " →" if b[0] > a[0] else " ←" if b[0] < a[0] else " ↑" if b[1] > a[1] else " ↓"
        middle = {"x": (a[0] + b[0]) / 2, "y": (a[1] + b[1]) / 2}
        notes.append(middle | {"text": "✕" if out else size + arrow, "showarrow": False, "bgcolor": "#fff"})
    names = [
        f"{node}<br><b>{number(amount, signed=True)}</b>" if amount else node
        for node, amount in zip(grid.node_ids, grid.injection.tolist(), strict=True)
    ]
    marker = {"size": np.where(grid.injection, 44, 26).tolist(), "color": "#eef1f5", "opacity": 1}
    x, y = xy.T.tolist()
    traces.append({"type": "scatter", "x": x, "y": y, "mode": "markers+text", "text": names, "marker": marker})
    bare = {"visible": False, "fixedrange": True}
    return charts.figure(
        traces,
        xaxis=bare,
        yaxis=bare | {"scaleanchor": "x"},
        annotations=notes,
        showlegend=False,
        hovermode=False,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
    )
