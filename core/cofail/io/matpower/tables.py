"""MATPOWER's tables, from a `.m` or a `.mat` file."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cofail.errors import GridError
from cofail.io.matpower.columns import BRANCH, BUS, COST, DCLINE, GEN, STORAGE, SWITCH
from cofail.io.power import note_hvdc
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.elements import Compensator, HvdcLine
from cofail.model.grid import Grid
from cofail.model.words import POWER, count, listing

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
    *("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"),
}
_WIDTHS = {"storage": STORAGE["STATUS"], "switch": SWITCH["STATUS"]}
"""Other programs use these names too. Only a table of this width is the one that PowerModels defines."""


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
    _add_generators(builder, fields, kinds)
    _choose_references(builder, kinds)
    _add_branches(builder, fields, float(base.item()))
    _add_powermodels_tables(builder, fields, float(base.item()))
    _add_dc_lines(builder, fields)
    return builder.build()


def _rows(
    builder: GridBuilder, fields: Mapping[str, Any], table: str, columns: Mapping[str, int], wanted: str
) -> Iterator[tuple[str, list[float]]]:
    """Give each row's place, for messages, and its values in the wanted columns."""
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
    wanted = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV"
    rows = list(_rows(builder, fields, "bus", BUS, wanted))
    limits = _optional(fields["bus"], BUS, "VMIN VMAX ZONE")
    kinds = {}
    for (place, values), name, (lowest, highest, zone) in zip(
        rows, _names(builder, fields, "bus_name", "bus"), limits, strict=True
    ):
        number, kind, load, reactive_load, conductance, susceptance, area, voltage, angle, kv = values
        if kind not in (1, 2, 3, 4):
            raise GridError(f"{place}: the bus type is {kind:g}, and must be 1, 2, 3 or 4.")
        node = Node(
            _bus(number, place),
            load=load,
            reactive_load=reactive_load,
            conductance=conductance,
            susceptance=susceptance,
            name=name,
            area=f"{area:.15g}",
            zone="" if math.isnan(zone) else f"{zone:.15g}",
            kv=kv if 0 < kv < math.inf else math.nan,
            voltage=voltage,
            angle=math.radians(angle),
            min_voltage=lowest if 0 <= lowest <= highest and highest > 0 else math.nan,
            max_voltage=highest if lowest <= highest and highest > 0 else math.nan,
            in_service=kind != BUS["NONE"],
        )
        builder.add_node(node)
        kinds[node.id] = kind
    return kinds


def _optional(table: np.ndarray, columns: Mapping[str, int], wanted: str) -> list[list[float]]:
    """Read columns that a short table may lack. They are NaN there."""
    picks = [columns[column] - 1 for column in wanted.split()]
    if table.size and table.shape[1] > max(picks):
        return table[:, picks].astype(float).tolist()
    return [[math.nan] * len(picks)] * (len(table) if table.size else 0)


def _names(builder: GridBuilder, fields: Mapping[str, Any], field: str, table: str) -> list[str]:
    names, n = fields.get(field), len(fields[table]) if fields[table].size else 0
    if isinstance(names, list) and len(names) == n and all(isinstance(name, str) for name in names):
        return [" ".join(name.split()) for name in names]
    if names is not None and table == "bus":
        builder.warn("mpc.bus_name does not give one name for each bus, so it is not used.")
    return [""] * n


def _add_generators(builder: GridBuilder, fields: Mapping[str, Any], kinds: Mapping[str, float]) -> None:
    rows = list(_rows(builder, fields, "gen", GEN, "GEN_BUS PG QG QMAX QMIN VG GEN_STATUS PMAX PMIN"))
    titles, fuels = (_names(builder, fields, field, "gen") for field in ("gen_name", "genfuel"))
    for row, (place, (bus, output, reactive, most, least, setpoint, status, maximum, minimum)) in enumerate(rows):
        node = builder.node(_bus(bus, place), f"mpc.gen row {row + 1}")
        unit = Generator(node.id, output, minimum, maximum, in_service=_status(status, place))
        unit.title, unit.fuel = titles[row], fuels[row]
        unit.reactive_output, unit.min_reactive, unit.max_reactive = reactive, least, most
        unit.setpoint = math.nan if kinds[node.id] == BUS["PQ"] else setpoint
        _set_cost(unit, fields.get("gencost"), row)
        builder.add_generator(unit)


def _set_cost(unit: Generator, costs: Any, row: int) -> None:
    """A cost that is incomplete is left out, since no flow depends on it."""
    if not (isinstance(costs, np.ndarray) and costs.ndim == 2 and row < len(costs) and costs.shape[1] > 4):
        return
    model, _, _, n, *values = costs[row].astype(float).tolist()
    n *= 2 if model == COST["PW_LINEAR"] else 1
    if n.is_integer() and 0 < n <= len(values) and all(map(math.isfinite, curve := tuple(values[: int(n)]))):
        unit.cost_points = curve if model == COST["PW_LINEAR"] else ()
        unit.cost_polynomial = curve if model == COST["POLYNOMIAL"] else ()


