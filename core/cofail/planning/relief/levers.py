"""Whatever a plan can move by degrees, in one table: generators, loads, HVDC lines, taps, shunts and set points."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cofail.arrays import Bools, Floats
from cofail.errors import CofailError
from cofail.model.action import Action, MoveGenerator, MoveTap, SetHvdc, SetVoltage, ShedLoad, ShiftPhase, SwitchShunt
from cofail.model.alteration import hvdc_change, is_shut_down, reactive_shares
from cofail.model.grid import Grid
from cofail.model.totals import hvdc_power, named_shunts
from cofail.planning.relief.fleet import Fleet
from cofail.powerflow.setpoints import shunt_steps, tap_steps
from cofail.security.voltages import DEFAULT_RANGE, base_voltage_limits
from cofail.topology.structure import topology

SHEDDING_PRICE = 100.0
"""Shedding a MW of load counts as much as moving this many MW of generation."""

_FREE = 0.05
"""The price of a MW that costs no fuel."""

_WIDEST_SETPOINT_MOVE = 0.05


class Sort(IntEnum):
    """In the order of a plan's steps."""

    SHIFT = 0
    HVDC = 1
    SETPOINT = 2
    SHUNT = 3
    TAP = 4
    GENERATOR = 5
    LOAD = 6


FAMILY = ("shift", "hvdc", "voltage", "voltage", "voltage", "generators", "shed")
"""By sort."""


class Lever(NamedTuple):
    """A position is the change from `present`, in the unit of the lever's action."""

    sort: Sort
    name: str
    place: int
    """A link for a phase shifter or a tap, and otherwise a node."""
    present: float
    low: float
    high: float
    size: float = 1.0
    """The MW that count as a move of the same size as one unit."""
    prices: tuple[float, float] = (_FREE, _FREE)
    """Of such a MW, upwards and downwards."""
    injects: tuple[tuple[int, complex], ...] = ()
    """The MVA that one unit adds at each node."""
    steps: Floats | None = None


class Levers:
    """The levers of a damaged grid. The generators come first, in the order of the fleet."""

    def __init__(self, grid: Grid, fleet: Fleet, unit: float, *, in_ac: bool) -> None:
        self.grid, self.fleet = grid, fleet
        self.each = each = [*_generators(fleet), *_loads(grid), *_hvdc(grid), *_taps(grid, unit, in_ac=in_ac)]
        each += [*_setpoints(grid, unit), *_shunts(grid)] if in_ac else []
        self.sort, self.place = (np.array([lever[k] for lever in each], dtype=np.intp) for k in (0, 2))
        self.present, self.low, self.high, self.size = np.array([lever[3:7] for lever in each]).reshape(-1, 4).T
        self.prices = np.array([lever.prices for lever in each]).reshape(-1, 2).T
        self.is_stepped = np.array([lever.steps is not None for lever in each], dtype=bool)
        self.is_fixed_shunt = (self.sort == Sort.SHUNT) & (self.prices[0] > _FREE)
        cells = [(node, k, power) for k, lever in enumerate(each) for node, power in lever.injects]
        nodes, columns = (np.array([cell[k] for cell in cells], dtype=np.int32) for k in (0, 1))
        powers = np.array([cell[2] for cell in cells], dtype=complex)
        self.injection = sparse.csr_array((powers, (nodes, columns)), shape=(len(grid.nodes), len(each)))
        island = topology(grid).island
        lossless = sparse.csr_array((np.sign(powers.real), (nodes, columns)), shape=self.injection.shape)
        balance = sparse.csr_array((np.ones(len(island)), (island, np.arange(len(island))))) @ lossless
        self.balance: Floats = balance[np.flatnonzero(abs(balance).sum(axis=1))].toarray()
        """By island that has a lever: the MW that one unit of each lever adds there, before any losses."""

    def __len__(self) -> int:
        return len(self.each)

    def of(self, families: Sequence[str]) -> Bools:
        return np.isin(FAMILY, families)[self.sort]

    def effort(self, x: Floats) -> float:
        return float((np.abs(x) * self.size) @ np.where(x > 0, *self.prices))

    def on_steps(self, x: Floats) -> Floats:
        x = x.copy()
        for k in np.flatnonzero(self.is_stepped & (x != 0)).tolist():
            x[k] = min(self.neighbours(k, x[k]), key=lambda step: abs(step - x[k]))
        return x

    def neighbours(self, k: int, position: float) -> list[float]:
        """Give the steps of a lever on either side of a position."""
        steps = np.union1d(self.each[k].steps, 0)  # type: ignore[arg-type]
        return sorted({*steps[steps <= position + 1e-9][-1:].tolist(), *steps[steps >= position - 1e-9][:1].tolist()})

    def moved(self, x: Floats) -> list[int]:
        """List the levers that have moved: by sort, the rises first, the shutdowns last, and the largest first."""
        off = np.flatnonzero(self.shut_down(x))
        return sorted(
            np.flatnonzero(x).tolist(), key=lambda k: (self.sort[k], x[k] < 0, k in off, -round(abs(float(x[k])), 6))
        )

    def actions(self, x: Floats) -> list[Action]:
        kinds = ShiftPhase, SetHvdc, SetVoltage, SwitchShunt, MoveTap, MoveGenerator, ShedLoad
        values = x + self.present * (self.sort == Sort.SETPOINT)
        off = np.flatnonzero(self.shut_down(x))
        return [
            MoveGenerator(self.each[k].name, float(x[k]), shuts_down=True)
            if k in off
            else kinds[self.sort[k]](self.each[k].name, float(values[k]))
            for k in self.moved(x)
        ]

    def shut_down(self, x: Floats) -> Bools:
        """By generator of the fleet."""
        change = x[: len(self.fleet.ids)]
        return is_shut_down(self.fleet.present + change, self.fleet.lowest) & (change < 0)


