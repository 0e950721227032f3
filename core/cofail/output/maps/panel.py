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
    """Whether its links get their number even on a large grid."""


@dataclass(frozen=True, eq=False)
class Colouring:
    """A band for each link, and the number that stands on it."""

    title: str
    bands: Sequence[Band]
    band: Ints
    measure: Literal["loading", "flow", "change", "percent", "amount", "number", "none"]
    """The first two come from the panel's flow. The next four are formats for `values`."""
    values: Floats | None = None
    """NaN where a link has no number."""


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    colouring: Colouring
    flow: Floats | None = None
    """Gives the direction marks."""
    note: str = ""
    failed: Sequence[int] = ()
    opened: Sequence[int] = ()
    """Out on purpose, and drawn apart from the failed."""
    marks: Mapping[int, str] = field(default_factory=dict)
    """For a link, a key of `MARKS`. The first are labelled first."""
    island: Ints | None = None
    """By node. Every island but the largest is tinted."""
