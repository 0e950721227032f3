"""The links that the rows of a table name, by an id or by their two ends."""

from collections import Counter, defaultdict

from cofail.errors import UnknownNameError
from cofail.io.lists.binding import Names
from cofail.io.tables.cells import Cells
from cofail.io.tables.sheets import Row
from cofail.model.grid import Grid
from cofail.model.names import shorten, tidied


class LinkFinder:
    """Ask for each row once, in their order. The answers are rows of the network, in service or not."""

    def __init__(self, grid: Grid, cells: Cells) -> None:
        self._grid, self._cells, self._names, network = grid, cells, Names(grid), grid.network
        self._n_rows, self._n_seen = Counter(_ends(cells, row) for row in cells.sheet.rows), Counter[frozenset[str]]()
        self._between = defaultdict[frozenset[str], list[int]](list)
        for row, ends in enumerate(zip(network.links.start.tolist(), network.links.end.tolist(), strict=True)):
            self._between[frozenset(tidied(network.nodes.ids[end]).casefold() for end in ends)].append(row)

    def links(self, row: Row) -> list[int]:
        """Parallel links are told apart by name or circuit, and else by their order, if the table lists them all."""
        cells, own = self._cells, _ends(self._cells, row)
        position, n_rows = self._n_seen[own], self._n_rows[own]
        self._n_seen[own] += 1
        links, name, circuit = self._grid.network.links, cells.text(row, "id"), cells.text(row, "circuit")
        ends = "-".join(cells.text(row, end) for end in ("from", "to"))
        if not (found := self._between.get(own)) or circuit.startswith("&"):
            is_by_name = name and not circuit.startswith("&") and (ends == "-" or not name.isdecimal())
            return self._names.link_rows(name if is_by_name else f"{ends}/{circuit}".rstrip("/"))
        if named := [link for link in found if links.ids[link] == name]:
            return named
        if circuit:
            found = [link for link in found if links.circuits[link].casefold() == circuit.casefold()]
            if not found:
                raise UnknownNameError(
                    f"{self._grid.name} has no {self._grid.words.link} '{shorten(ends)}/{shorten(circuit)}'."
                )
        elif len(found) == n_rows:
            return [found[position]]
        if len(found) > 1:
            raise UnknownNameError(f"{shorten(ends)} has {len(found)} circuits. Name one in a column 'circuit'.")
        return found


def _ends(cells: Cells, row: Row) -> frozenset[str]:
    return frozenset(tidied(cells.text(row, end)).casefold() for end in ("from", "to"))
