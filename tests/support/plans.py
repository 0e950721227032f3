"""Carry out a plan on MATPOWER's tables and solve it with pypowsybl. None of cofail's actions or solvers take part."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import savemat

from support import oracle


@dataclass
class Solved:
    """By the id of each link and bus that is connected to the largest island."""

    loading: dict
    vm: dict


def _tables(grid):
    nodes, links, units, point = grid.nodes, grid.links, grid.generators, grid.point
    bus, gen, branch = np.zeros((len(nodes), 13)), np.zeros((len(units), 21)), np.zeros((len(links), 13))
    bus[:, 0], bus[:, 1], bus[:, [6, 10]], bus[:, 11:] = 1 + np.arange(len(nodes)), 1 + 2 * nodes.reference, 1, (2, 0.5)
    drawn = point.nodes.load - point.nodes.transfer, point.nodes.reactive_load, nodes.conductance, nodes.susceptance
    bus[:, 2:6], bus[:, 9] = np.transpose(drawn), 100
    bus[:, 7], bus[:, 8] = np.nan_to_num(point.nodes.voltage, nan=1), np.degrees(point.nodes.angle)
    states, mvar = point.generators, np.clip([units.max_reactive, units.min_reactive], -9999, 9999)
    gen[:, :6] = np.transpose([units.node + 1, states.output, states.reactive_output, *mvar, states.setpoint])
    gen[:, 6:10] = 100, 1, 9999, 0
    scale = 100 / links.base_mva
    branch[:, :4] = np.transpose([links.start + 1, links.end + 1, links.resistance * scale, links.reactance * scale])
    branch[:, 4], branch[:, 8], branch[:, 9] = links.charging / scale, links.tap, np.degrees(grid.shift)
    branch[:, 10:] = 1, -360, 360
    return bus, gen, branch


def solved_by_powsybl(grid, failed=(), plan=None):
    """`failed` are links. Give None where there is no solution."""
    import pypowsybl as pp

    (bus, gen, branch), names = _tables(grid), list(grid.node_ids)
    link, unit = grid.link_ids.index, grid.generator_ids.index
    out = [link(name) for name in failed]
    if len(grid.links) > 1000:  # the dense oracle is too slow, and needed only where the outage splits the grid
        needs_balance = len(oracle.islands_of(grid, out)) > len(oracle.islands_of(grid))
    else:
        needs_balance = bool(out)
    if needs_balance:
        bus[:, 2] -= oracle.after(grid, out).injection - oracle.solve(grid).injection
    if plan:
        for node, moved in plan.splits.items():
            old, new = names.index(node), len(bus)
            bus = np.vstack([bus, bus[old]])
            bus[new, :6] = new + 1, 1, 0, 0, 0, 0
            names.append(f"{node}b")
            for name in moved:
                if name.startswith("gen:"):
                    gen[unit(name[4:]), 0] = new + 1
                elif name.startswith("load:"):
                    bus[new, 2:4] = grid.point.nodes.load[old], grid.point.nodes.reactive_load[old]
                    bus[old, 2:4] -= bus[new, 2:4]
                else:
                    branch[link(name), int(branch[link(name), 1] == old + 1)] = new + 1
        out += map(link, plan.open)
        _move(grid, plan, names, bus, gen, branch)
    branch[out, 10] = 0
    holding = gen[np.isfinite(gen[:, 5]), 0].astype(int) - 1
    bus[holding, 1], gen[:, 5] = np.maximum(bus[holding, 1], 2), np.nan_to_num(gen[:, 5])
    with tempfile.TemporaryDirectory() as folder:
        case = {"version": "2", "baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch}
        savemat(Path(folder, "case.mat"), {"mpc": case})
        network = pp.network.load(Path(folder, "case.mat"))
    more = {"generatorsWithZeroMwTargetAreNotStarted": "false", "newtonRaphsonConvEpsPerEq": "1e-7"}
    more |= {"reactiveRangeCheckMode": "TARGET_P", "maxOuterLoopIterations": "50"}
    start = pp.loadflow.VoltageInitMode.PREVIOUS_VALUES
    options = pp.loadflow.Parameters(voltage_init_mode=start, distributed_slack=False, provider_parameters=more)
    if pp.loadflow.run_ac(network, options)[0].status.name != "CONVERGED":
        return None
    buses = network.get_bus_breaker_view_buses().loc[[f"BUS-{k + 1}" for k in range(len(bus))]]
    nominal = network.get_voltage_levels().nominal_v[buses.voltage_level_id].to_numpy()
    voltage = buses.v_mag.to_numpy() / nominal * np.exp(1j * np.radians(buses.v_angle.to_numpy()))
    near, far = (voltage[branch[:, k].astype(int) - 1] for k in (0, 1))
    near = near / (branch[:, 8] * np.exp(1j * np.radians(branch[:, 9])))
    current, half = (near - far) / (branch[:, 2] + 1j * branch[:, 3]), 0.5j * branch[:, 4]
    sizes = 100 * np.maximum(abs(near * (current + half * near)), abs(far * (half * far - current))) * branch[:, 10]
    return Solved(*(
        {name: value for name, value in zip(keys, values, strict=True) if np.isfinite(value)}
        for keys, values in ((grid.link_ids, sizes / grid.ratings), (names, abs(voltage)))
    ))  # fmt: skip


def _move(grid, plan, names, bus, gen, branch):
    lines = grid.network.hvdc
    for name, degrees in plan.shifts.items():
        branch[grid.link_ids.index(name), 9] += degrees
    for name, share in plan.taps.items():
        branch[grid.link_ids.index(name), 8] *= 1 + share
    for name, change in plan.hvdc.items():
        bus[[lines.start[lines.ids.index(name)], lines.end[lines.ids.index(name)]], 2] += change, -change
    for name, setpoint in plan.setpoints.items():
        gen[(gen[:, 0] == names.index(name) + 1) & np.isfinite(gen[:, 5]), 5] = setpoint
    for name, change in plan.shunts.items():
        bus[names.index(name), 5] += change
    for name, change in plan.changes.items():
        gen[grid.generator_ids.index(name), 1] += change
    for name in plan.below_minimum:
        gen[grid.generator_ids.index(name), [1, 2, 3, 4, 5, 7]] = 0, 0, 0, 0, np.nan, 0
    for name, shed in plan.shed_at.items():
        load, reactive = (
            part[names.index(name.removesuffix("b"))]
            for part in (grid.point.nodes.load, grid.point.nodes.reactive_load)
        )
        bus[names.index(name), 2:4] -= shed, shed * reactive / load


def violations(grid, failed, plan, base):
    """List what pypowsybl finds new or worsened against its own base case, by the rules of a finding."""
    if (after := solved_by_powsybl(grid, failed, plan)) is None:
        return ["no solution"]
    found = [
        (name, round(loading, 4))
        for name, loading in after.loading.items()
        if loading > (base.loading[name] + 0.05 if base.loading[name] > 1 else 1 + 1e-6)
    ]
    for name, vm in after.vm.items():
        node, before = grid.node_ids.index(own := name.removesuffix("b")), base.vm[own]
        low, high = grid.nodes.min_voltage[node] - 1e-5, grid.nodes.max_voltage[node] + 1e-5
        if not (before - 0.01 if before < low else low) <= vm <= (before + 0.01 if before > high else high):
            found.append((name, round(vm, 4)))
    return found
