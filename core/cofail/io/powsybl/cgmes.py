"""PowSyBl passes over an element that it cannot convert, and reads a missing power as 0. These checks see both."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote_plus

from cofail.errors import GridError
from cofail.io.source import File
from cofail.io.text import decode
from cofail.model.words import listing

_BRANCHES = "ACLineSegment|SeriesCompensator|EquivalentBranch|PowerTransformer|DCLineSegment"
_INJECTIONS = (
    "EnergyConsumer|ConformLoad|NonConformLoad|StationSupply|EnergySource|SynchronousMachine|AsynchronousMachine"
    "|ExternalNetworkInjection|PowerElectronicsConnection"
)
_ELEMENT = re.compile(rf"""<\w++:({_BRANCHES}|{_INJECTIONS})\s++rdf:(?:ID|about)=["']#?(?:urn:uuid:)?_?([^"']*+)""")
_NAMED = re.compile(r"""rdf:about=["']#?(?:urn:uuid:)?_?([^"']*+)""")


def equipment(name: str, files: Sequence[File]) -> dict[str, str]:
    """Find the class of everything that carries or injects power, by id."""
    found, with_values = dict[str, str](), set[str]()
    for file in files:
        text = decode(file.data)
        profiles = " ".join(re.findall(r"Model\.profile>([^<]*+)", text[: 2**16]))
        if "SteadyStateHypothesis" in profiles:
            with_values.update(_NAMED.findall(text))
        elif re.search("Equipment(?!Boundary)", profiles) or not profiles:
            found |= {key: kind for kind, key in _ELEMENT.findall(text)}
    if lacking := [f"{kind} {key}" for key, kind in found.items() if kind in _INJECTIONS and key not in with_values]:
        raise GridError(f"{name} gives no power for {listing(lacking, 3)}. A CGMES model needs its SSH file too.")
    return found


def check_converted(name: str, expected: dict[str, str], network: Any, log: Sequence[str]) -> None:
    if not len(network.get_bus_breaker_view_buses()):
        raise GridError(f"{name} has no buses. A CGMES model with no connectivity nodes needs its TP file too.")
    known = {key.removeprefix("_") for key in (*network.get_identifiables().index, *network.get_aliases()["alias"])}
    if lost := [key for key in expected if key not in known and unquote_plus(key) not in known]:
        why = next((f" PowSyBl says: {remark[:300]}" for remark in log if lost[0] in remark), "")
        names = listing([f"{expected[key]} {key}" for key in lost], 3)
        raise GridError(f"{name}: {names} could not be imported, and the flows would be wrong without it.{why}")
