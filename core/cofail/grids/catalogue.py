"""Every grid that has a name."""

import gzip
import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from cofail.errors import GridError
from cofail.grids import beyond_power, paper_examples
from cofail.grids.lattices import generate, is_lattice, parse_lattice
from cofail.io.native import from_data
from cofail.model.grid import Grid
from cofail.model.names import shorten, suggest


@dataclass(frozen=True)
class BundledGrid:
    name: str
    title: str
    group: str
    showcase: tuple[str, ...] = ()
    """Links whose outage shows a collective effect in this grid."""
    make: Callable[[], Grid] | None = None


SMALL, POWER_GRIDS, _LATTICES = "Small examples", "Power grids", "Lattices"

EXAMPLE_PLAN = Path(__file__).with_name("data") / "case_RTS_GMLC-plan.csv"

_BEYOND = "Beyond power"

CASES = {
    case.name: case
    for case in (
        BundledGrid("amplification", "Amplification", SMALL, ("4-7", "5-8"), paper_examples.amplification),
        BundledGrid("braess", "Braess's paradox", SMALL, ("7-8", "2-5"), paper_examples.braess),
        BundledGrid("inversion", "Sign inversion", SMALL, ("2-3", "2-5"), paper_examples.inversion),
        BundledGrid("case30", "30-bus test system", POWER_GRIDS, ("10-22", "21-22")),
        BundledGrid("case39", "New England, 39 buses", POWER_GRIDS, ("5-6", "6-7")),
        BundledGrid("case_RTS_GMLC", "RTS-GMLC, 73 buses", POWER_GRIDS, ("310-311", "310-312")),
        BundledGrid("case118", "IEEE 118 buses", POWER_GRIDS, ("30-38", "23-24")),
        BundledGrid("case300", "IEEE 300 buses", POWER_GRIDS),
        BundledGrid("case_ACTIVSg500", "Synthetic South Carolina, 500 buses", POWER_GRIDS, ("386-14", "386-14/2")),
        BundledGrid("germany", "Germany (SciGRID), 585 buses", POWER_GRIDS, ("44", "45")),
        BundledGrid("case1354pegase", "Part of Europe, 1,354 buses", POWER_GRIDS, ("891-3697", "891-3697/2")),
        BundledGrid("case_ACTIVSg2000", "Synthetic Texas, 2,000 buses", POWER_GRIDS, ("5361-5015", "5361-5204")),
        BundledGrid("case9241pegase", "Europe, 9,241 buses", POWER_GRIDS, ("891-3697", "891-3697/2")),
        BundledGrid("leaf", "Veins of a leaf (synthetic)", _BEYOND, ("2-9", "2-3"), beyond_power.leaf),
        BundledGrid("pipes", "Oil pipes (synthetic)", _BEYOND, ("A-B", "A-C"), beyond_power.pipes),
        BundledGrid("lattice:20x20", "Square lattice", _LATTICES, ("190-191", "210-211")),
        BundledGrid("torus:20x20", "Torus", _LATTICES, ("185-186", "205-206")),
        BundledGrid("torus:20x20:s=0.45:seed=1", "Torus, 45% of links removed", _LATTICES),
    )
}


def is_named(name: str) -> bool:
    return name in CASES or is_lattice(name)


def named(name: str) -> Grid:
    """Give a bundled or generated grid. The name is never taken as a path."""
    if is_lattice(name):
        return generate(parse_lattice(name))
    if name not in CASES:
        raise GridError(f"There is no grid named '{shorten(name)}'.{suggest(name, CASES)}")
    if make := CASES[name].make:
        return make()
    return from_data(json.loads(gzip.decompress(_packed(name))), name)


def packed_size(name: str) -> int:
    """Give the bytes of a bundled grid's file, or 0 for any other name."""
    return len(_packed(name)) if name in CASES and not CASES[name].make and not is_lattice(name) else 0


def _packed(name: str) -> bytes:
    return resources.files("cofail.grids").joinpath("data", f"{name}.json.gz").read_bytes()
