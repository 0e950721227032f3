"""MATPOWER's tables, from a `.m` or a `.mat` file, under its DC model."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cofail.errors import GridError
from cofail.io.matpower.columns import BRANCH, BUS, DCLINE, GEN
from cofail.io.power import note_hvdc
from cofail.model.builder import Generator, GridBuilder, Link, Node, strength_of
from cofail.model.grid import Grid
from cofail.model.words import POWER, listing

NEEDED = ("baseMVA", "bus", "gen", "branch", "dcline")

# Costs, labels and results, which do not bear on the flows.
_HARMLESS = {
    *(
        "version",
        "bus_name",
        "gencost",
        "dclinecost",
        "areas",
        "gentype",
        "genfuel",
        "gen_name",
        "branch_name",
    ),
    *("success", "et", "iterations", "order", "f", "x", "mu", "var", "lin", "nle", "nli", "qdc", "om", "raw"),
}
# Electrical elements of MATPOWER's extensions, and of PowerModels.
_NOT_MODELLED = {
    *("bus3p", "line3p", "xfmr3p", "load3p", "gen3p", "shunt3p", "buslink"),
    *("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch", "storage", "switch"),
}


def grid_from_tables(fields: Mapping[str, Any], name: str) -> Grid:
    """`fields` holds the case's fields by name: two-dimensional arrays, and a list for `bus_name`."""
    if missing := [field for field in NEEDED[:4] if field not in fields]:
        cause = "it is not a MATPOWER case" if len(missing) == 4 else "it may be cut short"
        raise GridError(f"{name} does not define {listing([f'mpc.{field}' for field in missing])}: {cause}.")
    base = fields["baseMVA"]
    if not (isinstance(base, np.ndarray) and base.size == 1 and 0 < base.item() < math.inf):
        raise GridError(f"{name}: mpc.baseMVA must be one positive number.")
    builder = GridBuilder(name, POWER)
    _note_other_fields(builder, fields)
    kinds = _add_buses(builder, fields)
    _add_generators(builder, fields)
    _choose_references(builder, kinds)
    _add_branches(builder, fields, float(base.item()))
    _add_dc_lines(builder, fields)
    return builder.build()


def _rows(
    builder: GridBuilder, fields: Mapping[str, Any], table: str, columns: Mapping[str, int], wanted: str
) -> Iterator[tuple[str, list[float]]]:
    """Each row's place, for messages, and its values in the wanted columns."""
    values = fields.get(table, np.zeros((0, 0)))
    if not isinstance(values, np.ndarray) or values.ndim != 2:
        raise GridError(f"{builder.name}: mpc.{table} is not a table of numbers.")
    picks = [columns[column] - 1 for column in wanted.split()]
    if values.size and values.shape[1] <= max(picks):
        raise GridError(f"{builder.name}: mpc.{table} has {values.shape[1]} columns, and needs {max(picks) + 1}.")
    for row, picked in enumerate(values[:, picks].astype(float).tolist() if values.size else [], 1):
        yield f"{builder.name}: mpc.{table} row {row}", picked


def _bus(number: float, place: str) -> str:
    if not (number.is_integer() and 0 <= number < 2**53):
        raise GridError(f"{place}: the bus number {number:g} is not a whole number from 0 up.")
    return str(int(number))


def _status(status: float, place: str) -> bool:
    if math.isnan(status):
        raise GridError(f"{place}: the status is not a number.")
    return status > 0


