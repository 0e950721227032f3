"""The units in which tables give impedances and admittances."""

import re
from dataclasses import dataclass

KILOMETRES = {"km": 1.0, "m": 1e-3, "ft": 0.0003048, "kft": 0.3048} | dict.fromkeys(("mi", "mile", "miles"), 1.609344)

_OHMS = {prefix + ohm: size for prefix, size in (("", 1.0), ("m", 1e-3), ("k", 1e3)) for ohm in ("ohm", "ohms", "ω")}
_SIEMENS = {"s": 1.0, "ms": 1e-3, "μs": 1e-6, "us": 1e-6}
_FARADS = {"nf": 1e-9, "μf": 1e-6, "uf": 1e-6}
_RELATIVE = {"pu": 1.0, "%": 0.01, "percent": 0.01}
_ON_BASE = re.compile(r"(pu|%),?(?:on|@|at)?(\d{1,6})mva(?:base)?")


@dataclass(frozen=True)
class Measure:
    size: float
    """In ohms, siemens or farads if the unit is absolute, and else per unit."""
    is_absolute: bool
    kilometres: float = 0.0
    """The length that a value refers to. It is 0 for a value of the whole link."""
    base_mva: float = 0.0
    """The base of a per-unit value, if the unit names one."""


PER_UNIT, OHMS, OHMS_PER_KM = Measure(1.0, False), Measure(1.0, True), Measure(1.0, True, 1.0)


def impedance_unit(text: str) -> Measure | None:
    """Give None for a unit that is not understood, as do the two functions below."""
    return _measure(text, _OHMS)


def admittance_unit(text: str) -> Measure | None:
    return _measure(text, _SIEMENS)


def capacitance_unit(text: str) -> Measure | None:
    found = _measure(text, _FARADS)
    return found if found and found.is_absolute else None


def _measure(text: str, absolute: dict[str, float]) -> Measure | None:
    text = re.sub(r"\bper\b", "/", text.casefold()).replace(" ", "")
    if found := _ON_BASE.fullmatch(text):
        return Measure(_RELATIVE[found[1]], False, base_mva=float(found[2])) if float(found[2]) else None
    if text in _RELATIVE:
        return Measure(_RELATIVE[text], False)
    unit, slash, length = text.partition("/")
    unit = unit or ("ohm" if slash and absolute is _OHMS else "")  # as in x_per_km
    if unit not in absolute or (slash and length not in KILOMETRES):
        return None
    return Measure(absolute[unit], True, KILOMETRES[length] if slash else 0.0)
