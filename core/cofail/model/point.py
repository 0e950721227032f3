"""How a network is run: the load, the dispatch and the set points, at one time or at many."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.schema import Columns, column

UNDECIDED, BY_REFERENCE, BY_LOADS = range(3)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NodeStates(Columns):
    load: Floats = column("number", unit="MW")
    reactive_load: Floats = column("number", 0.0, "Mvar")
    transfer: Floats = column("number", 0.0, "MW")
    """The fixed injection of HVDC links."""
    voltage: Floats = column("number", math.nan, "p.u.")
    """The source's own solution, from which the AC power flow starts."""
    angle: Floats = column("number", 0.0, "rad")
    """Likewise. Where an island has several references, each of them holds this angle."""
    outdated: Bools = column("flag", False)
    """Whether the grid or its load has been changed since that solution."""
    taker: Ints = column("integer", UNDECIDED)
    """Who takes up the imbalance, in a point whose outputs were derived from those of a base case."""
    reserved: Floats = column("number", 0.0, "MW")
    """In such a point: the losses that have been taken off the output here, and that are no headroom."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinkStates(Columns):
    shift: Floats = column("number", unit="rad")
    """In the DC model, flow = strength × (potential[start] − potential[end] − shift)."""
    rating_sets: Mapping[str, Floats] = column("sets", math.inf, "MVA")
    """Every set of ratings in the source, by its name (A, B, C). A link with no rating has an infinite one."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneratorStates(Columns):
    output: Floats = column("number", unit="MW")
    minimum: Floats = column("number", math.nan, "MW")
    """NaN where the source does not give it, as for `maximum`."""
    maximum: Floats = column("number", math.nan, "MW")
    setpoint: Floats = column("number", math.nan, "p.u.")
    """The voltage of the node that the generator regulates. NaN for a generator whose reactive output is fixed."""
    reactive_output: Floats = column("number", 0.0, "Mvar")
    """That fixed output, or else the output in the source's own solution."""


@dataclass(frozen=True, eq=False, repr=False)
class OperatingPoint:
    """Each table has a row for each row of the network's table of the same name."""

    nodes: NodeStates
    links: LinkStates
    generators: GeneratorStates

    def columns(self) -> Iterator[tuple[str, Floats]]:
        """Give every column under its path, such as `nodes.load` or `links.rating_sets.B`."""
        for key, table in vars(self).items():
            for name in table.attributes():
                values = getattr(table, name)
                if isinstance(values, Mapping):
                    yield from ((f"{key}.{name}.{label}", part) for label, part in values.items())
                else:
                    yield f"{key}.{name}", values

    def changed(self) -> "OperatingPoint":
        """Mark that the source's own solution no longer has to hold."""
        return replace(self, nodes=replace(self.nodes, outdated=np.broadcast_to(True, len(self.nodes))))

    def with_columns(self, columns: Mapping[str, Floats]) -> "OperatingPoint":
        """Give the same point with other values in the columns at these paths."""
        changes: dict[str, dict[str, Any]] = {}
        for path, values in columns.items():
            key, name, *label = path.split(".", 2)
            changed = changes.setdefault(key, {})
            changed[name] = {**changed.get(name, self.links.rating_sets), label[0]: values} if label else values
        return replace(self, **{key: replace(getattr(self, key), **changed) for key, changed in changes.items()})


class Snapshots(ABC):
    """Many operating points of one network."""

    labels: tuple[str, ...]
    """The time of each snapshot, or its name."""

    @abstractmethod
    def point(self, snapshot: int) -> OperatingPoint: ...

    def solved(self, snapshot: int) -> tuple[OperatingPoint, list[str]]:
        """Give the point with its warnings, such as that of load which cannot be served."""
        return self.point(snapshot), []

    def unserved(self, snapshot: int) -> float:
        """Give the load that this snapshot asks for, and that had to be shed."""
        return 0.0

    def warnings(self, snapshot: int) -> list[str]:
        return self.solved(snapshot)[1]

    def remade(self, snapshot: int) -> Any:
        """Give the whole grid at this snapshot, where more than its operating point changes. Otherwise give None."""
        return None

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False, repr=False)
class GivenSnapshots(Snapshots):
    """Snapshots that a source gives in full. Only the values that vary are kept."""

    labels: tuple[str, ...]
    base: OperatingPoint
    varying: Mapping[str, tuple[Ints, Floats]]
    """By the path of a column: the rows that vary, and a matrix of their values with a row for each snapshot."""

    @classmethod
    def of(cls, labels: Sequence[str], base: OperatingPoint, columns: Mapping[str, Floats]) -> "GivenSnapshots":
        """`columns` holds, by path, a matrix with a row for each snapshot and a column for each element."""
        known, varying = dict(base.columns()), {}
        for path, values in columns.items():
            same = (values == known[path]) | (np.isnan(values) & np.isnan(known[path]))
            if len(rows := np.flatnonzero(~same.all(axis=0))):
                varying[path] = rows, np.ascontiguousarray(values[:, rows])
        return cls(tuple(labels), base, varying)

    def point(self, snapshot: int) -> OperatingPoint:
        columns = {path: np.array(values) for path, values in self.base.columns() if path in self.varying}
        for path, (rows, values) in self.varying.items():
            columns[path][rows] = values[snapshot]
        return self.base.with_columns(columns)
