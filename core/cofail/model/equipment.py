"""The equipment at the nodes and on the links, each piece under its own name and as its source gives it.

The totals of a node, such as its load or its shunt susceptance, include this equipment, and are what snapshots and
settings change. Of a source with snapshots, the rows hold the first.
A source that gives only such totals, as MATPOWER does, has no rows here.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.schema import Columns, Curves, Texts, column

OWN_NODE = -1
"""In a column `regulated`: the node at which the unit stands."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Attached(Columns):
    """Equipment that stands at one node."""

    ids: Texts = column("text", singular="id")
    node: Ints = column("integer")
    in_service: Bools = column("flag", True)

    def among(self, live: Bools) -> tuple[Self, Ints]:
        """Give the rows in service at these nodes, with the nodes numbered among the live ones, and their positions."""
        rows = np.flatnonzero(self.in_service & live[self.node])
        table = self.take(rows)
        return table if live.all() else table._renumbered(np.where(live, np.cumsum(live) - 1, OWN_NODE)), rows

    def _renumbered(self, position: Ints) -> Self:
        return replace(self, node=position[self.node])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regulating(Attached):
    """Equipment that can hold the voltage of a node."""

    regulated: Ints = column("integer", OWN_NODE)
    """The node whose voltage the unit holds. If that node is out of service, the unit holds its own."""
    reactive_key: Floats = column("number", math.nan)
    """Units that hold one node from several nodes share the Mvar in proportion to this."""

    @property
    def held_node(self) -> Ints:
        return np.where(self.regulated == OWN_NODE, self.node, self.regulated)

    def _renumbered(self, position: Ints) -> Self:
        return replace(self, node=position[self.node], regulated=position[self.held_node])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Loads(Attached):
    """Each value is what the load draws at 1 p.u. Where a node's total changes, its loads change in proportion."""

    active: Floats = column("number", 0.0, "MW")
    reactive: Floats = column("number", 0.0, "Mvar")
    active_current: Floats = column("number", 0.0, "MW")
    """The part of `active` that is a constant current, and so grows with the voltage."""
    reactive_current: Floats = column("number", 0.0, "Mvar")
    active_impedance: Floats = column("number", 0.0, "MW")
    """The part that is a constant impedance, and so grows with the square of the voltage."""
    reactive_impedance: Floats = column("number", 0.0, "Mvar")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shunts(Regulating):
    """Fixed shunts, and those that switch in steps. A shunt that switches continuously is a compensator."""

    conductance: Floats = column("number", 0.0, "MW")
    susceptance: Floats = column("number", 0.0, "Mvar")
    steps: Curves = column("curve", ())
    """Every susceptance that a stepped shunt can have, in rising order. It is empty for a fixed shunt."""
    low: Floats = column("number", math.nan, "p.u.")
    """The band in which an automatic shunt keeps the voltage. It is NaN for one that is switched by hand."""
    high: Floats = column("number", math.nan, "p.u.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Compensators(Regulating):
    """Whatever holds a voltage and is no generator. The totals of the nodes do not include these."""

    kinds: Texts = column("text", "SVC", singular="kind")
    """`SVC`, `STATCOM`, `converter`, `shunt` or `boundary`."""
    setpoint: Floats = column("number", unit="p.u.")
    min_reactive: Floats = column("number", -math.inf, "Mvar")
    """At 1 p.u. The limit of an SVC or a shunt is a susceptance, and that of a STATCOM a current."""
    max_reactive: Floats = column("number", math.inf, "Mvar")
    reactive_output: Floats = column("number", 0.0, "Mvar")
    """In the source's own solution."""
    hvdc: Texts = column("text", "")
    """The id of a converter's HVDC line."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HvdcLines(Columns):
    ids: Texts = column("text", singular="id")
    start: Ints = column("integer")
    end: Ints = column("integer")
    in_service: Bools = column("flag", True)
    sent: Floats = column("number", unit="MW")
    received: Floats = column("number", unit="MW")
    start_reactive: Floats = column("number", 0.0, "Mvar")
    """What the converter draws. A converter that holds a voltage is a compensator instead."""
    end_reactive: Floats = column("number", 0.0, "Mvar")
    link: Ints = column("integer", -1)
    """A line that emulates an AC line is this link, and no fixed injection. The columns below are its AC data."""
    most_forward: Floats = column("number", math.inf, "MW")
    """With the next, also the range of a fixed schedule. It is infinite where the source gives none."""
    most_backward: Floats = column("number", math.inf, "MW")
    loss_share: Floats = column("number", 0.0)
    """The MW that are lost of each further MW sent. A line with a fixed schedule also has `loss_growth`."""
    loss_growth: Floats = column("number", 0.0)
    """The MW that are lost for each MW² sent."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TapChangers(Columns):
    """Each curve has a value for each step, and holds the factor or the angle against the step that the source has."""

    link: Ints = column("integer")
    ratios: Curves = column("curve")
    """The factors on the link's tap."""
    shifts: Curves = column("curve")
    """The radians added to its phase shift."""
    resistances: Curves = column("curve")
    reactances: Curves = column("curve")
    controls: Texts = column("text", "", singular="control")
    """What is kept between `low` and `high`: a `voltage` in p.u., the `active` or `reactive` power that enters the
    link at its start, or its `current` there, in MVA at 1 p.u. It is `other` for anything else, and empty for a tap
    that is moved by hand."""
    regulated: Ints = column("integer", OWN_NODE)
    """The node of the voltage."""
    low: Floats = column("number", -math.inf)
    high: Floats = column("number", math.inf)
