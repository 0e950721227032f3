"""From PyPSA's tables to a grid that holds all their snapshots."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import GridError
from cofail.io.power import (
    BASE_MVA,
    guess_geographic,
    islands,
    note_hvdc,
    set_circuit,
    set_dc_reactance,
    set_voltage_limits,
    t_as_pi,
)
from cofail.io.pypsa.network import Stored, is_active
from cofail.io.pypsa.operation import PORTS, UNITS, Operation
from cofail.io.pypsa.stores import standard_types
from cofail.io.records import Record
from cofail.io.source import MB, Opened, Request
from cofail.model.builder import Generator, GridBuilder, Link, Node, strength_of
from cofail.model.elements import Shunt
from cofail.model.grid import Grid
from cofail.model.point import GivenSnapshots, OperatingPoint
from cofail.model.validate import validate
from cofail.model.words import POWER, count, listing

_ENDS = ("bus0", "bus1")
_BRANCHES = ("lines", "transformers")
_BLOCK = 2**19
"""About how many values of one attribute are computed at a time."""


def opened_network(stored: Stored, kind: str, request: Request) -> Opened:
    n, chosen = len(stored.labels), request.snapshot or 0
    if chosen >= n:
        has = "one snapshot only, number 0" if n == 1 else f"snapshots 0 to {n - 1:,}"
        raise GridError(f"There is no snapshot {chosen}: {stored.name} has {has}.")
    grid = _Model(stored, chosen).grid(request.limits.snapshot_bytes)
    return Opened(grid, kind, tuple(stored.labels) if n > 1 else ())


class _Model:
    def __init__(self, stored: Stored, chosen: int) -> None:
        self.stored, self.rows, self.builder = stored, stored.rows, GridBuilder(stored.name, POWER)
        self.periods: list[float | None] = [*stored.periods] or [None] * len(stored.labels)
        self.chosen, self.period = chosen, self.periods[chosen]
        self.buses = {row.id: row for row in self.rows("buses")}
        self.types = {kind: {row.id: row for row in self.rows(kind)} for kind in ("line_types", "transformer_types")}

    def grid(self, most_bytes: int) -> Grid:
        builder, times = self.builder, self.same_network()
        self.add_network()
        operation = Operation(self.stored, builder, self.choose_references(), self.periods)
        operation.add_equipment(times.start)
        note_hvdc(builder)
        grid = builder.build(geographic=guess_geographic(builder))
        first, varying = _survey(grid, operation, times)
        grid = replace(grid, operating_point=_with(grid.operating_point, first))
        n, label = times.stop - times.start, self.stored.labels[self.chosen]
        size, notes = 8 * n * sum(map(len, varying.values())), list(self.notes(grid, operation, times))
        if n > 1 and size <= most_bytes:
            series = _series(grid.operating_point, operation, times, varying, self.stored.labels[times])
            grid = replace(grid, snapshots=series).at(self.chosen - times.start)
        else:
            point = _with(grid.operating_point, operation.columns(slice(self.chosen, self.chosen + 1)))
            grid = replace(grid, operating_point=point)
        if n > 1 and size > most_bytes:
            notes.append(
                f"The {n:,} snapshots would need more than the limit of {most_bytes / MB:,.0f} MB, so this grid holds "
                f"only snapshot {self.chosen:,}: {label}."
            )
        elif n < len(self.periods):
            notes.append(
                "The branches or generators in service differ between investment periods. This grid holds only the "
                f"snapshots {times.start:,} to {times.stop - 1:,} of the file, which share one network, and numbers "
                f"them from 0. To study another period, open the file at one of its snapshots."
            )
        with np.errstate(all="ignore"):
            return validate(grid.noting(*notes))

    def same_network(self) -> slice:
        """Find the run of snapshots around the chosen one in which the same elements are in service."""
        rows = [row for table in (*_BRANCHES, *UNITS, "shunt_impedances", "processes") for row in self.rows(table)]
        active = {period: [is_active(row, period) for row in rows] for period in set(self.periods)}
        alike = {period for period, flags in active.items() if flags == active[self.period]}
        others = [k for k, period in enumerate(self.periods) if period not in alike]
        before = max((k for k in others if k < self.chosen), default=-1)
        return slice(before + 1, min((k for k in others if k > self.chosen), default=len(self.periods)))

    def add_network(self) -> None:
        for row in self.live("processes"):
            raise GridError(
                f"{row.place}: cofail cannot model a process, and the flows would be wrong without it. "
                "Enter the process as a link."
            )
        if not any(map(self.rows, _BRANCHES)):
            raise GridError(f"{self.stored.name} has no lines and no transformers, so it has no power flow to study.")
        self.add_buses()
        self.add_lines()
        self.add_transformers()
        self.add_units()
        for row in self.live("shunt_impedances"):
            if bus := self.bus(row):
                conductance, susceptance = -row.number("sign", -1) * row.number("g", 0), row.number("b", 0)
                self.builder.add_shunt(
                    Shunt(bus.id, conductance * bus.kv * bus.kv, susceptance * bus.kv * bus.kv, row.id)
                )
        for row in self.live("loads"):
            self.bus(row)
        for row in self.live("links"):
            for key in (f"bus{port}" for port in PORTS if port < 2 or row.text(f"bus{port}")):
                self.bus(row, key)

    def live(self, table: str) -> Iterator[Record]:
        return (row for row in self.rows(table) if is_active(row, self.period))

    def bus(self, row: Record, key: str = "bus") -> Node | None:
        """Give None for a bus of another carrier, such as heat or hydrogen."""
        if row.text(key) not in self.buses:
            raise GridError(f"{row.place}: its {key} is '{row.text(key)[:60]}', which is not among the buses.")
        return self.builder.nodes.get(row.text(key))

    def add_buses(self) -> None:
        wired = {row.text(key) for table in _BRANCHES for row in self.rows(table) for key in _ENDS}
        others: Counter[str] = Counter()
        if len(self.buses) < len(self.rows("buses")):
            twice = Counter(row.id for row in self.rows("buses")).most_common(1)[0][0]
            raise GridError(f"{self.stored.name}: bus {twice} is defined twice.")
        for row in self.rows("buses"):
            if row.id in wired or row.text("carrier") in ("", "AC", "DC"):
                node = Node(row.id, area=row.text("country"), kv=row.positive("v_nom", 1), name=row.text("osm_name"))
                set_voltage_limits(node, row.number("v_mag_pu_min", 0), row.number("v_mag_pu_max", math.inf))
                if row.number("x", 0) or row.number("y", 0):
                    node.x, node.y = row.number("x", 0), row.number("y", 0)
                self.builder.add_node(node)
            else:
                others[row.text("carrier")] += 1
        if others:
            self.builder.warn(
                f"The buses of other carriers ({listing(list(others))}) are left out, {others.total():,} in all, with "
                "their loads and generators. A link to such a bus counts as a fixed load or supply."
            )

    def type_of(self, row: Record, kind: str) -> Record | None:
        if not (name := row.text("type")):
            return None
        if found := self.types[kind].get(name) or standard_types(kind, self.builder.name).get(name):
            return found
        raise GridError(f"{row.place}: its type '{name[:60]}' is neither a standard type nor defined in {kind}.")

    def add_link(self, row: Record, kind: str, fixed_rating: float | None = None) -> Link:
        start, end = (self.bus(row, key) for key in _ENDS)
        assert start
        assert end
        rating = self.stored.capacity(row, "s_nom", fixed_rating)
        link = Link(start.id, end.id, ratings={"A": rating}, name=row.id, kind=kind)
        link.in_service, link.n_circuits = is_active(row, self.period), max(row.number("num_parallel", 1), 1)
        if row.number("s_max_pu", 1) != 1 or (f"{kind}s", "s_max_pu") in self.stored.series:
            link.ratings = {"A": rating, "B": rating}  # `Operation` computes set B
        self.builder.add_link(link)
        return link

    def add_lines(self) -> None:
        for row in self.rows("lines"):
            link, kind, km = self.add_link(row, "line"), self.type_of(row, "line_types"), row.number("length", 0)
            is_dc, link.length = self.buses[link.start].text("carrier") == "DC", km or math.nan
            if kind:
                n = row.number("num_parallel", 1)
                link.in_service &= n != 0  # as PyPSA-Eur marks a line that is not yet built
                r, x = (kind.number(f"{key}_per_length", 0 if key == "r" else None) * km / (n or 1) for key in "rx")
                g, b = 0.0, 2e-9 * math.pi * kind.number("f_nom", 50) * kind.number("c_per_length", 0) * km * n
            else:
                r, x = (row.stated("r", 0), 0.0) if is_dc else (row.number("r", 0), row.stated("x", 0))
                g, b = row.number("g", 0), row.number("b", 0)
            with row.arithmetic():
                base_ohms = self.builder.nodes[link.start].kv ** 2 / BASE_MVA
                if is_dc:  # its flow follows its resistance, and it has no AC model
                    link.strength = strength_of(r / base_ohms, BASE_MVA)
                else:
                    half = complex(g, b) * base_ohms / 2
                    set_circuit(link, complex(r / base_ohms, x / base_ohms), half, half)

    def add_transformers(self) -> None:
        for row in self.rows("transformers"):
            kind = self.type_of(row, "transformer_types")
            link = self.add_link(row, "transformer", kind.positive("s_nom") if kind else None)
            with row.arithmetic():
                series, shunt, tap = _of_type(row, kind) if kind else _as_given(row)
                link.base_mva, reactance = (kind or row).positive("s_nom"), series.imag * tap
                series, start, end = (
                    t_as_pi(series, shunt) if row.text("model") != "pi" else (series, shunt / 2, shunt / 2)
                )
                if (kind or row).number("tap_side", 0) == 1:  # move the tap from the end to the start
                    series, start, end, tap = series * tap**2, start / tap**2, end / tap**2, 1 / tap
                set_circuit(link, series, start, end, tap=tap)
            set_dc_reactance(link, reactance)
            link.shift = math.radians(kind.number("phase_shift", 0)) if kind else 0

    def add_units(self) -> None:
        for table in UNITS:
            for row in self.rows(table):
                is_on = is_active(row, self.period)
                if bus := self.bus(row) if is_on else self.builder.nodes.get(row.text("bus")):
                    unit = Generator(bus.id, 0.0, name=row.id, in_service=is_on, fuel=row.text("carrier"))
                    if table == "generators" and row.text("control") in ("PV", "Slack"):
                        unit.setpoint = 1.0
                    cost = row.number("marginal_cost_quadratic", 0), row.number("marginal_cost", 0), 0.0
                    if any(cost) and all(map(math.isfinite, cost)):
                        unit.cost_polynomial = cost if cost[0] else cost[1:]
                    self.builder.add_generator(unit)

    def choose_references(self) -> dict[str, int]:
        """As in PyPSA, take each island's first slack generator, or its first generator, or its first bus."""
        builder, island = self.builder, islands(self.builder)
        rows = [row for row in self.rows("generators") if row.text("bus") in builder.nodes]
        plants = sorted(zip(rows, builder.generators, strict=False), key=lambda p: p[0].text("control") != "Slack")
        chosen: dict[int, str] = {}
        for _, unit in plants:
            if unit.in_service and island[unit.node] not in chosen:
                chosen[island[unit.node]], unit.setpoint = unit.node, 1.0
        unsupplied = [chosen.setdefault(part, bus) for bus, part in island.items() if part not in chosen]
        for bus in chosen.values():
            builder.nodes[bus].reference = True
        if unsupplied:
            builder.warn(
                f"The grid has {count(len(unsupplied), 'island')} with no generator. As in PyPSA, the first bus of "
                f"such an island is its reference: {listing(unsupplied)}."
            )
        return island

    def notes(self, grid: Grid, operation: Operation, times: slice) -> Iterator[str]:
        links = self.builder.links
        if operation.used_results:
            yield "Where no p_set is given, the saved result of the last optimisation or power flow is used."
        if n := len(operation.dispatched):
            when = "" if n == times.stop - times.start else f" for {count(n, 'snapshot')}"
            yield (
                f"The network holds no dispatch{when}, so its generators were dispatched by merit order within their "
                "availability. That dispatch ignores the ratings of the lines."
            )
        if ties := [grid.link_ids[link] for link in np.flatnonzero(np.isinf(grid.links.strength))]:
            yield f"The file gives no reactance and no type for {listing(ties)}. Such a branch counts as an ideal tie."
        rows = [row for table in _BRANCHES for row in self.rows(table)] if self.stored.is_optimised else []
        pairs = zip(rows, links, strict=False)
        if unbuilt := [
            k.name for row, k in pairs if k.in_service and row.flag("s_nom_extendable") and not k.ratings["A"]
        ]:
            yield (
                f"The optimised capacity of {listing(unbuilt)} is 0. As in PyPSA's power flow, such a branch still "
                "carries flow. It has no rating here, so it is never reported as overloaded."
            )
        if "B" in grid.point.links.rating_sets:
            yield "Rating set A holds s_nom. Rating set B holds s_nom times s_max_pu."


