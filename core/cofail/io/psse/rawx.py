"""RAWX, the JSON form of a PSS/E case. Its named fields are put in the order that revision 35 of RAW has."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from cofail.errors import GridError
from cofail.io.psse.case import Line, RawCase, Substation
from cofail.io.records import as_text
from cofail.io.source import SizeLimits
from cofail.model.words import listing


def _ratings(prefix: str = "") -> str:
    return " ".join(f"{prefix}rate{k}" for k in range(1, 13))


def _numbered(names: str, n: int) -> str:
    return " ".join(f"{name}{n}" for name in names.split())


def _winding(n: int) -> str:
    controls = "cod cont node rma rmi vma vmi ntp tab"
    return f"{_numbered('windv nomv ang', n)} {_ratings(f'wdg{n}')} {_numbered(controls, n)}"


def _line_commutated(end: str) -> str:
    return " ".join(name + end for name in ("ip", "nb", "anmx", "anmn", "rc", "xc", "ebas", "tr", "tap", "tmx", "tmn"))


_BLOCKS = " ".join(_numbered("s n b", block) for block in range(1, 9))
_CONVERTER = "ibus type mode dcset acset aloss bloss minloss smax imax pwf maxq minq vsreg nreg rmpct"
_OWNERS = "o1 f1 o2 f2 o3 f3 o4 f4"

_LAYOUTS = {
    "bus": ("bus", "ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo"),
    "load": ("load", "ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm"),
    "fixshunt": ("fixed shunt", "ibus shntid stat gl bl"),
    "generator": (
        "generator",
        f"ibus machid pg qg qt qb vs ireg nreg mbase zr zx rt xt gtap stat rmpct pt pb baslod {_OWNERS} wmod wpf",
    ),
    "acline": ("branch", f"ibus jbus ckt rpu xpu bpu name {_ratings()} gi bi gj bj stat met len"),
    "sysswd": ("switching device", f"ibus jbus ckt xpu {_ratings()} stat nstat met stype name"),
    "transformer": (
        "transformer",
        f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {_OWNERS} vecgrp zcod",
        "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
        *map(_winding, (1, 2, 3)),
    ),
    "area": ("area", "iarea isw pdes ptol arname"),
    "msline": ("multi-section line", "ibus jbus mslid met dum1 dum2 dum3 dum4 dum5 dum6 dum7 dum8 dum9"),
    "twotermdc": ("two-terminal DC", "name mdc rdc setvl vschd vcmod rcomp", *map(_line_commutated, "ri")),
    "vscdc": ("VSC DC", "name mdc rdc", _numbered(_CONVERTER, 1), _numbered(_CONVERTER, 2)),
    "ntermdc": ("multi-terminal DC", "name nconv ndcbs ndcln mdc"),
    "facts": (
        "FACTS",
        "name ibus jbus mode pdes qdes vset shmx trmx vtmn vtmx vsmx imx linx rmpct owner set1 set2 vsref fcreg",
    ),
    "swshunt": ("switched shunt", f"ibus shntid modsw adjm stat vswhi vswlo swreg nreg rmpct rmidnt binit {_BLOCKS}"),
    "gne": ("GNE", "name"),
    "indmach": ("induction machine", "ibus imid stat scode dcode area zone owner tcode bcode mbase ratekv pcode pset"),
}
"""By table: the section of RAW, and the fields of each line of a record."""

_SUBSTATION = {
    "subnode": "inode name ibus stat",
    "subswd": "inode jnode swdid name type stat nstat xpu rate1 rate2 rate3",
    "subterm": "ibus inode type jbus kbus eqid",
}
_HARMLESS = {
    *("caseid", "general", "gauss", "newton", "adjust", "tysl", "solver", "rating", "zone", "owner", "iatransfer"),
    *("ntermdcconv", "ntermdcbus", "ntermdclink"),
}


def is_rawx(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("network"), dict) and "caseid" in document["network"]


def case_from_json(document: dict[str, Any], name: str, limits: SizeLimits) -> RawCase:
    network = document["network"]

    def rows(table: str) -> Iterator[tuple[str, dict[str, Any]]]:
        try:
            given = network.get(table, {"fields": []})
            fields, data = [field.lower() for field in given["fields"]], list(given.get("data", []))
        except (KeyError, TypeError, AttributeError):
            raise GridError(f"{name}: the table {table} is damaged. It needs its 'fields' and its 'data'.") from None
        limits.count(len(data), f"{name}: the table {table}")
        for number, row in enumerate([data] if data and not isinstance(data[0], list) else data, 1):
            if not isinstance(row, list):
                raise GridError(f"{name}: {table} row {number} is not a list of values.")
            yield f"{name}: {table} row {number}", dict(zip(fields, row, strict=False))

    def line(place: str, row: dict[str, Any], fields: str) -> Line:
        return Line([as_text(row.get(field)) for field in fields.split()], place)

    header = line(*next(rows("caseid"), (name, {})), "ic sbase rev xfrrat nxfrat")
    case = RawCase.with_header(name, header, max(header.code(2, "the revision", 35), 35))
    for table, (section, *layout) in _LAYOUTS.items():
        for place, row in rows(table):
            record = [line(place, row, fields) for fields in layout]
            case.records[section].append(record[:-1] if table == "transformer" and not row.get("kbus") else record)
    points: dict[str, list[Line]] = {}
    for place, row in rows("impcor"):
        number = line(place, row, "itable")
        points.setdefault(number.text(0), [number]).append(line(place, row, "tap refact imfact"))
    case.records["impedance correction"] = list(points.values())
    parts = defaultdict(list)
    for table, fields in _SUBSTATION.items():
        for place, row in rows(table):
            parts[table, as_text(row.get("isub"))].append(line(place, row, fields))
    for place, row in rows("sub"):
        head = line(place, row, "isub name lati long")
        case.substations.append(Substation(head, *(parts[table, head.text(0)] for table in _SUBSTATION)))
    if others := sorted(network.keys() - {*_LAYOUTS, *_SUBSTATION, *_HARMLESS, "impcor", "sub"}):
        case.warnings.append(f"These tables of the file are not used: {listing(others, 12)}.")
    return case
