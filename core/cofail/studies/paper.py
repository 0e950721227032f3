"""The numbers of Kaiser, Strake and Witthaut's paper, and the same worked out here."""

from dataclasses import dataclass, field

from cofail.analysis.collectivity.plan import NORMS, Options
from cofail.analysis.collectivity.survey import Pairs, survey
from cofail.analysis.effects import peak
from cofail.analysis.failure import Failure, fail
from cofail.analysis.progress import Progress
from cofail.grids.catalogue import CASES, named
from cofail.model.grid import Grid
from cofail.powerflow.dc.equations import inversion_criterion

SCANDINAVIA = "Scandinavia"
DILUTED = "torus:20x20:s=0.45:seed=1"

_PUBLISHED_PEARSON = {
    SCANDINAVIA: (0.909, 0.964, 0.968, 0.967),
    "case30": (0.959, 0.980, 0.951, 0.946),
    "case118": (0.947, 0.984, 0.972, 0.970),
    "case1354pegase": (0.933, 0.974, 0.967, 0.966),
    "torus:20x20": (0.994, 0.999, 0.995, 0.992),
    DILUTED: (0.946, 0.968, 0.981, 0.976),
}
_ABSENT = "The Scandinavian grid cannot be bundled. Give its table of links with --scandinavia."


@dataclass(frozen=True)
class Row:
    name: str
    paper: float | None
    """None where the paper has no such number."""
    ours: float | None
    note: str = ""


@dataclass
class Reproduction:
    rows: list[Row] = field(default_factory=list)
    surveys: dict[tuple[str, str], Pairs] = field(default_factory=dict)
    """By grid and norm."""
    examples: dict[str, Failure] = field(default_factory=dict)


def reproduce(scandinavia: Grid | None = None, progress: Progress | None = None) -> Reproduction:
    found = Reproduction()
    for step, (name, published) in enumerate(_PUBLISHED_PEARSON.items()):
        grid = scandinavia if name == SCANDINAVIA else named(name)
        for (label, norm), value in zip(NORMS.items(), published, strict=True):
            ours = None
            if grid is not None:
                options = Options(norm, distances=norm == 2 and name in (SCANDINAVIA, "case118"))
                found.surveys[name, label] = survey(grid, options)
                ours = found.surveys[name, label].pearson
            note = _ABSENT if grid is None else "A different random draw." if name == DILUTED else ""
            found.rows.append(Row(f"Pearson of ξ and Λ, {name}, p = {label}", value, ours, note))
        if progress:
            progress((step + 1) / len(_PUBLISHED_PEARSON), "The paper's table")
    found.rows.append(Row("Pearson of log ξ and log Λ, case118", 0.998, found.surveys["case118", "2"].pearson_log))
    for name in (SCANDINAVIA, "case118"):
        result = found.surveys.get((name, "2"))
        for distance, value in (("rerouting", -0.62), ("geodesic", -0.51)):
            tau = result.kendall[distance] if result and result.kendall else None
            title = f"Kendall τ of ξ and {distance} distance, {name}"
            found.rows.append(Row(title, value if name == SCANDINAVIA else None, tau, "" if result else _ABSENT))
    for name in ("amplification", "braess", "inversion"):
        found.examples[name] = fail(named(name), CASES[name].showcase)
    found.rows += _example_rows(found.examples)
    return found


def _example_rows(examples: dict[str, Failure]) -> list[Row]:
    amplified, braess, inverted = examples.values()
    link = amplified.grid.link_ids.index("6-9")
    flows = [float(flow[link]) for flow in (amplified.base, *amplified.singles, amplified.naive, amplified.exact)]
    peaks = [peak(braess.grid, flow, meshed=True) for flow in (braess.base, *braess.singles, braess.exact)]
    link = inverted.grid.link_ids.index("5-8")
    changes = [float(inverted.base[link] - flow[link]) for flow in (*inverted.singles, inverted.exact)]
    ours = "Our own network: the paper's text does not specify its one."
    return [
        Row("Amplification, flow on 6-9, nothing failed", 0.5, flows[0]),
        Row("Amplification, flow on 6-9, 4-7 failed", 0.57, flows[1]),
        Row("Amplification, flow on 6-9, 5-8 failed", 0.625, flows[2]),
        Row("Amplification, flow on 6-9, naive sum", 0.72, flows[3], "The paper's figure is a slip in addition."),
        Row("Amplification, flow on 6-9, both failed", 1.0, flows[4]),
        Row("Braess, peak, nothing failed", 0.59, peaks[0]),
        Row("Braess, peak, 7-8 failed", 0.6, peaks[1]),
        Row("Braess, peak, 2-5 failed", 0.52, peaks[2]),
        Row("Braess, peak, both failed", 0.5, peaks[3]),
        Row("Inversion, change from 8 to 5, 2-3 failed", None, changes[0], ours),
        Row("Inversion, change from 8 to 5, 2-5 failed", None, changes[1], ours),
        Row("Inversion, change from 8 to 5, both failed", None, changes[2], ours),
        Row(
            "Inversion criterion at the paper's α, β and mutual LODFs",
            2.38,
            inversion_criterion(20, 0.03, -0.19, -0.23),
        ),
    ]
