"""What a column can be taken for, and the headers that it usually has."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

IGNORE = "ignore"


@dataclass(frozen=True)
class Role:
    name: str
    label: str
    headers: str
    """Without case, spaces or punctuation. Those after a `|` give way to those before it."""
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
    Role("reactance_per_km", "reactance, Ω/km", "xohmperkm xohmkm xperkm xperlength", "strength", 3),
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
)
ROLES = {"links": {role.name: role for role in LINK_ROLES}, "nodes": {role.name: role for role in NODE_ROLES}}

TEXT_ROLES = {"from", "to", "id", "circuit", "status", "node", "name", "reference", "type", "area"}

_UNITS = {"mw", "kw", "gw", "mva", "kva", "ka", "pu", "ohm", "ohms", "km", "m", "mm", "um", "cm", "kv"}
_UNITS |= {"deg", "degree", "degrees", "rad"}
_BY_UNIT = {
    ("reactance", "ohm"): "reactance_ohm",
    ("reactance", "ohms"): "reactance_ohm",
    ("reactance", "ω"): "reactance_ohm",
    ("reactance", "ohm/km"): "reactance_per_km",
    ("reactance", "ω/km"): "reactance_per_km",
    ("shift", "rad"): "shift_rad",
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
        """With its rank: the lower, the surer."""
        found = _KNOWN[kind].get(self.key) or _KNOWN[kind].get(self.bare)
        if found and (special := _BY_UNIT.get((found[0], self.unit.lower().replace(" ", "")))):
            return special, ROLES[kind][special].rank
        return found


@lru_cache(maxsize=1024)
def header_of(text: str) -> Header:
    """`MW Load`, `load_mw` and `Load [MW]` are alike."""
    text = unicodedata.normalize("NFKC", text[:100]).replace("p.u.", "pu").replace("P.U.", "pu")
    unit = ""
    if found := re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", text):
        text, unit = text[: found.start()], found[1].strip()
    words = re.findall(r"[^\W_]+", text.casefold())
    rest = [word for word in words if word not in _UNITS]
    return Header("".join(words), "".join(rest), unit or next((word for word in words if word in _UNITS), ""))


def recognised(cells: list[str]) -> int:
    """How much a row looks like a header."""
    return sum(any(header_of(cell).role(kind) for kind in ROLES) for cell in set(cells[:200]))
