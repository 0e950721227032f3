"""What a column can be taken for, and the headers that it usually has."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from cofail.io.tables.impedances import impedance_unit

IGNORE = "ignore"


@dataclass(frozen=True)
class Role:
    name: str
    label: str
    headers: str
    """The usual headers, without case, spaces or punctuation. A header before a `|` wins over a header after it."""
    slot: str = ""
    """Roles that share a slot exclude each other."""
    rank: int = 0


def _end(name: str, *others: str) -> str:
    usual = " ".join(name + rest for rest in ("", "bus", "node", "id", "busid", "nodeid", "busnumber", "busno"))
    usual += f" bus{name} node{name}"
    return " | ".join([usual, *others])


LINK_ROLES = (
    Role(
        "from", "from node", _end("from", "fbus bus0 node0", "start startnode startbus", "source sourceid", "src u i")
    ),
    Role("to", "to node", _end("to", "tbus bus1 node1", "end endnode endbus", "target targetid", "dst v j")),
    Role(
        "id",
        "name",
        "id uid linkid lineid branchid edgeid pipeid "
        "| name linkname linename branchname | link line branch edge pipe label",
    ),
    Role("circuit", "circuit", "circuit ckt circuitid"),
    Role("strength", "strength", "strength", "strength"),
    Role("reactance", "reactance, per unit", "x reactance brx linex seriesreactance", "strength"),
    Role("reactance_ohm", "reactance, Ω", "", "strength", 2),
    Role("reactance_per_km", "reactance, Ω/km", "xperkm xperlength", "strength", 3),
    Role("susceptance", "susceptance, per unit", "susceptance | b", "strength", 4),
    Role("conductance", "conductance", "conductance conductivity", "strength", 6),
    Role("resistance", "resistance", "resistance | r", "strength", 7),
    Role("radius", "radius (laminar flow)", "radius", "strength", 9),
    Role("diameter", "diameter (laminar flow)", "diameter", "strength", 10),
    Role("weight", "weight, as strength", "weight", "strength", 11),
    Role(
        "rating",
        "rating",
        "rating ratea ratinga rate1 contrating continuousrating normalrating snom smax "
        "| capacity limit thermallimit thermalrating rate maxflow flowlimit fmax pmax | imax maxi ampacity",
    ),
    Role("rating_b", "rating B", "rateb ratingb rate2 lterating | emergencyrating"),
    Role("rating_c", "rating C", "ratec ratingc rate3 sterating"),
    Role("tap", "tap ratio", "tap tapratio trratio | ratio"),
    Role("shift", "phase shift, degrees", "shift phaseshift | angle", "shift"),
    Role("shift_rad", "phase shift, radians", "", "shift"),
    Role("length", "length", "length len | distance"),
    Role("kv", "voltage, kV", "kv basekv vnom vn voltage nominalvoltage"),
    Role("status", "in service", "status inservice brstatus | active closed"),
    Role(
        "circuits",
        "number of circuits",
        "numparallel parallel nparallel circuits ncircuits numcircuits numberofcircuits",
    ),
    Role("series_resistance", "resistance beside a reactance", "brr liner seriesresistance | rperkm rperlength"),
    Role("charging", "charging susceptance", "charging linecharging brb lineb bc | bperkm", "charging"),
    Role("capacitance", "capacitance", "capacitance c cperkm", "charging", 2),
)
NODE_ROLES = (
    Role(
        "node",
        "node",
        "node bus nodeid busid busi busnumber busno busnum genbus vertex junction | id uid number",
    ),
    Role("name", "name", "name busname nodename genuid | label"),
    Role("injection", "net injection", "injection netinjection inj pinj | p power netpower pset | inflow current"),
    Role("load", "load or demand", "load demand pd pload consumption | outflow"),
    Role("generation", "generation or supply", "generation supply pg pgen gen production | output"),
    Role("minimum", "least generation", "minimum pmin minp mingeneration"),
    Role("maximum", "most generation", "maximum pmax maxp maxgeneration | pnom capacity"),
    Role("shunt", "shunt load", "gs shuntg"),
    Role("reference", "is the reference", "reference slack isslack ref isreference swing", "reference"),
    Role("type", "bus type", "bustype | type", "reference", 1),
    Role("angle", "reference angle, degrees", "va vangle", "potential"),
    Role("potential", "reference potential", "potential", "potential"),
    Role("lon", "longitude", "lon lng long longitude", "x"),
    Role("lat", "latitude", "lat latitude", "y"),
    Role("x", "x", "x xcoord xcoordinate posx easting", "x", 1),
    Role("y", "y", "y ycoord ycoordinate posy northing", "y", 1),
    Role("kv", "voltage, kV", "kv basekv vnom vn nominalvoltage voltagelevel"),
    Role("area", "area", "area busarea | country region | zone"),
    Role("status", "in service", "status inservice genstatus | active"),
    Role("reactive_load", "reactive load", "qd qload reactiveload reactivedemand"),
    Role("reactive_generation", "reactive generation", "qg qgen reactivegeneration"),
    Role("reactive_injection", "net reactive injection", "qinj | q qset reactivepower"),
    Role("min_reactive", "least reactive generation", "qmin minq"),
    Role("max_reactive", "most reactive generation", "qmax maxq"),
    Role("shunt_susceptance", "shunt Mvar", "bs shuntb"),
    Role("voltage", "voltage, per unit", "vm vmag"),
    Role("setpoint", "voltage set point, per unit", "vg vset vsetpoint setpoint voltagesetpoint vmagset"),
    Role("min_voltage", "lowest voltage, per unit", "vmin minvm"),
    Role("max_voltage", "highest voltage, per unit", "vmax maxvm"),
    Role("fuel", "fuel", "fuel genfuel carrier"),
)
ROLES = {"links": {role.name: role for role in LINK_ROLES}, "nodes": {role.name: role for role in NODE_ROLES}}

TEXT_ROLES = {"from", "to", "id", "circuit", "status", "node", "name", "reference", "type", "area", "fuel"}
COORDINATES = {"lon", "lat", "x", "y"}
AC_ROLES = {
    "series_resistance",
    "charging",
    "capacitance",
    "shunt_susceptance",
    "setpoint",
    "min_reactive",
    "max_reactive",
}
AC_ROLES |= {"reactive_load", "reactive_generation", "reactive_injection", "voltage", "min_voltage", "max_voltage"}
"""Only the AC model reads these."""

UNITS = {
    **dict.fromkeys(("rating", "rating_b", "rating_c"), ("MVA", "kVA", "MW", "kW", "GW", "A", "kA")),
    **dict.fromkeys(("injection", "load", "generation", "shunt", "minimum", "maximum"), ("MW", "kW", "GW", "W", "pu")),
    **dict.fromkeys(("reactive_load", "reactive_generation", "reactive_injection"), ("Mvar", "kvar", "pu")),
    **dict.fromkeys(("min_reactive", "max_reactive", "shunt_susceptance"), ("Mvar", "kvar", "pu")),
    **dict.fromkeys(("voltage", "setpoint", "min_voltage", "max_voltage"), ("pu", "%", "kV")),
    "kv": ("kV", "V"),
    "reactance": ("pu", "%"),
    "reactance_ohm": ("ohm", "mohm"),
    "reactance_per_km": ("ohm/km", "ohm/mi"),
    "series_resistance": ("pu", "%", "ohm", "ohm/km", "ohm/mi"),
    "charging": ("pu", "%", "uS", "uS/km", "uS/mi"),
    "capacitance": ("nF", "uF", "nF/km", "uF/km"),
    "length": ("km", "m", "mi", "ft"),
    **dict.fromkeys(("shift", "angle"), ("deg", "rad")),
}
"""The units that the user can choose for a column of a power grid. The first is the usual one."""

_UNITS = {"mw", "kw", "gw", "mva", "kva", "mvar", "kvar", "ka", "pu", "km", "m", "mm", "um", "cm", "kv", "mi", "mile"}
_UNITS |= {"miles", "ft", "kft", "deg", "degree", "degrees", "rad", "percent", "mh", "nf", "μf", "uf", "μs", "us"}
_UNITS |= {prefix + ohm for prefix in ("", "m", "k") for ohm in ("ohm", "ohms", "ω")}
_REACTIVE = {
    "load": "reactive_load",
    "generation": "reactive_generation",
    "injection": "reactive_injection",
    "minimum": "min_reactive",
    "maximum": "max_reactive",
}
_KNOWN = {
    kind: {
        key: (role.name, role.rank + tier)
        for role in roles.values()
        for tier, keys in enumerate(role.headers.split("|"))
        for key in keys.split()
    }
    for kind, roles in ROLES.items()
}


@dataclass(frozen=True)
class Header:
    key: str
    bare: str
    """The key without a word that names a unit."""
    unit: str

    def role(self, kind: str) -> tuple[str, int] | None:
        """Guess the column's role. Also give its rank, which is lower for a surer guess."""
        if not (found := _KNOWN[kind].get(self.key) or _KNOWN[kind].get(self.bare)):
            return None
        role, unit = found[0], self.unit.lower()
        if role == "reactance" and (measure := impedance_unit(unit)) and measure.is_absolute:
            role = "reactance_per_km" if measure.kilometres else "reactance_ohm"
            return role, ROLES[kind][role].rank
        if role == "shift" and unit in ("rad", "radian", "radians"):
            return "shift_rad", 0
        return (_REACTIVE.get(role, role) if kind == "nodes" and unit.endswith("var") else role), found[1]


