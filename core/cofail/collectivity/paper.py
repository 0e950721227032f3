"""The numbers of Kaiser, Strake and Witthaut's paper, and the same worked out here."""

from dataclasses import dataclass, field

from cofail.collectivity.all_pairs import Pairs, survey
from cofail.collectivity.sampling import NORMS, PairsOptions
from cofail.failure.api import Failure, fail
from cofail.failure.effects import peak
from cofail.grids.catalogue import CASES, named
from cofail.grids.lattices import Lattice, generate
from cofail.model.grid import Grid
from cofail.model.parallel import merged
from cofail.powerflow.dc.equations import inversion_criterion
from cofail.result import details
from cofail.running.progress import Progress

SCANDINAVIA, IEEE, PEGASE = "Scandinavia", "case118", "case1354pegase"
DILUTED = "torus:20x20:s=0.45:seed=1"
TABLE = "Table I"
SHARES_REMOVED = (0, 0.1, 0.2, 0.3, 0.4, 0.45)

PUBLISHED_PEARSON = {
    SCANDINAVIA: (0.909, 0.964, 0.968, 0.967),
    "case30": (0.959, 0.980, 0.951, 0.946),
    IEEE: (0.947, 0.984, 0.972, 0.970),
    PEGASE: (0.933, 0.974, 0.967, 0.966),
    "torus:20x20": (0.994, 0.999, 0.995, 0.992),
    DILUTED: (0.946, 0.968, 0.981, 0.976),
}
_PUBLISHED_SIZES = {SCANDINAVIA: (260, 361), IEEE: (118, 179)}
_PUBLISHED_TAU = {SCANDINAVIA: {"rerouting": -0.62, "geodesic": -0.51}, IEEE: {"rerouting": -0.7, "geodesic": -0.66}}
ABSENT = "The Scandinavian grid cannot be bundled. Give its table of links with --scandinavia."


@dataclass(frozen=True)
class PaperNumber:
    place: str
    """Where the paper has it, such as `Figure 5`."""
    name: str
    paper: float | None
    """None where the paper has no such number."""
    ours: float | None
    note: str = ""


@dataclass
class Reproduction:
    rows: list[PaperNumber] = field(default_factory=list)
    surveys: dict[tuple[str, str], Pairs] = field(default_factory=dict)
    """By grid and norm."""
    examples: dict[str, Failure] = field(default_factory=dict)
    grids: dict[str, Grid] = field(default_factory=dict)
    """With parallel links merged, as the paper counts them."""


def reproduce(scandinavia: Grid | None = None, progress: Progress | None = None) -> Reproduction:
    found = Reproduction()
    for step, (name, published) in enumerate(PUBLISHED_PEARSON.items()):
        grid = scandinavia if name == SCANDINAVIA else named(name)
        for (label, norm), value in zip(NORMS.items(), published, strict=True):
            ours = None
            if grid is not None:
                found.grids[name] = merged(grid)
                found.surveys[name, label] = survey(
                    grid, PairsOptions(norm, distances=norm == 2 and name in _PUBLISHED_TAU)
                )
                ours = found.surveys[name, label].pearson
            note = ABSENT if grid is None else "A different random draw." if name == DILUTED else ""
            found.rows.append(PaperNumber(TABLE, f"Pearson of ξ and Λ, {name}, p = {label}", value, ours, note))
        if progress:
            progress((step + 1) / len(PUBLISHED_PEARSON), "The paper's table")
    for name in ("amplification", "braess", "inversion"):
        found.examples[name] = fail(named(name), CASES[name].showcase)
    found.rows += [*_example_rows(found.examples), *_grid_rows(found)]
    return found


def thinned_tori(progress: Progress | None = None) -> dict[float, Pairs]:
    """Survey the tori of Figure 7. They take as long as all the rest, and the paper gives no number for them."""
    found = {}
    for share in SHARES_REMOVED:
        found[share] = survey(generate(Lattice(50, 50, True, share, 1)), PairsOptions())
        if progress:
            progress(len(found) / len(SHARES_REMOVED), "The tori of Figure 7")
    return found


