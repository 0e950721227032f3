"""Move by hand what a control room can set: taps, phase shifters, shunts, voltage set points and HVDC lines."""

import math
from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import CofailError
from cofail.model.action import MoveTap, SetHvdc, SetVoltage, ShiftPhase, SwitchShunt
from cofail.model.alteration import adding, hvdc_change
from cofail.model.contingency import find_member
from cofail.model.grid import Grid
from cofail.model.names import find_link, find_node
from cofail.model.totals import hvdc_power, named_shunts
from cofail.powerflow.ac.controls.steps import Move, moved


def tap_steps(grid: Grid, link: int, *, of_phase: bool) -> tuple[int, Floats] | None:
    """Find a link's tap changer, and what each step changes: the degrees, or the ratio as a share of the present one.

    A changer that turns the phase is a phase shifter, even if it changes the ratio too.
    """
    taps = grid.network.tap_changers
    for row in np.flatnonzero(taps.link == grid.network.in_service.link_rows[link]).tolist():
        if (np.ptp(taps.shifts[row]) > 1e-9) == of_phase:
            return row, np.degrees(taps.shifts[row]) if of_phase else np.array(taps.ratios[row]) - 1
    return None


def is_phase_shifter(grid: Grid, link: int) -> bool:
    return bool(tap_steps(grid, link, of_phase=True) or grid.shift[link])


def with_phase_shift(grid: Grid, action: ShiftPhase) -> Grid:
    """Where the file gives no steps, any angle is accepted."""
    link = find_link(grid, action.link)
    if changer := tap_steps(grid, link, of_phase=True):
        return moved(grid, {("tap", changer[0]): _step(changer[1], action.degrees, 5e-3, action.link, "°")})
    point, row = grid.operating_point, grid.network.in_service.link_rows[link]
    links = point.links.setting(row, shift=grid.shift[link] + math.radians(action.degrees))
    return replace(grid, operating_point=replace(point, links=links).changed())


def with_tap(grid: Grid, action: MoveTap) -> Grid:
    if not (changer := tap_steps(grid, find_link(grid, action.link), of_phase=False)):
        raise CofailError(f"{grid.name} gives no tap steps for {action.link}.")
    return moved(grid, {("tap", changer[0]): _step(changer[1], action.change, 5e-5, action.link)})


def shunt_row(grid: Grid, name: str) -> int:
    ((table, row),) = find_member(grid, f"shunt:{name}").equipment
    if table != "shunts":
        raise CofailError(f"Shunt {name} regulates its own output, so it cannot be switched by hand.")
    return row


def has_steps(grid: Grid, shunt: str) -> bool:
    return bool(named_shunts(grid).steps[shunt_row(grid, shunt)])


def shunt_steps(grid: Grid, row: int) -> Floats:
    """Give the Mvar that each step of a shunt would add. A shunt with no steps is either on or off."""
    shunts = named_shunts(grid)
    return np.array(shunts.steps[row] or sorted({0.0, shunts.susceptance[row]})) - shunts.susceptance[row]


def with_shunt(grid: Grid, action: SwitchShunt) -> Grid:
    steps = shunt_steps(grid, row := shunt_row(grid, action.shunt))
    change, shunts = steps[_step(steps, action.change, 5e-2, f"shunt {action.shunt}", " Mvar").step], named_shunts(grid)
    grid = adding(grid, shunts.node[[row]], susceptance=np.array([change]))
    if len(grid.network.shunts):
        shunts = shunts.setting(row, susceptance=shunts.susceptance[row] + change)
        grid = replace(grid, network=replace(grid.network, shunts=shunts))
    return replace(grid, operating_point=grid.operating_point.changed())


def holding(grid: Grid, node: int) -> Ints:
    """List the generators that hold the voltage of a node."""
    return np.flatnonzero((grid.generators.held_node == node) & np.isfinite(grid.point.generators.setpoint))


def with_voltages(grid: Grid, actions: list[SetVoltage]) -> Grid:
    setpoint, point = grid.point.generators.setpoint.copy(), grid.operating_point
    for action in actions:
        if not len(units := holding(grid, find_node(grid, action.node))):
            raise CofailError(f"No generator holds the voltage of {grid.words.node} {action.node}.")
        if not 0.5 <= action.setpoint <= 1.5:
            raise CofailError(f"A voltage set point must lie between 0.5 and 1.5 p.u., not at {action.setpoint:g}.")
        setpoint[units] = action.setpoint
    states = point.generators.setting(grid.network.in_service.generator_rows, setpoint=setpoint)
    return replace(grid, operating_point=replace(point, generators=states).changed())


def with_hvdc(grid: Grid, action: SetHvdc) -> Grid:
    (row, added), lines = hvdc_change(grid, action), grid.network.hvdc
    sent, received = np.add(hvdc_power(grid, row), added.real * [-1, 1]).tolist()
    least, most = -lines.most_backward[row], lines.most_forward[row]
    if not least - 1e-6 <= sent <= most + 1e-6:
        raise CofailError(f"HVDC line {action.line} can send from {least + 0:g} to {most:g} MW, and not {sent:g} MW.")
    grid = adding(grid, np.array([lines.start[row], lines.end[row]]), transfer=added.real, reactive_load=-added.imag)
    drawn = np.array([lines.start_reactive[row], lines.end_reactive[row]]) - added.imag
    lines = lines.setting(row, sent=sent, received=received, start_reactive=drawn[0], end_reactive=drawn[1])
    return replace(grid, network=replace(grid.network, hvdc=lines), operating_point=grid.operating_point.changed())


def _step(steps: Floats, wanted: float, tolerance: float, name: str, unit: str = "") -> Move:
    nearest = np.argsort(np.abs(steps - wanted), kind="stable")
    if abs(steps[nearest[0]] - wanted) > tolerance:
        others = " and ".join(f"{step:+.6g}{unit}" for step in sorted(steps[nearest[:2]]))
        raise CofailError(f"No step of {name} changes it by {wanted:+g}{unit}. The nearest steps give {others}.")
    return Move(int(nearest[0]), 0.0)
