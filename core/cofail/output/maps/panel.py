"""One map of the grid: how its links are coloured, which have failed, and which are marked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cofail.arrays import Floats, Ints


@dataclass(frozen=True)
class Band:
    label: str
    colour: str
    """A custom property of `assets/theme.css`, without its dashes."""
    width: float
    """In pixels on a small grid. Later bands are drawn over earlier ones."""
    dashed: bool = False
    telling: bool = False
    """Whether the band's links are labelled even on a large grid."""
    place: int = 0
    """Orders the page's legend, where the order of drawing would not read well."""


@dataclass(frozen=True, eq=False)
class Colouring:
    """A band for each link, and the number with which the link is labelled."""

    title: str
    bands: Sequence[Band]
    band: Ints
    measure: Literal["loading", "flow", "change", "percent", "amount", "number", "none"]
    """`loading` and `flow` come from the panel's flow. The others, but for `none`, are formats for `values`."""
    values: Floats | None = None
    """NaN where a link has no number."""


@dataclass(frozen=True, eq=False)
class BusVoltages:
    """The AC voltage of each node, in p.u."""

    magnitude: Floats
    violated: Sequence[int]
    """The nodes that are outside their limits, in the order in which they are labelled."""
    bands: Sequence[Band] = ()
    """With no bands, the nodes keep their usual colours."""
    band: Ints | None = None


@dataclass(frozen=True)
class Coupler:
    """The switch between the two busbars of a split bus, each of which is a node."""

    first: int
    second: int
    is_open: bool


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    colouring: Colouring
    flow: Floats | None = None
    """Gives the direction marks."""
    note: str = ""
    failed: Sequence[int] = ()
    opened: Sequence[int] = ()
    """The links that were switched off on purpose. They are drawn differently from the failed links."""
    marks: Mapping[int, str] = field(default_factory=dict)
    """The name of an effect, by link. The links are labelled in this order."""
    tripped: Sequence[int] = ()
    """The links that a cascade has taken out. There may be hundreds, so they are drawn faintly."""
    failed_nodes: Sequence[int] = ()
    """The failed buses, and the nodes of failed generators, loads, shunts and HVDC lines."""
    island: Ints | None = None
    """By node. Every island but the largest is tinted."""
    voltages: BusVoltages | None = None
    couplers: Sequence[Coupler] = ()
    unit: str = ""
    """The unit of `flow`, if it is not the grid's own."""
