"""PSS/E's `.mon` files, which say what is monitored and which voltages are allowed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Bools
from cofail.errors import CofailError, UnknownNameError
from cofail.io.lists.binding import Names
from cofail.io.lists.statements import NUMBER, SCOPE, Statement, branch_of, statements
from cofail.io.lists.subsystems import Branches, Subsystems
from cofail.io.overlays.grids import first_of, with_network
from cofail.io.source import File
from cofail.io.text import decode
from cofail.model.grid import Grid
from cofail.model.names import few_hints
from cofail.model.words import listing
from cofail.powerflow.ac.circuit import missing_data

_LINES = "(?:BRANCH(?:ES)?|LINES?)"
_AT_KV = rf"(?: (?:IN )?(KVRANGE {NUMBER} {NUMBER}|KV {NUMBER}))?"
_VOLTAGE = (
    rf"MONITOR VOLTAGES? (RANGE|DEVIATION|LIMITS?)(?: IN)? (?:ALL BUSES|({SCOPE})){_AT_KV}"
    rf"(?: ({NUMBER}))?(?: ({NUMBER}))?"
)


@few_hints()
def with_monitored_files(grid: Grid, files: Sequence[tuple[File, str]]) -> Grid:
    """Monitor what these files name, each with the text of its `.sub` file. The rest goes to `Network.unchecked`."""
    reader, name = _Reader(grid), listing([file.name for file, _ in files])
    problems = [problem for file, subsystems in files for problem in reader.read(file, subsystems)]
    nodes, links = reader.limits, reader.links
    if not (links.any() or reader.nodes.any()):
        raise CofailError(f"{name} names nothing to monitor in {grid.name}. {''.join(problems[:1])}".strip())
    if reader.nodes.any() and missing_data(grid):
        problems.insert(0, f"The voltages that {name} asks for were not checked, since {grid.name} has no AC model.")
    if not links[grid.network.in_service.link_rows].any():
        links, grid = links | True, grid.noting(f"{name} names no branch in service, so every branch is monitored.")
    network = replace(
        grid.network,
        nodes=replace(grid.network.nodes, watched=reader.nodes, **nodes),  # type: ignore[arg-type]
        links=replace(grid.network.links, watched=links),
    )
    grid = replace(grid, monitoring=grid.monitoring and replace(grid.monitoring, monitored=links))
    return with_network(grid, network, "monitored", first_of(problems, name))


def _branch(statement: Statement) -> str | None:
    return branch_of(statement.rest if statement.word == "MONITOR" else statement.text)


class _Reader:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._subsystems, self._branches = grid, Subsystems(grid, ""), Branches(grid)
        self._names, self._problems = Names(grid), list[str]()
        self.links, self.nodes = (
            np.zeros(len(table), dtype=bool) for table in (grid.network.links, grid.network.nodes)
        )
        self.limits = {f"watched_{key}": np.full(len(self.nodes), np.nan) for key in ("low", "high", "drop", "rise")}

    def read(self, file: File, subsystems: str) -> Iterator[str]:
        """Follow a file's statements, and give a sentence for each that could not be followed in full."""
        self._subsystems, in_interface = Subsystems(self._grid, subsystems), False
        for statement in statements(decode(file.data)):
            if statement.match(f"END|(MONITOR )?{_LINES}"):
                in_interface = False
            elif not (in_interface and _branch(statement)):
                in_interface = bool(statement.match("(MONITOR )?INTERFACE .*"))
                for why in (
                    ["cofail does not check the flow over an interface."] if in_interface else self._follow(statement)
                ):
                    yield f"{file.name}, line {statement.line} ({statement.shown}) was not checked in full. {why}"

    def _follow(self, statement: Statement) -> list[str]:
        self._problems = []
        if found := statement.match(_VOLTAGE):
            values = [float(text) if text else math.nan for text in found.groups()[3:]]
            self._voltages(found[1].upper(), self._buses(found[2]) & self._buses(found[3]), *values)
        elif branch := _branch(statement):
            try:
                self.links[self._names.link_rows(branch)] = True
            except UnknownNameError as error:
                self._problems.append(str(error))
        elif found := statement.match(
            rf"MONITOR (?:ALL {_LINES}|{_LINES} (?:IN|FROM) ({SCOPE})){_AT_KV}( 3WLOWVOLTAGE)?"
        ):
            self._inside(self._buses(found[1]), self._buses(found[2]), by_low_voltage=bool(found[3]))
        elif found := statement.match(rf"MONITOR TIES? (?:FROM|IN) ({SCOPE})(?: TO ({SCOPE}))?{_AT_KV}"):
            others = self._buses(found[2]) if found[2] else None
            self._watch(self._branches.ties(self._buses(found[1]), others), self._buses(found[3]))
        else:
            self._problems.append("cofail does not know this statement.")
        return self._problems[:3]

    def _buses(self, scope: str | None) -> Bools:
        if not scope:
            return np.ones(len(self.nodes), dtype=bool)
        nodes, problems = self._subsystems.select(scope)
        self._problems += problems
        return nodes

    def _inside(self, buses: Bools, at_kv: Bools, *, by_low_voltage: bool) -> None:
        """A winding, a section or a switch counts on its own too, if its buses are inside."""
        self._watch(self._branches.inside(buses, by_low_voltage=by_low_voltage), at_kv)
        network = self._grid.network
        ends = np.array([network.links.start, network.links.end])
        self.links |= (buses | network.nodes.internal)[ends].all(axis=0) & (buses & at_kv)[ends].any(axis=0)

    def _watch(self, branches: Bools, at_kv: Bools) -> None:
        for branch in np.flatnonzero(branches & at_kv[self._branches.ends].any(axis=1)).tolist():
            self.links[self._branches.rows[branch]] = True

    def _voltages(self, kind: str, buses: Bools, first: float, second: float) -> None:
        """Where several statements name one bus, the strictest limit holds."""
        if kind == "RANGE" and 0 <= first < 2 and not (second <= first or second > 2):
            given = {"low": first, "high": second}
        elif kind == "DEVIATION" and 0 < first < 1 and not (second <= 0 or second >= 1):
            given = {"drop": first, "rise": second}
        elif kind.startswith("LIMIT") and math.isnan(first):
            given = {}
        else:
            self._problems.append("Its limits must be in p.u., such as 0.95 1.05 for a range, or 0.03 for a deviation.")
            return
        self.nodes |= buses
        for key, limit in given.items():
            column = self.limits[f"watched_{key}"]
            column[buses] = (np.fmax if key == "low" else np.fmin)(column[buses], limit)
