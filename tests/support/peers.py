"""Solve single outages with pypowsybl and with pandapower, their controls on, and compare cofail with them.

The peers have no rule like cofail's for the MW that an outage leaves over or lacking. So each peer gets cofail's
rebalancing as further loads, and cofail's reference as its slack. All else is the peer's own.
"""

import copy
import math
import warnings
from dataclasses import dataclass

import numpy as np

from cofail.model.contingency import find_contingency
from cofail.powerflow.ac.solver import ac_solver

VOLTAGE, LOADING = 0.001, 0.002

COLLAPSED = "the peer has a voltage below 0.5 p.u., which cofail reports as no solution"
LAWLESS = "the peer leaves a unit beyond a reactive limit, or at a limit on the wrong side of its set point"
"""PowSyBl never limits the last unit that holds a voltage. pandapower limits no slack, and releases no unit."""


def is_lawful(mvar, least, most, offset):
    """`offset` is each regulating unit's voltage less its set point."""
    mvar, least, most, offset = (np.asarray(part, dtype=float) for part in (mvar, least, most, offset))
    is_beyond = (mvar > most + 0.01) | (mvar < least - 0.01)
    return not (is_beyond | ((offset > 1e-4) & (mvar > least + 0.01)) | ((offset < -1e-4) & (mvar < most - 0.01))).any()


@dataclass
class Outage:
    """What cofail found, and what a peer has to be told. The arrays are by node or by link."""

    name: str
    vm: np.ndarray | None
    loading: np.ndarray | None
    added: np.ndarray
    """The MVA that the rebalancing injects."""
    reference: int
    compared: np.ndarray
    """The nodes of the largest island that has a voltage."""


def outages(grid, names=None):
    """Give the base case under the name '', and the outage of each link and of each generator."""
    solver, units = ac_solver(grid), grid.point.generators
    names = ["", *grid.link_ids, *(f"gen:{unit}" for unit in grid.generator_ids)] if names is None else names
    contingencies, given = (
        [find_contingency(grid, [name] if name else []) for name in names],
        solver.scheduler.as_given(),
    )
    for name, contingency, solution in zip(names, contingencies, solver.solve_each(contingencies), strict=True):
        nodes = solver.route.through(contingency).case(contingency).schedule.nodes
        if nodes.dead.all():
            continue
        added = nodes.power - given.power
        for unit in contingency.generators:
            fixed = units.reactive_output[unit] * np.isnan(units.setpoint[unit])
            added[grid.generators.node[unit]] += units.output[unit] + 1j * fixed
        if solution is not None and nodes.spread is not None:
            losses = np.bincount(nodes.island[grid.links.start], (solution.power_from + solution.power_to)[0].real)
            vm = np.abs(solution.voltage[0])
            current, impedance = solver.scheduler._dependent.real * nodes.served
            drawn = (
                (grid.nodes.conductance + grid.nodes.ac_conductance) * vm**2
                + current * (vm - 1)
                + impedance * (vm**2 - 1)
            )
            needed = np.bincount(nodes.island, drawn - nodes.power.real)
            needed[: len(losses)] += losses
            added += nodes.spread.added(needed)
        compared = nodes.island == np.bincount(nodes.island, ~nodes.dead).argmax()
        results = (np.abs(solution.voltage[0]), solution.sizes()[0] / grid.ratings) if solution else (None, None)
        yield Outage(name, *results, added * compared, int(np.flatnonzero(nodes.reference & compared)[0]), compared)