def _of_type(row: Record, kind: Record) -> tuple[complex, complex, float]:
    """Give a transformer's series impedance, its magnetising admittance and its tap, per unit of its own size."""
    n, size, resistance = row.positive("num_parallel", 1), kind.number("vsc") / 100, kind.number("vscr", 0) / 100
    loss, current = kind.number("pfe", 0) / 1000 / kind.positive("s_nom"), kind.number("i0", 0) / 100
    steps = row.number("tap_position", 0) - kind.number("tap_neutral", 0)
    return (
        complex(resistance, math.sqrt(size**2 - resistance**2)) / n,
        complex(loss, -math.sqrt(max(current**2 - loss**2, 0))) * n,
        1 + steps * kind.number("tap_step", 0) / 100,
    )


def _as_given(row: Record) -> tuple[complex, complex, float]:
    series = complex(row.number("r", 0), row.stated("x", 0))
    return series, complex(row.number("g", 0), row.number("b", 0)), row.positive("tap_ratio", 1)


def _blocks(point: OperatingPoint, times: slice) -> Iterator[slice]:
    step = max(_BLOCK // max(len(point.nodes), len(point.links), len(point.generators)), 1)
    return (slice(start, min(start + step, times.stop)) for start in range(times.start, times.stop, step))


def _with(point: OperatingPoint, columns: dict[str, Floats]) -> OperatingPoint:
    return point.with_columns({path: columns[path][0].copy() for path, _ in point.columns() if path in columns})


def _survey(grid: Grid, operation: Operation, times: slice) -> tuple[dict[str, Floats], dict[str, Ints]]:
    """Give the columns of the first snapshot, and the rows of each column that vary."""
    first = operation.columns(slice(times.start, times.start + 1))
    varies = {
        path: np.zeros(len(values), dtype=bool) for path, values in grid.operating_point.columns() if path in first
    }
    for block in _blocks(grid.operating_point, times):
        for path, values in operation.columns(block).items():
            if path in varies:
                varies[path] |= ((values != first[path]) & ~(np.isnan(values) & np.isnan(first[path]))).any(axis=0)
    return first, {path: np.flatnonzero(flags) for path, flags in varies.items() if flags.any()}


def _series(
    base: OperatingPoint, operation: Operation, times: slice, rows: dict[str, Ints], labels: list[str]
) -> GivenSnapshots:
    """Compute the snapshots a second time, which needs less memory than keeping every value of the first pass."""
    varying = {path: (some, np.empty((len(labels), len(some)))) for path, some in rows.items()}
    for block in _blocks(base, times) if varying else ():
        columns = operation.columns(block)
        for path, (some, values) in varying.items():
            values[block.start - times.start : block.stop - times.start] = columns[path][:, some]
    return GivenSnapshots(tuple(labels), base, varying)
