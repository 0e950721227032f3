"""What is built: the nodes, links and generators of a grid, in service or not, as its source gives them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from cofail.arrays import Bools, Floats, Ints, frozen, sums
from cofail.model.connectivity import components
from cofail.model.equipment import Compensators, HvdcLines, Loads, Regulating, Shunts, TapChangers
from cofail.model.schema import Columns, Curves, Texts, column

SIDES = "start", "end"
LIMITED = "apparent", "current", "active"

EQUIPMENT: Mapping[str, type[Columns]] = {
    "loads": Loads,
    "shunts": Shunts,
    "compensators": Compensators,
    "hvdc": HvdcLines,
    "tap_changers": TapChangers,
}
"""The tables of a network that may be empty, by their field."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Nodes(Columns):
    """NaN means that the source does not give the value."""

    ids: Texts = column("text", singular="id")
    names: Texts = column("text", "", singular="name")
    """A longer name beside the id, such as that of the substation."""
    busbar_of: Texts = column("text", "")
    """For a second busbar, the id of the node that was split. Lists still know it by that name."""
    areas: Texts = column("text", "", singular="area")
    area_names: Texts = column("text", "", singular="area_name")
    """The name of the node's area, where the source numbers its areas."""
    zones: Texts = column("text", "", singular="zone")
    levels: Texts = column("text", "", singular="level")
    """The id of the node's voltage level, in a model of PowSyBl."""
    owners: Texts = column("text", "", singular="owner")
    kv: Floats = column("number", math.nan, "kV")
    in_service: Bools = column("flag", True)
    internal: Bools = column("flag", False)
    """Whether the reader made the node, as it makes the star point of a three-winding transformer."""
    reference: Bools = column("flag", False)
    """Whether the node takes up its island's imbalance. Every island has at least one such node."""
    conductance: Floats = column("number", 0.0, "MW")
    """What the node's shunts draw at a voltage of 1 p.u. The DC model counts it as load."""
    susceptance: Floats = column("number", 0.0, "Mvar")
    """What the node's shunts inject at a voltage of 1 p.u."""
    ac_conductance: Floats = column("number", 0.0, "MW")
    """Further conductance that only the AC model counts. It may cancel a part of `conductance` that a link holds."""
    ward_voltage: Floats = column("number", math.nan, "p.u.")
    """The voltage source of an extended ward. It stands behind the impedance below, and gives no active power."""
    ward_resistance: Floats = column("number", 0.0, "p.u. on 100 MVA")
    ward_reactance: Floats = column("number", 0.0, "p.u. on 100 MVA")
    min_voltage: Floats = column("number", math.nan, "p.u.")
    max_voltage: Floats = column("number", math.nan, "p.u.")
    min_emergency_voltage: Floats = column("number", math.nan, "p.u.")
    """The limit after an outage."""
    max_emergency_voltage: Floats = column("number", math.nan, "p.u.")
    watched: Bools = column("flag", False)
    """Whether a file of monitored elements names the node. The next four are the limits that such a file sets."""
    watched_low: Floats = column("number", math.nan, "p.u.")
    watched_high: Floats = column("number", math.nan, "p.u.")
    watched_drop: Floats = column("number", math.nan, "p.u.")
    watched_rise: Floats = column("number", math.nan, "p.u.")
    x: Floats = column("number", math.nan)
    """The source's own coordinates. They are longitude and latitude if the network is geographic."""
    y: Floats = column("number", math.nan)
    drawn_x: Floats = column("number", math.nan)
    """A generated layout, for a source with no coordinates."""
    drawn_y: Floats = column("number", math.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Links(Columns):
    """A power grid's branch is MATPOWER's: an ideal transformer at the start, followed by a π circuit."""

    ids: Texts = column("text", singular="id")
    rows: Ints = column("integer")
    """The row in the source's table of branches, from 1."""
    circuits: Texts = column("text", "1")
    """The `n` of `FROM-TO/n`, which tells parallel links apart."""
    first: Bools = column("flag", True)
    """Whether a bare `FROM-TO` means this link."""
    start: Ints = column("integer")
    end: Ints = column("integer")
    kinds: Texts = column("text", "line", singular="kind")
    in_service: Bools = column("flag", True)
    in_maintenance: Bools = column("flag", False)
    """Whether a study has taken the link out, so that no plan may switch it on."""
    n_circuits: Floats = column("number", 1.0)
    """How many identical circuits the row stands for. The impedance and the ratings are those of all together."""
    lines: Texts = column("text", "")
    """For one circuit of such a row: the row's id, which goes on meaning all its circuits."""
    twin_of: Texts = column("text", "")
    """For a second circuit that an edit has added: the id of the link that it doubles."""
    base_mva: Floats = column("number", 100.0, "MVA")
    """The base of this link's per-unit values. The base voltages are the `kv` of its nodes."""
    resistance: Floats = column("number", math.nan, "p.u.")
    """NaN where the source has no AC data."""
    reactance: Floats = column("number", math.nan, "p.u.")
    charging: Floats = column("number", 0.0, "p.u.")
    """The shunt susceptance of the π circuit, half at each end."""
    tap: Floats = column("number", 1.0)
    start_conductance: Floats = column("number", 0.0, "p.u.")
    """This and the next three are shunts directly at the two nodes, outside the tap. They fail with the link."""
    start_susceptance: Floats = column("number", 0.0, "p.u.")
    end_conductance: Floats = column("number", 0.0, "p.u.")
    end_susceptance: Floats = column("number", 0.0, "p.u.")
    given_strength: Floats = column("number", math.nan, singular="strength")
    """For a source that has no reactance, or whose own DC model does not use reactance × tap."""
    length: Floats = column("number", math.nan)
    outage_rate: Floats = column("number", math.nan, "1/year")
    repair_hours: Floats = column("number", math.nan, "h")
    energised_from: Texts = column("text", "")
    """`start` or `end`, for a link that is open at its other end only. In AC it still draws its charging current."""
    section_of: Texts = column("text", "")
    """For a section of a multi-section line: that line, as `FROM-TO/&1`."""
    watched: Bools = column("flag", True)
    """Whether the link is monitored unless a study chooses otherwise."""
    current_rated: Bools = column("flag", False)
    """Whether the ratings limit the current. They are then the MVA at a voltage of 1 p.u."""
    limit_weights: Mapping[str, Floats] = column("sets", 0.0)
    """For a link with several limits, of which the rating is the lowest: the rating over each limit, or 0 for none.

    A key such as `A:start:current` names the set of ratings, one of the `SIDES`, and what is `LIMITED`.
    """

    @cached_property
    def has_circuits(self) -> bool:
        """Whether any row stands for several circuits."""
        return bool((self.n_circuits > 1 + 1e-9).any())

    def open_ended(self) -> tuple[Ints, np.ndarray]:
        """Give the node that energises each link, and the link's admittance seen from there, in MVA at 1 p.u."""
        from_start, half = np.array(self.energised_from) == "start", 0.5j * self.charging
        # Both shunts are referred to the far side of the tap, where the series impedance stands.
        start = half + (self.start_conductance + 1j * self.start_susceptance) * self.tap**2
        end = half + self.end_conductance + 1j * self.end_susceptance
        near, far = np.where(from_start, start, end), np.where(from_start, end, start)
        admittance = near + far / (1 + far * (self.resistance + 1j * self.reactance))
        return np.where(from_start, self.start, self.end), self.base_mva * admittance / self.tap ** (2 * from_start)

    @cached_property
    def strength(self) -> Floats:
        """The flow per unit of potential difference, in MW per radian on a power grid. Infinite for an ideal tie."""
        with np.errstate(all="ignore"):
            derived = self.base_mva / (self.reactance * self.tap)
        strength = np.where(np.isnan(self.given_strength), derived, self.given_strength)
        return frozen(np.where(np.isinf(strength), np.inf, strength))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Generators(Regulating):
    names: Texts = column("text", "", singular="title")
    """A longer name beside the id, such as that of the plant."""
    fuels: Texts = column("text", "", singular="fuel")
    min_reactive: Floats = column("number", -math.inf, "Mvar")
    max_reactive: Floats = column("number", math.inf, "Mvar")
    external: Bools = column("flag", False)
    """Whether the unit stands for a grid beyond, whose limits the source's own power flow does not enforce."""
    cost_polynomial: Curves = column("curve", ())
    """The cost of an hour as a polynomial in MW, with the highest power first."""
    cost_points: Curves = column("curve", ())
    """Or as straight lines between points: MW, cost, MW, cost and so on."""


@dataclass(frozen=True, eq=False, repr=False)
class InService:
    """The part of a network that is in service. Its links and generators refer to positions among its own nodes."""

    nodes: Nodes
    links: Links
    generators: Generators
    node_rows: Ints
    """The position of each node in the whole network, and likewise for links and generators."""
    link_rows: Ints
    generator_rows: Ints
    loads: Loads
    compensators: Compensators

    @cached_property
    def island(self) -> Ints:
        """The island of each node."""
        return components(len(self.nodes), self.links.start, self.links.end)[1]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Grids that differ only in load, dispatch or ratings share one network, and all that is computed from it."""

    nodes: Nodes
    links: Links
    generators: Generators
    loads: Loads = field(default_factory=Loads.empty)
    shunts: Shunts = field(default_factory=Shunts.empty)
    compensators: Compensators = field(default_factory=Compensators.empty)
    hvdc: HvdcLines = field(default_factory=HvdcLines.empty)
    tap_changers: TapChangers = field(default_factory=TapChangers.empty)
    geographic: bool = False
    """Whether x and y are longitude and latitude."""
    wraps: bool = False
    """Whether the network is a torus, whose longest links are drawn as stubs."""
    ac_notes: Texts = ()
    """What the source has or lacks that the AC model does not represent, and that can change a result."""
    unstored_links: Mapping[str, str] = field(default_factory=dict)
    """Links out of service that a study of version 1 names and does not hold: the id under each of their names."""
    source_ids: Mapping[str, str] = field(default_factory=dict)
    """For CGMES, whose elements go by their names: the name under each element's id, which a list may use."""
    unchecked: Mapping[str, str] = field(default_factory=dict)
    """What a file of `ratings` or of `monitored` elements asks for in vain: the kind of file, under each sentence."""

    @cached_property
    def in_service(self) -> InService:
        live, links = self.nodes.in_service, self.links
        nodes, position = np.flatnonzero(live), np.cumsum(live) - 1
        kept = np.flatnonzero(links.in_service & live[links.start] & live[links.end] & (links.start != links.end))
        links, (units, running) = links.take(kept), self.generators.among(live)
        if not live.all():
            links = replace(links, start=position[links.start], end=position[links.end])
        loads, compensators = self.loads.among(live)[0], self.compensators.among(live)[0]
        return InService(
            self._with_open_ends(kept).take(nodes), links, units, nodes, kept, running, loads, compensators
        )

    def _with_open_ends(self, kept: Ints) -> Nodes:
        """Add each link that is open at one end to the shunts of the node at its other end."""
        nodes = self.nodes
        if not any(self.links.energised_from):
            return nodes
        rows = np.setdiff1d(np.flatnonzero(np.array(self.links.energised_from) != ""), kept)
        with np.errstate(all="ignore"):
            at, admittance = self.links.take(rows).open_ended()
        drawn, injected = (sums(at, np.nan_to_num(part), len(nodes)) for part in (admittance.real, admittance.imag))
        return replace(nodes, ac_conductance=nodes.ac_conductance + drawn, susceptance=nodes.susceptance + injected)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the factorisation and whatever else was computed from the network."""
        return {item.name: getattr(self, item.name) for item in fields(self)}