def differences(grid, solve, names=None):
    """Count the outages that the peer solves, and describe by name those in which cofail differs.

    An outage is described as `LAWLESS` if a unit in the peer's own solution breaks the rules of regulation.

    `solve` takes an `Outage`, and gives voltages by node id and loadings by link id and whether all units
    keep those rules. It gives None if it finds no solution.
    """
    n_solved, differing = 0, {}
    for outage in outages(grid, names):
        with warnings.catch_warnings(action="ignore"):
            theirs = solve(outage)
        if theirs is None:
            continue
        n_solved += 1
        if outage.vm is None:
            lowest = np.nanmin([vm for vm in theirs[0].values() if vm])
            differing[outage.name] = (COLLAPSED if lowest < 0.5 else "no solution") if theirs[2] else LAWLESS
            continue
        vm = np.array([theirs[0].get(name, math.nan) for name in grid.node_ids])
        loading = np.array([theirs[1].get(name, math.nan) for name in grid.link_ids])
        assert np.isfinite(vm[outage.compared]).sum() > 0
        gaps = (
            np.nanmax(np.abs(vm - outage.vm)[outage.compared]),
            np.nanmax(np.abs(loading - outage.loading)[outage.compared[grid.links.start]], initial=0),
        )
        if gaps[0] > VOLTAGE or gaps[1] > LOADING:
            differing[outage.name] = f"{gaps[0]:.4f} p.u., {100 * gaps[1]:.2f} points" if theirs[2] else LAWLESS
    return n_solved, differing


def powsybl_parameters(slack=None, **options):
    import pypowsybl as pp

    provider = {
        "newtonRaphsonConvEpsPerEq": "1e-8",
        "reactiveLimitsMaxPqPvSwitch": "10",
        "maxOuterLoopIterations": "60",
    }
    provider |= {"slackBusSelectionMode": "NAME", "slackBusesIds": slack} if slack else {}
    options = {"distributed_slack": False, "read_slack_bus": not slack, "write_slack_bus": not slack} | options
    return pp.loadflow.Parameters(
        voltage_init_mode=pp.loadflow.VoltageInitMode.DC_VALUES,
        component_mode=pp.loadflow.ComponentMode.ALL_CONNECTED,
        provider_parameters=provider,
        **options,
    )


def powsybl(network, grid, **options):
    """Make the `solve` of a pypowsybl network that was saved as XIIDM."""
    import pypowsybl as pp

    from support.powsybl import as_solved

    with warnings.catch_warnings(action="ignore"):
        nominal, first = network.get_voltage_levels()["nominal_v"], network.get_working_variant_id()
        buses, limits = network.get_bus_breaker_view_buses(), network.get_loading_limits().reset_index()
        legs, ties = network.get_3_windings_transformers().index, network.get_tie_lines()
        switches = network.get_switches().index
        as_solved(network)
    limits = limits[(limits["acceptable_duration"] == -1) & (limits["type"] == "CURRENT")]

    def solve(outage):
        network.clone_variant(first, "outage")
        network.set_working_variant("outage")
        try:
            return solved(outage)
        finally:
            network.set_working_variant(first)
            network.remove_variant("outage")

    def solved(outage):
        element, _, leg = outage.name.removeprefix("gen:").rpartition(":")
        if element in legs:
            network.update_3_windings_transformers(id=element, **{f"connected{leg}": False})
        elif outage.name in switches:
            network.open_switch(outage.name)
        elif outage.name and not _disconnect(network, outage.name.removeprefix("gen:").removeprefix("hvdc:")):
            return None
        view = network.get_bus_breaker_view_buses()["bus_id"]
        extra = {}
        for node in np.flatnonzero(np.abs(outage.added) > 1e-9):
            if bus := view.get(grid.node_ids[node]):
                extra[bus] = extra.get(bus, 0) - outage.added[node]
        if extra:
            powers = np.array(list(extra.values()))
            network.update_buses(id=list(extra), fictitious_p0=powers.real, fictitious_q0=powers.imag)
        slack = view[grid.node_ids[outage.reference]]
        results = pp.loadflow.run_ac(network, powsybl_parameters(slack, **options))
        if not any(r.status.name == "CONVERGED" and r.reference_bus_id == slack for r in results):
            return None
        vm = network.get_bus_breaker_view_buses()["v_mag"] / buses["voltage_level_id"].map(nominal)
        currents = {(name, "NONE"): i for name, i in network.get_boundary_lines()["i"].items()}
        for table in (
            network.get_lines(),
            network.get_2_windings_transformers(),
            network.get_3_windings_transformers(),
        ):
            for k, side in enumerate(("ONE", "TWO", "THREE"), 1):
                currents |= {(name, side): i for name, i in table.get(f"i{k}", {}).items()}
        halves = {
            half: name for name, row in ties.iterrows() for half in row[["boundary_line1_id", "boundary_line2_id"]]
        }
        loading = {}
        for name, side, limit in limits[["element_id", "side", "value"]].itertuples(index=False):
            link = f"{name}:{('ONE', 'TWO', 'THREE').index(side) + 1}" if name in legs else halves.get(name, name)
            loading[link] = np.fmax(loading.get(link, math.nan), currents.get((name, side), math.nan) / limit)
        units = network.get_generators(all_attributes=True).query("regulating and connected")
        held = units["regulated_bus_breaker_bus_id"]
        target = units["regulation_value"].fillna(units["local_target_v"]) / held.map(buses["voltage_level_id"]).map(
            nominal
        )
        bounds = (units[f"{side}_q_at_target_p"] for side in ("min", "max"))
        return vm.to_dict(), loading, is_lawful(-units["q"], *bounds, held.map(vm) - target)

    return solve