def _choose_references(builder: GridBuilder, kinds: dict[str, float]) -> None:
    """As MATPOWER does: a reference needs a running generator, and with none the first PV bus serves."""
    running = {unit.node for unit in builder.generators if unit.in_service}
    marked = [bus for bus, kind in kinds.items() if kind == BUS["REF"]]
    chosen = [bus for bus in marked if bus in running]
    if not chosen:
        chosen = [bus for bus, kind in kinds.items() if kind == BUS["PV"] and bus in running][:1] or marked
        if chosen != marked:
            builder.warn(f"No reference bus has a running generator, so bus {chosen[0]} is the reference.")
        elif not marked:
            builder.warn("No bus is marked as the reference, so the bus with the largest generation is used.")
    elif idle := [bus for bus in marked if bus not in running]:
        builder.warn(f"Bus {listing(idle)} has no running generator, so it is not used as a reference.")
    for bus in chosen:
        builder.nodes[bus].reference = True


def _add_branches(builder: GridBuilder, fields: Mapping[str, Any], base: float) -> None:
    rows = _rows(
        builder, fields, "branch", BRANCH, "F_BUS T_BUS BR_R BR_X BR_B TAP SHIFT BR_STATUS RATE_A RATE_B RATE_C"
    )
    for place, (start, end, resistance, reactance, charging, tap, shift, status, *ratings) in rows:
        if status not in (0, 1):  # MATPOWER would multiply the susceptance by it
            raise GridError(f"{place}: the status is {status:g}, and must be 0 or 1.")
        link = Link(
            _bus(start, place),
            _bus(end, place),
            base_mva=base,
            resistance=resistance,
            reactance=reactance,
            charging=charging,
            tap=tap or 1,
            ratings=dict(zip("ABC", ratings, strict=True)),
            shift=math.radians(shift),
            in_service=status == 1,
        )
        builder.add_link(link)
        first, second = builder.nodes[link.start].kv, builder.nodes[link.end].kv
        if tap or shift or abs(first - second) > 0.01 * first:
            link.kind = "transformer"


def _add_dc_lines(builder: GridBuilder, fields: Mapping[str, Any]) -> None:
    """As in MATPOWER, a loss formula wins over the stored power at the receiving end, and both ends hold a voltage.

    A line that carries no power at all counts as blocked.
    """
    rows = list(_rows(builder, fields, "dcline", DCLINE, "F_BUS T_BUS BR_STATUS PF PT"))
    table = fields.get("dcline", np.zeros((0, 0)))
    losses = np.nan_to_num(_optional(table, DCLINE, "LOSS0 LOSS1")).tolist()
    sides = zip(*(_optional(table, DCLINE, f"Q{k} V{k} QMIN{k} QMAX{k}") for k in "FT"), strict=True)
    stored_mvar = np.nan_to_num(_optional(table, DCLINE, "QF QT")).tolist()
    ranges = _optional(table, DCLINE, "PMIN PMAX")
    for (place, (start, end, status, sent, stored)), (fixed, share), both, reactive, (lowest, highest) in zip(
        rows, losses, sides, stored_mvar, ranges, strict=True
    ):
        if _status(status, place):
            received = sent - fixed - share * sent if fixed or share else stored or sent
            line, converters = HvdcLine(_bus(start, place), _bus(end, place), sent, received), []
            line.loss_share = share
            if lowest <= sent <= highest:
                line.most_backward, line.most_forward = -lowest, highest
            for side, (bus, (_, setpoint, least, most)) in enumerate(zip((line.start, line.end), both, strict=True)):
                if setpoint > 0 and (sent or reactive[side]):
                    converters.append(
                        Compensator(bus, "converter", setpoint, least, most, reactive_output=reactive[side])
                    )
                    reactive[side] = 0
            line.start_reactive, line.end_reactive = -reactive[0], -reactive[1]
            builder.add_hvdc(line, *converters)
    note_hvdc(builder)


def _add_powermodels_tables(builder: GridBuilder, fields: Mapping[str, Any], base: float) -> None:
    n = 0
    for place, (bus, active, reactive, status) in _rows(builder, fields, "storage", STORAGE, "BUS PS QS STATUS"):
        if _status(status, place):
            node = builder.node(_bus(bus, place), place.rpartition(": ")[2])
            node.load += active
            node.reactive_load += reactive
            n += 1
    if n:
        builder.warn(f"The case has {count(n, 'storage unit')}. Each unit counts as a load of the power that it draws.")
    rows = _rows(builder, fields, "switch", SWITCH, "F_BUS T_BUS STATE RATING STATUS")
    for place, (start, end, state, rating, status) in rows:
        link = Link(_bus(start, place), _bus(end, place), kind="switch", base_mva=base, resistance=0, reactance=0)
        link.ratings, link.in_service = dict.fromkeys("ABC", rating), _status(state, place) and _status(status, place)
        builder.add_link(link)


def _note_other_fields(builder: GridBuilder, fields: Mapping[str, Any]) -> None:
    present = {name.partition(".")[0] for name, value in fields.items() if getattr(value, "size", 1)}
    known = {name for name, width in _WIDTHS.items() if getattr(fields.get(name), "shape", (0, 0))[-1] == width}
    if elements := sorted(present & (_NOT_MODELLED | _WIDTHS.keys()) - known):
        names = listing([f"mpc.{name}" for name in elements])
        raise GridError(
            f"{builder.name}: cofail cannot model the elements in {names}, and the flows would be wrong without them."
        )
    if others := sorted(present - _HARMLESS - known - set(NEEDED)):
        builder.warn(f"These fields of the case are not used: {listing([f'mpc.{name}' for name in others], 12)}.")
