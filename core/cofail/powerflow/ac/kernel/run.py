"""Run the kernel on the cases of one circuit."""

import ctypes
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from cofail.arrays import Complexes, Floats, Ints
from cofail.model.network import LIMITED
from cofail.powerflow.ac.circuit import Circuit
from cofail.powerflow.ac.controls.droop import Droops
from cofail.powerflow.ac.kernel.arrays import Packed
from cofail.powerflow.ac.kernel.compiler import library
from cofail.powerflow.ac.kernel.pattern import Pattern
from cofail.powerflow.ac.schedule import Schedule
from cofail.powerflow.ac.sizes import RatedSizes

WIDTH = 16

_CELLS = 500_000
"""Buses times solutions that are handed back at a time."""


class Ending(IntEnum):
    CLEAR = 1
    """It has a solution, which is near no limit."""
    SOLVED = 2
    DIVERGED = 3
    TURNED_BACK = 4
    """It has diverged after a regulator left a limit that it had reached."""
    UNSURE = 5
    """Only plain Newton can tell."""


class Cases:
    """What to solve, and how each case has ended. `arrays.h` explains the fields."""

    def __init__(
        self, link_starts: Ints, links: Ints, schedules: Sequence[Packed], schedule: Ints, tolerance: float, **more: Any
    ) -> None:
        n = len(schedule)
        self.endings, self.steps = np.zeros(n, np.int8), np.zeros(n, np.int64)
        from_base = {"singles": (), "members": np.full((n, 2), -1), "island": np.full(n, -1)}
        unwatched = {"is_wanted": np.zeros(n, dtype=bool), "limits": None, "weights": None, "bounds": None}
        self.packed = Packed(
            "Cases",
            n=n,
            link_starts=link_starts,
            links=links,
            most_links=np.diff(link_starts).max(initial=0),
            schedules=schedules,
            schedule=schedule,
            tolerance=tolerance,
            **(from_base | unwatched | more),
        )


class Kernel:
    """The kernel for one circuit. Every array that goes in or out is in the circuit's own order of buses."""

    def __init__(self, pattern: Pattern, circuit: Circuit, droops: Droops) -> None:
        self._pattern, self._circuit, self._buses, rank = pattern, circuit, pattern.buses, pattern.rank
        ends = {"start": rank[droops.start], "end": rank[droops.end]}
        self._droops = Packed("Droops", n=len(droops.links), **(vars(droops) | ends))
        entries = np.argsort(rank[circuit.rows], kind="stable")
        self._links = links = np.argsort(np.minimum(rank[circuit.start], rank[circuit.end]), kind="stable")
        self._network = {
            "starts": np.append(0, np.cumsum(np.diff(circuit.pointers)[pattern.buses])),
            "columns": rank[circuit.columns[entries]].astype(np.int32),
            "values": circuit.values[entries],
            "n_links": len(circuit.start),
            "sequence": np.column_stack([links, rank[circuit.start[links]], rank[circuit.end[links]]]).astype(np.int32),
            "start": rank[circuit.start],
            "end": rank[circuit.end],
            "terms": circuit.terms,
            "entries": np.argsort(entries)[circuit.entry],
        }

    def schedule(self, schedule: Schedule) -> Packed:
        regulation, pools, spread = schedule.regulation, schedule.regulation.pools, schedule.spread
        buses, rank = self._buses, self._pattern.rank
        island = schedule.nodes.island[self._circuit.node[buses]]
        return Packed(
            "Schedule",
            power=schedule.power[buses],
            reference=schedule.reference[buses],
            dead=schedule.dead[buses],
            island=island,
            n_islands=island.max() + 1,
            n_regulators=len(regulation.buses),
            buses=rank[regulation.buses],
            held=rank[regulation.held],
            **{key: getattr(regulation, key) for key in ("setpoint", "least", "most", "pins")},
            n_pools=len(pools.regulators),
            n_pooled=len(pools.buses),
            pool_regulators=pools.regulators,
            pool_starts=pools.starts,
            pool_buses=rank[pools.buses],
            keys=pools.keys,
            bounds=pools.bounds,
            n_loads=len(schedule.loads.buses),
            load_buses=rank[schedule.loads.buses],
            load_parts=schedule.loads.parts,
            headroom=spread and spread.headroom[buses],
            output=spread and spread.output[buses],
            total_headroom=spread and spread.totals[0],
            total_output=spread and spread.totals[1],
        )

    def ratings(self, measure: RatedSizes | None) -> dict[str, Floats | None]:
        """Give the `weights` and the `bounds` of the cases.

        A link's size is at most gain × |V| × |current at its start| + leak × |V|², where |V| is the highest voltage
        or 1. Its bounds are the two complex terms of that current, the square of the gain, and the leak.
        """
        (own, across, back, other), weights, most = self._circuit.terms, None, np.ones(len(self._links))
        if measure is not None:
            weights = measure.weights.copy()
            weights[:, LIMITED.index("current")] /= np.abs(self._circuit.ratio[measure.nodes])
            most = weights.max(axis=(0, 1))
        passed = np.divide(back, own, out=np.zeros(len(own), complex), where=own != 0)
        gain = most * np.maximum(np.abs(passed), 1)
        leak = most * np.abs(other - passed * across) + 2e-6 * gain * np.abs(own)  # with room for rounding
        bounds = np.column_stack([own.real, own.imag, across.real, across.imag, gain**2, leak])
        return {"weights": weights, "bounds": bounds[self._links]}

    def limits(self, ceiling: Floats, low: Floats, high: Floats) -> Packed:
        return Packed("Limits", ceiling=ceiling, low=low[self._buses], high=high[self._buses])

    def single(self, change: Complexes, state: np.ndarray, limits: Packed | None) -> Packed:
        return Packed("Single", change=change[self._buses].view(float), state=state[self._buses], limits=limits)

    def run(self, cases: Cases, voltage: Complexes, state: Ints) -> Iterator[tuple[Ints, Complexes, np.ndarray]]:
        """Solve from this start. Give the numbers, voltages and states of the solved cases, some at a time."""
        run, n, n_cases, first = library().run, self._circuit.n, len(cases.endings), 0
        run.restype, rank = ctypes.c_int64, self._pattern.rank
        circuit = Packed("Circuit", voltage=voltage[self._buses], state=state[self._buses], **self._network)
        given = self._pattern.packed, circuit, self._droops, cases.packed
        memory = np.empty(run(*given, None, None, ctypes.c_int64(0)), np.uint8)
        while first < n_cases:
            capacity = WIDTH + min(n_cases - first, max(_CELLS // n, 4 * WIDTH))
            solved, voltages = np.empty(capacity, np.int64), np.empty((capacity, n), complex)
            states, tallies = np.empty((capacity, n), np.int8), {"endings": cases.endings, "steps": cases.steps}
            results = Packed(
                "Results", capacity=capacity, n_rows=0, cases=solved, voltage=voltages, state=states, **tallies
            )
            first = run(*given, results, ctypes.c_void_p(memory.ctypes.data), ctypes.c_int64(first))
            if n_rows := results["n_rows"]:
                yield solved[:n_rows], voltages[:n_rows].take(rank, axis=1), states[:n_rows].take(rank, axis=1)