def _generators(fleet: Fleet) -> Iterator[Lever]:
    """The cost of a move at most doubles its price, so that no plan moves generators only to save money."""
    cost = fleet.marginal_cost
    span = np.nanmax(cost) - np.nanmin(cost) if np.isfinite(cost).any() else 0
    dearness = np.nan_to_num((cost - np.nanmin(cost)) / span, nan=0.5) if span > 0 else np.full(len(cost), 0.5)
    up, down = (np.where(room >= 1.001 * fleet.least_move, room, 0) for room in (fleet.up, fleet.down))
    columns = (part.tolist() for part in (fleet.node, fleet.present, -down, up, dearness))
    for name, node, present, low, high, dear in zip(fleet.ids, *columns, strict=True):
        yield Lever(Sort.GENERATOR, name, node, present, low, high, 1.0, (1 + dear, 2 - dear), ((node, 1),))


def _loads(grid: Grid) -> Iterator[Lever]:
    load, shares, prices = grid.point.nodes.load, reactive_shares(grid), (SHEDDING_PRICE, SHEDDING_PRICE)
    most = np.minimum(load, grid.dc_load)
    for node in np.flatnonzero(most > 0).tolist():
        injects = ((node, complex(1, shares[node])),)
        yield Lever(Sort.LOAD, grid.node_ids[node], node, load[node], 0.0, most[node], 1.0, prices, injects)


def _hvdc(grid: Grid) -> Iterator[Lever]:
    """Where the file gives no limit, a line stays between zero and its schedule."""
    lines, live = grid.network.hvdc, grid.network.in_service.node_rows
    for row in np.flatnonzero(lines.in_service & (lines.link < 0)).tolist():
        if not grid.network.nodes.in_service[ends := [lines.start[row], lines.end[row]]].all():
            continue
        try:
            sent = hvdc_power(grid, row)[0]
        except CofailError:  # its own schedule is not known
            continue
        high = lines.most_forward[row] if math.isfinite(lines.most_forward[row]) else max(sent, 0)
        low = -lines.most_backward[row] if math.isfinite(lines.most_backward[row]) else min(sent, 0)
        nodes, added = live.searchsorted(ends).tolist(), hvdc_change(grid, SetHvdc(lines.ids[row], 1e-3))[1] / 1e-3
        if low <= sent <= high:
            injects = tuple(zip(nodes, added.tolist(), strict=True))
            yield Lever(Sort.HVDC, lines.ids[row], nodes[0], sent, low - sent, high - sent, injects=injects)


def _taps(grid: Grid, unit: float, *, in_ac: bool) -> Iterator[Lever]:
    """With `adjust`, an automatic tap would move back, so it is no lever."""
    taps, links = grid.network.tap_changers, grid.links
    has_taps = np.isin(grid.network.in_service.link_rows, taps.link) & np.isfinite(links.strength)
    for link in np.flatnonzero(has_taps).tolist():
        for sort, present, size in ((Sort.SHIFT, math.degrees(grid.shift[link]), 0.1), (Sort.TAP, links.tap[link], 50)):
            changer = tap_steps(grid, link, of_phase=sort == Sort.SHIFT)
            if changer and (in_ac or sort == Sort.SHIFT) and not (grid.adjust and taps.controls[changer[0]]):
                steps = changer[1]
                low, high = min(steps.min(), 0), max(steps.max(), 0)
                yield Lever(sort, links.ids[link], link, present, low, high, size * unit, steps=steps)


def _setpoints(grid: Grid, unit: float) -> Iterator[Lever]:
    """A set point stays within the normal limits of its bus."""
    limits, setpoint = base_voltage_limits(grid), grid.point.generators.setpoint
    low = np.where(np.isfinite(limits.low), limits.low, np.fmax(grid.nodes.min_voltage, DEFAULT_RANGE[0]))
    high = np.where(np.isfinite(limits.high), limits.high, np.fmin(grid.nodes.max_voltage, DEFAULT_RANGE[1]))
    units = np.flatnonzero(np.isfinite(setpoint))
    for node, present in dict(zip(grid.generators.held_node[units].tolist(), setpoint[units], strict=True)).items():
        down, up = (
            min(max(room - 1e-3, 0), _WIDEST_SETPOINT_MOVE) for room in (present - low[node], high[node] - present)
        )
        yield Lever(Sort.SETPOINT, grid.node_ids[node], node, present, -down, up, 50 * unit)


def _shunts(grid: Grid) -> Iterator[Lever]:
    """A shunt with no steps can only be switched off. The file does not say that it has a breaker, so that is dear."""
    shunts, live = named_shunts(grid), grid.network.in_service.node_rows
    for row in shunts.among(grid.network.nodes.in_service)[1].tolist():
        is_automatic = grid.adjust and math.isfinite(shunts.low[row])
        if not is_automatic if shunts.steps[row] else not shunts.conductance[row]:
            steps, price = shunt_steps(grid, row), _FREE if shunts.steps[row] else 2.0
            name, node = shunts.ids[row], int(live.searchsorted(shunts.node[row]))
            low, high = min(steps.min(), 0), max(steps.max(), 0)
            yield Lever(Sort.SHUNT, name, node, shunts.susceptance[row], low, high, 1.0, (price, price), steps=steps)