def _add_buses(builder: GridBuilder, fields: Mapping[str, Any]) -> dict[str, float]:
    rows = list(_rows(builder, fields, "bus", BUS, "BUS_I BUS_TYPE PD GS BUS_AREA VA BASE_KV"))
    names = fields.get("bus_name")
    if not (isinstance(names, list) and len(names) == len(rows) and all(isinstance(n, str) for n in names)):
        if names is not None:
            builder.warn("mpc.bus_name does not give one name for each bus, so it is not used.")
        names = [""] * len(rows)
    kinds = {}
    for (place, (number, kind, load, shunt, area, angle, kv)), name in zip(rows, names, strict=True):
        if kind not in (1, 2, 3, 4):
            raise GridError(f"{place}: the bus type is {kind:g}, and must be 1, 2, 3 or 4.")
        node = Node(
            _bus(number, place),
            load=load + shunt,
            name=" ".join(name.split()),
            area=f"{area:.15g}",
            kv=kv if 0 < kv < math.inf else math.nan,
            angle=math.radians(angle),
            in_service=kind != BUS["NONE"],
        )
        builder.add_node(node)
        kinds[node.id] = kind
    return kinds


def _add_generators(builder: GridBuilder, fields: Mapping[str, Any]) -> None:
    rows = _rows(builder, fields, "gen", GEN, "GEN_BUS PG GEN_STATUS PMAX PMIN")
    for row, (place, (bus, output, status, maximum, minimum)) in enumerate(rows, 1):
        node = builder.node(_bus(bus, place), f"mpc.gen row {row}")
        if _status(status, place):
            builder.add_generator(Generator(node.id, output, minimum, maximum))


def _choose_references(builder: GridBuilder, kinds: dict[str, float]) -> None:
    """As MATPOWER does: a reference needs a running generator, and with none the first PV bus serves."""
    running = {unit.node for unit in builder.generators}
    marked = [bus for bus, kind in kinds.items() if kind == BUS["REF"]]
    chosen = [bus for bus in marked if bus in running]
    if not chosen:
        chosen = [bus for bus, kind in kinds.items() if kind == BUS["PV"] and bus in running][:1] or marked
        if chosen != marked:
            builder.warn(f"No reference bus has a running generator, so bus {chosen[0]} is the reference.")
        elif not marked:
            builder.warn("No bus is marked as the reference, so the largest generation is.")
    elif idle := [bus for bus in marked if bus not in running]:
        builder.warn(f"Bus {listing(idle)} has no running generator, so it is not used as a reference.")
    for bus in chosen:
        builder.nodes[bus].reference = True


def _add_branches(builder: GridBuilder, fields: Mapping[str, Any], base: float) -> None:
    rows = _rows(builder, fields, "branch", BRANCH, "F_BUS T_BUS BR_X TAP SHIFT BR_STATUS RATE_A RATE_B RATE_C")
    for place, (start, end, reactance, tap, shift, status, *ratings) in rows:
        if status not in (0, 1):  # MATPOWER would multiply the susceptance by it
            raise GridError(f"{place}: the status is {status:g}, and must be 0 or 1.")
        link = Link(
            _bus(start, place),
            _bus(end, place),
            strength=strength_of(reactance * (tap or 1), base),
            ratings=dict(zip("ABC", ratings, strict=True)),
            shift=math.radians(shift),
            in_service=status == 1,
        )
        builder.add_link(link)


def _add_dc_lines(builder: GridBuilder, fields: Mapping[str, Any]) -> None:
    n = 0
    for place, (start, end, status, sent, received) in _rows(
        builder, fields, "dcline", DCLINE, "F_BUS T_BUS BR_STATUS PF PT"
    ):
        if _status(status, place):
            builder.add_transfer(_bus(start, place), _bus(end, place), sent, received or None)
            n += 1
    note_hvdc(builder, n)


def _note_other_fields(builder: GridBuilder, fields: Mapping[str, Any]) -> None:
    present = {name.partition(".")[0] for name, value in fields.items() if getattr(value, "size", 1)}
    if elements := sorted(present & _NOT_MODELLED):
        names = listing([f"mpc.{name}" for name in elements])
        raise GridError(f"{builder.name}: cofail cannot model the elements in {names}, and will not drop them.")
    if others := sorted(present - _HARMLESS - set(NEEDED)):
        builder.warn(f"Not used: {listing([f'mpc.{name}' for name in others], 12)}.")
