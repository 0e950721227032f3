"""An AC power flow by Newton's method: dense, slow, with no reactive limits, and sharing no code with cofail's."""

from dataclasses import dataclass

import networkx as nx
import numpy as np


@dataclass
class Solution:
    """In p.u., degrees, MW and Mvar. Power counts into the link at each end."""

    vm: np.ndarray
    va: np.ndarray
    p_from: np.ndarray
    q_from: np.ndarray
    p_to: np.ndarray
    q_to: np.ndarray


def solve(grid, failed=()):
    """`failed` holds positions of links, which must leave every island whole. The flow of an ideal tie is NaN."""
    nodes, links, point, units = grid.nodes, grid.links, grid.point, grid.point.generators
    live = ~np.isin(np.arange(len(links)), failed)
    impedance = links.resistance + 1j * links.reactance
    is_tie = live & (impedance == 0)
    joined = nx.empty_graph(len(nodes))
    joined.add_edges_from(zip(links.start[is_tie].tolist(), links.end[is_tie].tolist(), strict=True))
    bus = np.zeros(len(nodes), int)
    for number, members in enumerate(nx.connected_components(joined)):
        bus[list(members)] = number
    wards = np.flatnonzero(np.isfinite(nodes.ward_voltage))
    sources = bus.max() + 1 + np.arange(len(wards))
    n, start, end, at = bus.max() + 1 + len(wards), bus[links.start], bus[links.end], bus[grid.generators.node]

    # Admittances are in MVA at 1 p.u.
    base, tap = links.base_mva * live, links.tap * np.exp(1j * point.links.shift)
    series, half = base / np.where(impedance == 0, np.inf, impedance), 0.5j * base * links.charging
    y_ff = (series + half) / links.tap**2 + base * (links.start_conductance + 1j * links.start_susceptance)
    y_tt = series + half + base * (links.end_conductance + 1j * links.end_susceptance)
    y_ft, y_tf = -series / tap.conj(), -series / tap
    y, wanted = np.zeros((n, n), complex), np.zeros(n, complex)
    for rows, columns, values in ((start, start, y_ff), (start, end, y_ft), (end, start, y_tf), (end, end, y_tt)):
        np.add.at(y, (rows, columns), values)
    np.add.at(y, (bus, bus), nodes.conductance + nodes.ac_conductance + 1j * nodes.susceptance)
    for ward, source in zip(wards, sources, strict=True):
        admittance = 100 / complex(nodes.ward_resistance[ward], nodes.ward_reactance[ward])
        y[np.ix_([bus[ward], source], [bus[ward], source])] += admittance * np.array([[1, -1], [-1, 1]])
    np.add.at(wanted, bus, point.nodes.transfer - point.nodes.load - 1j * point.nodes.reactive_load)
    np.add.at(wanted, at, units.output + 1j * units.reactive_output)

    vm, va, regulating = np.ones(n), np.zeros(n), np.isfinite(units.setpoint)
    vm[bus] = np.nan_to_num(point.nodes.voltage, nan=1)
    others = grid.network.in_service.compensators
    feeding = np.concatenate([bus[others.node], at[regulating]])
    held = bus[np.concatenate([others.held_node, grid.generators.held_node[regulating]])]
    vm[held] = np.concatenate([others.setpoint, units.setpoint[regulating]])
    va[bus[nodes.reference]], vm[sources] = point.nodes.angle[nodes.reference], nodes.ward_voltage[wards]
    free = np.setdiff1d(np.arange(n), bus[nodes.reference])
    fixed = [*sources, *np.setdiff1d(bus[nodes.reference], feeding)]
    pq, loose = (np.setdiff1d(np.arange(n), [*part, *fixed]) for part in (feeding, held))
    # Start from the DC angles, since a transformer may turn the phase by 150°.
    incidence, b = np.eye(n)[start] - np.eye(n)[end], np.abs(series) * np.where(links.reactance < 0, -1, 1)
    laplacian = (incidence.T * b) @ incidence
    driving = wanted.real + incidence.T @ (b * point.links.shift) - laplacian @ va
    wired = np.setdiff1d(free, sources)
    va[wired] = np.linalg.solve(laplacian[np.ix_(wired, wired)], driving[wired])
    va[sources] = va[bus[wards]]
    for _ in range(40):
        v = vm * np.exp(1j * va)
        power = v * (y @ v).conj()
        mismatch = np.concatenate([(power - wanted).real[free], (power - wanted).imag[pq]])
        if np.abs(mismatch).max(initial=0) < 1e-6:
            s_from = v[start] * (y_ff * v[start] + y_ft * v[end]).conj() * np.where(is_tie, np.nan, 1)
            s_to = v[end] * (y_tf * v[start] + y_tt * v[end]).conj() * np.where(is_tie, np.nan, 1)
            return Solution(vm[bus], np.degrees(va[bus]), s_from.real, s_from.imag, s_to.real, s_to.imag)
        terms = v[:, None] * (y * v).conj()
        by_angle, by_size = 1j * (np.diag(power) - terms), (np.diag(power) + terms) / vm
        jacobian = np.hstack([by_angle[:, free], by_size[:, loose]])
        step = np.linalg.solve(np.vstack([jacobian.real[free], jacobian.imag[pq]]), mismatch)
        va[free] -= step[: len(free)]
        vm[loose] -= step[len(free) :]
    raise ArithmeticError("Newton's method did not converge.")
