"""The loads, the dispatch and the set points of a PyPSA network, computed for many snapshots at once."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from cofail.arrays import Bools, Floats, Ints, sums
from cofail.errors import GridError
from cofail.io.pypsa.dispatch import merit_order
from cofail.io.pypsa.network import Stored, is_active
from cofail.io.records import Record
from cofail.model.builder import GridBuilder
from cofail.model.elements import HvdcLine, Load

UNITS = ("generators", "storage_units", "stores")
PORTS = range(10)


class Operation:
    """Gives the columns of an operating point, by their paths. A column has one row if it never varies."""

    def __init__(
        self, stored: Stored, builder: GridBuilder, island: Mapping[str, int], periods: Sequence[float | None]
    ) -> None:
        """The builder holds the network. `periods` has an item for each snapshot of the source."""
        self._stored, self._builder = stored, builder
        self._index = {name: k for k, name in enumerate(builder.nodes)}
        self._island = np.array(list(island.values()), dtype=np.intp)
        self._buses = np.flatnonzero([row.id in self._index for row in stored.rows("buses")])
        self._kept = {table: np.flatnonzero(self._nodes(table, "bus") >= 0) for table in UNITS}
        self._unit_node = self._joined({table: self._nodes(table, "bus") for table in UNITS}).astype(np.intp)
        self._running = np.array([unit.in_service for unit in builder.generators], dtype=bool)
        self._is_plant = np.arange(len(self._running)) < len(self._kept["generators"])
        self._sizes = {table: np.array([self._size(table, row) for row in stored.rows(table)]) for table in UNITS}
        self._sign = self._joined({table: stored.static(table, "sign", 1) for table in UNITS})
        self._must_run = self._joined({t: np.array([not r.flag("committable") for r in stored.rows(t)]) for t in UNITS})
        self._regulates = np.array([unit.setpoint > 0 for unit in builder.generators], dtype=bool)
        self._shunts = np.array([node.conductance for node in builder.nodes.values()])
        self._references = np.flatnonzero([node.reference for node in builder.nodes.values()])
        self._ratings = np.array([link.ratings["A"] for link in builder.links])
        self._shifts = np.array([link.shift for link in builder.links])
        self._is_typed = np.array([row.has("type") for row in stored.rows("transformers")], dtype=bool)
        distinct = list(dict.fromkeys(periods))
        self._period = np.array([distinct.index(period) for period in periods], dtype=np.intp)
        self._active = {
            table: np.array([[is_active(row, period) for row in stored.rows(table)] for period in distinct], dtype=bool)
            for table in ("loads", "links")
        }
        self._loads = self._gathering(self._nodes("loads", "bus"))
        ports = {port: self._nodes("links", f"bus{port}") for port in PORTS}
        self.is_hvdc: Bools = (ports[0] >= 0) & (ports[1] >= 0)
        self._ports = {port: self._gathering(nodes) for port, nodes in ports.items() if (nodes >= 0).any()}
        self.used_results = False
        self.dispatched: set[int] = set()
        """The snapshots so far that had no dispatch of their own."""

    def _nodes(self, table: str, key: str) -> Ints:
        """Give −1 for a bus of another carrier, and for a port that is not used."""
        return np.array([self._index.get(row.text(key), -1) for row in self._stored.rows(table)], dtype=np.intp)

    def _gathering(self, nodes: Ints) -> sparse.csr_array:
        """Make the matrix that adds up values of elements by their node."""
        at = np.flatnonzero(nodes >= 0)
        return sparse.csr_array((np.ones(len(at)), (nodes[at], at)), shape=(len(self._index), len(nodes)))

    def _size(self, table: str, row: Record) -> float:
        """A capacity of 0 is PyPSA's default, and so unknown, unless an optimisation has chosen it."""
        size = np.nan if table == "stores" else self._stored.capacity(row, "p_nom")
        return size if size or (self._stored.is_optimised and row.flag("p_nom_extendable")) else np.nan

    def _joined(self, tables: Mapping[str, np.ndarray]) -> Floats:
        """Put the values of generators, storage units and stores side by side, in the order of the grid."""
        parts = [values[..., self._kept[table]] for table, values in tables.items()]
        rows = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        return np.concatenate([np.broadcast_to(part, (*rows, part.shape[-1])) for part in parts], axis=-1, dtype=float)

    def columns(self, times: slice) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            found = self._at_nodes(times)
            return found | self._of_links(times) | self._of_units(times, found) | self._voltages(times)

    def add_equipment(self, snapshot: int) -> None:
        """Name the loads and the HVDC links, with their power in this snapshot. `columns` gives the nodes' totals."""
        stored, builder, times = self._stored, self._builder, slice(snapshot, snapshot + 1)
        sign, period = -stored.static("loads", "sign", -1), self._period[snapshot]
        with np.errstate(all="ignore"):
            active, reactive = (
                sign * self._power("loads", times)[0],
                sign * stored.values("loads", "q_set", times, 0)[0],
            )
            sent = self._power("links", times, "p0")[0]
            received = sent * stored.values("links", "efficiency", times, 1)[0]
        for k, row in enumerate(stored.rows("loads")):
            if row.text("bus") in self._index:
                builder.loads.append(
                    Load(row.text("bus"), active[k], reactive[k], row.id, self._active["loads"][period, k])
                )
        for k, row in enumerate(stored.rows("links")):
            if self.is_hvdc[k]:
                ends, is_on = (row.text("bus0"), row.text("bus1")), bool(self._active["links"][period, k])
                builder.hvdc.append(HvdcLine(*ends, sent[k], received[k], row.id, is_on))

    def _power(self, table: str, times: slice, result: str = "p") -> Floats:
        """Use the set point, and where none is given the saved result."""
        stored = self._stored
        power = stored.values(table, "p_set", times)
        unset = np.isnan(power) | ((power == 0) & stored.zero_means_unset)
        if table == "loads" and not stored.zero_means_unset:  # the default of a load is 0, and files leave it out
            unset &= ("loads", "p_set") not in stored.series and not stored.static("loads", "p_set", 0).any()
        if unset.any():
            saved = stored.values(table, result, times, 0)
            self.used_results |= bool((unset & (saved != 0)).any())
            power = np.where(unset, saved, np.where(np.isnan(power), 0, power))
        if np.isinf(power).any():
            raise GridError(f"{stored.rows(table)[np.argwhere(np.isinf(power))[0, 1]].place}: its power is infinite.")
        return np.nan_to_num(power)

    def _while_active(self, table: str, times: slice, values: Floats) -> Floats:
        active = self._active[table]
        return np.where(active if len(active) == 1 else active[self._period[times]], values, 0)

    def _at_nodes(self, times: slice) -> dict[str, Floats]:
        stored, sign = self._stored, -self._stored.static("loads", "sign", -1)
        load, reactive = (
            (self._loads @ self._while_active("loads", times, sign * values).T).T
            for values in (self._power("loads", times), stored.values("loads", "q_set", times, 0))
        )
        transfer, sent = np.zeros((1, len(self._index))), self._power("links", times, "p0")
        for port, gathering in self._ports.items():
            share = stored.values("links", f"efficiency{port}" if port > 1 else "efficiency", times, 1) if port else -1
            injected = self._while_active("links", times, sent * share)
            transfer = transfer + (gathering @ (injected * self.is_hvdc).T).T
            load = load - (gathering @ (injected * ~self.is_hvdc).T).T
        return {"nodes.load": load, "nodes.reactive_load": reactive, "nodes.transfer": transfer}

    def _of_links(self, times: slice) -> dict[str, Floats]:
        stored, n_lines = self._stored, len(self._stored.rows("lines"))
        shares = [stored.values(table, "s_max_pu", times, 1) for table in ("lines", "transformers")]
        share = np.ones((max(map(len, shares)), len(self._ratings)))
        share[:, :n_lines], share[:, n_lines:] = shares
        degrees = stored.values("transformers", "phase_shift", times, 0)
        is_free = stored.static("transformers", "phase_shift_min", 0) < stored.static(
            "transformers", "phase_shift_max", 0
        )
        is_free &= stored.is_optimised or ("transformers", "phase_shift_opt") in stored.series
        given = np.where(self._is_typed, self._shifts[n_lines:], np.radians(degrees))
        given = np.where(is_free, np.radians(stored.values("transformers", "phase_shift_opt", times, 0)), given)
        rating = np.where(share == 0, 0, self._ratings * share)
        return {
            "links.shift": np.pad(given, ((0, 0), (n_lines, 0))),
            "links.rating_sets.B": np.where(rating == 0, np.inf, rating),
        }

    def _of_units(self, times: slice, at_nodes: Mapping[str, Floats]) -> dict[str, Floats]:
        stored = self._stored

        def limit(attribute: str, default: float, of_storage: float) -> Floats:
            shares = {
                t: stored.values(t, attribute, times, default if t == "generators" else of_storage) for t in UNITS
            }
            found = self._sign * self._joined({table: shares[table] * self._sizes[table] for table in UNITS})
            return np.where(np.isfinite(found), found, np.nan)

        first, second = limit("p_min_pu", 0, -1), limit("p_max_pu", 1, 1)
        swapped = first > second
        least, most = (
            (np.where(swapped, second, first), np.where(swapped, first, second)) if swapped.any() else (first, second)
        )
        output = self._sign * self._joined({table: self._power(table, times) for table in UNITS})
        reactive = self._sign * self._joined({table: stored.values(table, "q_set", times, 0) for table in UNITS})
        plants = self._is_plant & self._running
        lacking = np.asarray(~output[:, plants].any(axis=1) & (most[:, plants] > 0).any(axis=1))
        if lacking.any():
            demand = at_nodes["nodes.load"] + self._shunts - at_nodes["nodes.transfer"]
            output = np.where(lacking[:, None], self._by_merit(times, demand, output, least, most), output)
            self.dispatched.update(
                np.arange(times.start, times.stop)[np.broadcast_to(lacking, times.stop - times.start)]
            )
        held = stored.values("buses", "v_mag_pu_set", times, 1)[:, self._buses[self._unit_node]]
        return {
            "generators.output": output,
            "generators.minimum": least,
            "generators.maximum": most,
            "generators.reactive_output": reactive,
            "generators.setpoint": np.where(self._regulates, held, np.nan),
        }

    def _by_merit(self, times: slice, demand: Floats, output: Floats, least: Floats, most: Floats) -> Floats:
        """Dispatch each island on its own. A plant that cannot be switched off runs at its minimum at least."""
        plants, island = self._is_plant & self._running, self._island[self._unit_node]
        cost = self._stored.values("generators", "marginal_cost", times, 0)[:, self._kept["generators"]]
        n = max(map(len, (demand, output, least, most, cost)))
        output = np.where(plants & (self._must_run > 0) & (least > 0), least, np.broadcast_to(output, (n, len(plants))))
        room = np.where(plants & (most > 0), np.maximum(most - output, 0), 0)
        need = (self._gathering(self._island) @ demand.T - self._gathering(island) @ (output * self._running).T).T
        for part in np.flatnonzero(sums(island, plants)):
            here = np.flatnonzero(plants & (island == part))
            output[:, here] += merit_order(np.maximum(need[:, part], 0), room[:, here], cost[:, here])
        return output

    def _voltages(self, times: slice) -> dict[str, Floats]:
        """Keep the saved result of `pf`. The linear studies leave every voltage at 1 p.u."""
        stored, references = self._stored, self._references
        size = stored.values("buses", "v_mag_pu", times, 1)[:, self._buses]
        is_solved = (size != 1).any(axis=1, keepdims=True)
        held = stored.values("buses", "v_mag_pu_set", times, 1)[:, self._buses]
        voltage = np.where(np.isin(np.arange(len(self._buses)), references), held, np.where(is_solved, size, np.nan))
        if not is_solved.any():
            return {"nodes.voltage": voltage, "nodes.angle": np.zeros((1, len(self._buses)))}
        angle = np.nan_to_num(stored.values("buses", "v_ang", times, 0)[:, self._buses], posinf=0, neginf=0)
        own_reference = references[np.argsort(self._island[references])][self._island]
        return {"nodes.voltage": voltage, "nodes.angle": np.where(is_solved, angle - angle[:, own_reference], 0)}