def _disconnect(network, name):
    """Open the element at all its ends. In a node-breaker network, that may need disconnectors too."""
    import pypowsybl as pp

    try:
        return network.disconnect(name, operate_disconnectors=True, operate_fictitious=True)
    except pp.PyPowsyblError:
        return False


def named(net):
    """Give each branch and each generator of a pandapower network a name that says where it stands."""
    for table in ("line", "trafo", "trafo3w", "impedance", "switch", "gen", "sgen", "ext_grid"):
        net[table]["name"] = [f"{table} {index}" for index in net[table].index]
    return net


def pandapower(net, grid, **options):
    """Make the `solve` of a pandapower network that is `named`."""
    import pandapower as pp

    lifted = ac_solver(grid).scheduler.lifted[grid.generators.external].any()

    def solve(outage):
        case = copy.deepcopy(net)
        if outage.name:
            table, _, rest = outage.name.removeprefix("gen:").partition(" ")
            index, _, side = rest.partition(":")
            if side:
                pp.create_switch(case, case.trafo3w.at[int(index), f"{side}_bus"], int(index), "t3", closed=False)
            else:
                case[table].loc[int(index), "closed" if table == "switch" else "in_service"] = False
        if len(nodes := [k for k in np.flatnonzero(np.abs(outage.added) > 1e-9) if grid.node_ids[k].isdigit()]):
            pp.create_sgens(
                case, [int(grid.node_ids[k]) for k in nodes], outage.added[nodes].real, outage.added[nodes].imag
            )
        if not grid.nodes.reference[outage.reference]:
            case.gen["slack"] = case.gen["in_service"] & (case.gen["bus"] == int(grid.node_ids[outage.reference]))
        try:
            pp.runpp(
                case,
                enforce_q_lims=True,
                init="flat" if len(net.ssc) else "dc",
                calculate_voltage_angles=True,
                numba=False,
                max_iteration=30,
                **options,
            )
        except (pp.LoadflowNotConverged, UserWarning):
            return None
        loading = {
            f"{table} {index}": value / 100
            for table in ("line", "trafo")
            for index, value in case[f"res_{table}"]["loading_percent"].items()
        }
        lawful = True
        for table in ("gen", "ext_grid"):
            units = case[table].query("in_service")
            bounds = (units.get(f"{side}_q_mvar", math.nan) for side in ("min", "max"))
            offset = units["bus"].map(case.res_bus["vm_pu"]) - units["vm_pu"]
            if table == "gen" or not lifted:
                lawful &= is_lawful(case[f"res_{table}"]["q_mvar"][units.index], *bounds, offset)
        return {str(bus): vm for bus, vm in case.res_bus["vm_pu"].items()}, loading, lawful

    return solve
