"""Automatic taps, phase shifters and stepped shunts, which move by whole steps until they are within their bands."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from cofail.arrays import Bools, Complexes, Floats
from cofail.model.grid import Grid

T = TypeVar("T")

_MOST_ROUNDS = 60
_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Measurements:
    """What the controls see of a solution."""

    magnitude: Floats
    """By node. It is 0 where the node has no voltage."""
    is_held: Bools
    """By node: whether a regulator holds its voltage, so that a step would not move it."""
    power: Complexes
    """The MVA that enter each link at its start. They are 0 for a link that has failed."""


@dataclass(frozen=True)
class Move:
    step: int
    """The position in the device's list of steps."""
    error: float
    """By how much the device's quantity has to rise."""
    is_last: bool = False


Device = tuple[str, int]
"""`tap` or `shunt`, and its row in the network's table."""


def has_steps(grid: Grid) -> bool:
    return any(grid.network.tap_changers.controls) or bool(np.isfinite(grid.network.shunts.low).any())


def adjusted(
    grid: Grid, solution: T, measure: Callable[[T], Measurements], solve: Callable[[Grid], T | None]
) -> T | None:
    """Move the devices and solve again, until none wants to move. None means that a move left no solution.

    A device that has stepped over its whole band takes the better of the two steps, and stays there.
    """
    history: dict[Device, Move] = {}
    for _ in range(_MOST_ROUNDS):
        moves = {}
        for device, move in _wanted(grid, measure(solution)).items():
            last = history.get(device)
            if last and not last.is_last and last.error * move.error < 0:
                history[device] = move = replace(move, is_last=True)
                if abs(move.error) > abs(last.error):
                    moves[device] = move
            elif not (last and last.is_last):
                history[device] = moves[device] = move
        if not moves:
            break
        grid = moved(grid, moves)
        if (again := solve(grid)) is None:
            return None
        solution = again
    return solution


def _wanted(grid: Grid, seen: Measurements) -> dict[Device, Move]:
    network, live, moves = grid.network, grid.network.in_service, {}
    taps, shunts = network.tap_changers, network.shunts
    node_of, link_of = np.full(len(network.nodes), -1), np.full(len(network.links), -1)
    node_of[live.node_rows], link_of[live.link_rows] = np.arange(len(grid.nodes)), np.arange(len(grid.links))
    magnitude = np.append(np.where(seen.is_held | (seen.magnitude == 0), np.nan, seen.magnitude), np.nan)

    def want(device: Device, value: float, low: float, high: float, effects: Floats) -> None:
        """Choose the next step towards the band. `effects` is larger the more a step would raise the value."""
        error = float(np.clip(value, low, high) - value)
        gains = effects * np.sign(error)
        if abs(error) > _NOISE and (helpful := gains > _NOISE).any():
            moves[device] = Move(int(np.where(helpful, gains, np.inf).argmin()), error)

    for row, control in enumerate(taps.controls):
        if not control or (link := link_of[taps.link[row]]) < 0 or not (power := seen.power[link]):
            continue
        band, ratios, shifts = (taps.low[row], taps.high[row]), np.log(taps.ratios[row]), np.array(taps.shifts[row])
        if control == "voltage":
            node = node_of[taps.regulated[row]]
            want(("tap", row), magnitude[node], *band, ratios * _side(grid, link, node))
        elif control == "reactive":
            want(("tap", row), power.imag, *band, -ratios)
        elif control == "active":
            want(("tap", row), power.real, *band, -shifts)
        elif control == "current":
            current = abs(power) / seen.magnitude[grid.links.start[link]]
            want(("tap", row), current, *band, -shifts * np.sign(power.real))
    for row, steps in enumerate(shunts.steps):
        is_automatic = bool(steps) and np.isfinite(shunts.low[row])
        if (
            is_automatic
            and shunts.in_service[row]
            and (node := node_of[shunts.node[row]]) >= 0
            and seen.magnitude[node]
        ):
            value, effects = magnitude[node_of[shunts.held_node[row]]], np.array(steps) - shunts.susceptance[row]
            want(("shunt", row), value, shunts.low[row], shunts.high[row], effects)
    return moves


def _side(grid: Grid, link: int, node: int) -> int:
    """Give 1 if the node lies on the side of the link's start, whose voltage a higher tap raises, and else −1."""
    start, end, kv = grid.links.start[link], grid.links.end[link], grid.nodes.kv
    if node in (start, end):
        return 1 if node == start else -1
    if grid.nodes.internal[start] or grid.nodes.internal[end]:  # the star point's voltage level says nothing
        outer, side = (end, -1) if grid.nodes.internal[start] else (start, 1)
        return side if np.isclose(kv[node], kv[outer], rtol=0.1) else -side
    return 1 if abs(kv[node] - kv[start]) < abs(kv[node] - kv[end]) else -1


def moved(grid: Grid, moves: dict[Device, Move]) -> Grid:
    """Put each device on its step."""
    network, point = grid.network, grid.operating_point
    taps, shunts, links = network.tap_changers, network.shunts, network.links
    curves = {name: list(getattr(taps, name)) for name in ("ratios", "resistances", "reactances", "shifts")}
    columns: dict[str, Any] = {name: np.array(getattr(links, name)) for name in ("tap", "resistance", "reactance")}
    shift, at_nodes, at_shunts = (
        np.array(point.links.shift),
        np.array(network.nodes.susceptance),
        np.array(shunts.susceptance),
    )
    for (kind, row), move in moves.items():
        if kind == "shunt":
            at_nodes[shunts.node[row]] += shunts.steps[row][move.step] - at_shunts[row]
            at_shunts[row] = shunts.steps[row][move.step]
            continue
        for factors, values in zip(curves.values(), columns.values(), strict=False):
            factor = factors[row][move.step] or 1
            values[taps.link[row]] *= factor
            factors[row] = tuple(other / factor for other in factors[row])
        shift[taps.link[row]] += (angle := taps.shifts[row][move.step])
        curves["shifts"][row] = tuple(other - angle for other in taps.shifts[row])
    network = replace(
        network,
        nodes=replace(network.nodes, susceptance=at_nodes),
        links=replace(links, **columns),
        shunts=replace(shunts, susceptance=at_shunts),
        tap_changers=replace(taps, **curves),  # type: ignore[arg-type]
    )
    return replace(
        grid, network=network, operating_point=replace(point, links=replace(point.links, shift=shift)).changed()
    )