_LETTER_UNIT = re.compile(
    r"(?i)(?:[\s_]in[\s_]+|/ ?|(?:i.?max|max.?i|ampacity|current|strom|spannung|voltage)[\s_]+)(k?[AV])\s*$"
)
"""A or V is a unit only where the header shows it to be one, since `Rate A` names a set of ratings."""
_AMPERES = re.compile(r"(?i)(?<=\S)(?:(?:[\s_]+in)?[\s_,/]+amp(?:ere)?s?|\s*[(\[]\s*amp(?:ere)?s?\s*[)\]])\s*$")


@lru_cache(maxsize=1024)
def header_of(text: str) -> Header:
    """`MW Load`, `load_mw` and `Load [MW]` are alike, and so are `x_ohm_per_km` and `X (ohm/km)`."""
    text = re.sub(r"(?i)\bp\.u\b\.?|\bper.unit\b", "pu", unicodedata.normalize("NFKC", text[:100]))
    text, unit = _AMPERES.sub(" [A]", text), ""
    if found := re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", text) or _LETTER_UNIT.search(text):
        text, unit = text[: found.start(1)], found[1].strip()
        text = re.sub(r"[\s_]in[\s_]+$", "", text)
    words = re.findall(r"[^\W_]+", text.casefold().replace("%", " percent "))
    units = [word for word in words if word in _UNITS]
    if len(words) > 1 and (len(units) > 1 or "per" in words) and not unit:
        rest = [word for word in words if word not in _UNITS and not (word == "per" and units)]
        return Header("".join(words), "".join(rest), "/".join([""] * (len(units) == 1) + units))
    return Header("".join(words), "".join(word for word in words if word not in _UNITS), unit or "".join(units[:1]))


def recognised(cells: list[str]) -> int:
    """Count the cells of a row that look like headers. Beside a number, a single letter is rather a node's name."""
    cells = cells[:200]
    if any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in cells):
        cells = [cell for cell in cells if len(cell) > 1]
    return sum(any(header_of(cell).role(kind) for kind in ROLES) for cell in set(cells))