def _grid_rows(found: Reproduction) -> list[PaperNumber]:
    rows = []
    for name, (n_nodes, n_links) in _PUBLISHED_SIZES.items():
        grid, result = found.grids.get(name), found.surveys.get((name, "2"))
        note, taus = "" if grid else ABSENT, (result and result.kendall) or {}
        rows += [
            PaperNumber("Figure 4", f"Nodes, {name}", n_nodes, len(grid.nodes) if grid else None, note),
            PaperNumber("Figure 4", f"Links, {name}", n_links, len(grid.links) if grid else None, note),
            PaperNumber(
                "Figure 5", f"Pearson of log ξ and log Λ, {name}", 0.998, result.pearson_log if result else None, note
            ),
        ]
        for distance, value in _PUBLISHED_TAU[name].items():
            is_open = grid and (name, distance) == (SCANDINAVIA, "geodesic")
            why = "We have not found the convention that gives the paper's value." if is_open else note
            rows.append(
                PaperNumber(
                    "Figure 6", f"Kendall τ of ξ and {distance} distance, {name}", value, taus.get(distance), why
                )
            )
    result = found.surveys[PEGASE, "2"]
    remainder = details(result).log_correlations["remainder"]
    return [
        *sorted(rows, key=lambda row: row.place),
        PaperNumber("Figure 8", f"Pearson of log ξ and log Λ, {PEGASE}", None, result.pearson_log),
        PaperNumber(
            "Figure 8", f"Pearson of log ξ and log ξ/Λ, {PEGASE}", None, remainder, "The paper sees no correlation."
        ),
    ]


def _example_rows(examples: dict[str, Failure]) -> list[PaperNumber]:
    amplified, braess, inverted = examples.values()
    link = amplified.grid.link_ids.index("6-9")
    flows = [float(flow[link]) for flow in (amplified.base, *amplified.singles, amplified.naive, amplified.exact)]
    peaks = [peak(braess.grid, flow, meshed=True) for flow in (braess.base, *braess.singles, braess.exact)]
    link = inverted.grid.link_ids.index("5-8")
    changes = [float(inverted.base[link] - flow[link]) for flow in (*inverted.singles, inverted.exact)]
    ours = "Only the signs compare: the paper does not specify its network, so this network is our own."
    slip = "The paper gives 0.72, but its own numbers add up to 0.70."
    return [
        PaperNumber("Figure 1", "Amplification, flow on 6-9, nothing failed", 0.5, flows[0]),
        PaperNumber("Figure 1", "Amplification, flow on 6-9, 4-7 failed", 0.57, flows[1]),
        PaperNumber("Figure 1", "Amplification, flow on 6-9, 5-8 failed", 0.625, flows[2]),
        PaperNumber("Figure 1", "Amplification, flow on 6-9, naive sum", 0.72, flows[3], slip),
        PaperNumber("Figure 1", "Amplification, flow on 6-9, both failed", 1.0, flows[4]),
        PaperNumber("Figure 2", "Braess, peak, nothing failed", None, peaks[0], "The paper's text gives no value."),
        PaperNumber("Figure 2", "Braess, peak, 7-8 failed", 0.6, peaks[1]),
        PaperNumber("Figure 2", "Braess, peak, 2-5 failed", 0.52, peaks[2]),
        PaperNumber("Figure 2", "Braess, peak, both failed", 0.5, peaks[3]),
        PaperNumber("Figure 3", "Inversion, change from 8 to 5, 2-3 failed", 0.3, changes[0], ours),
        PaperNumber("Figure 3", "Inversion, change from 8 to 5, 2-5 failed", 0.1, changes[1], ours),
        PaperNumber("Figure 3", "Inversion, change from 8 to 5, both failed", -0.7, changes[2], ours),
        PaperNumber(
            "Figure 3",
            "Inversion criterion at the paper's α, β and mutual LODFs",
            2.38,
            inversion_criterion(20, 0.03, -0.19, -0.23),
        ),
    ]
