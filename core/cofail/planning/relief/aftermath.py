"""The AC case that a contingency leaves, on which an operator's actions are tried."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cofail.arrays import Floats, Ints, sums
from cofail.model.action import Action, MoveGenerator, SetHvdc, ShedLoad, SwitchOff
from cofail.model.alteration import added_power
from cofail.model.contingency import Contingency, find_generator
from cofail.model.grid import Grid
from cofail.model.names import find_links, find_node
from cofail.powerflow.ac.circuit import BASE_MVA, Circuit
from cofail.powerflow.ac.controls.slack import Spread
from cofail.powerflow.ac.kernel.compiler import compiled
from cofail.powerflow.ac.kernel.pattern import Patterns
from cofail.powerflow.ac.kernel.run import Cases
from cofail.powerflow.ac.newton import TOLERANCE
from cofail.powerflow.ac.route import Route
from cofail.powerflow.ac.schedule import NodeSchedule
from cofail.powerflow.ac.sizes import rated_sizes
from cofail.powerflow.ac.solutions import AcCase, Solutions, solutions_of
from cofail.powerflow.ac.solver import ac_solver
from cofail.powerflow.actions import apply

_QUICKLY_ORDERED = 1000
"""Ordering a new circuit of more nodes for the kernel takes longer than a few plain solves, unless these fail."""


@dataclass(frozen=True, eq=False)
class Remedied:
    """A case after some actions. Its grid has any second busbar and any link that was switched on."""

    route: Route
    case: AcCase

    @property
    def grid(self) -> Grid:
        return self.route.grid

    @cached_property
    def solution(self) -> Solutions | None:
        solution = self.route.by_newton(0, self.case, TOLERANCE / 50)
        return self.route.adjusted(solution, self.case, TOLERANCE / 50) if solution and self.route.adjusts else solution

    @cached_property
    def is_stable(self) -> bool:
        """False for a solution in which a unit stands at a reactive limit although it could hold its set point.

        That lies beyond the point of collapse, where actions have the opposite of their usual effect.
        """
        if self.solution is None:
            return False
        (voltage, state), regulation = self.solution.by_bus, self.case.schedule.regulation
        offset = state[0, regulation.buses] * (np.abs(voltage[0, regulation.held]) - regulation.setpoint)
        return not (offset[(regulation.most > regulation.least) & (voltage[0, regulation.held] != 0)] > 1e-4).any()

    @cached_property
    def slack(self) -> Floats:
        """By node: the MW that the reference of its bus supplies beyond its schedule."""
        assert self.solution
        circuit, schedule, voltage = self.route.circuit, self.case.schedule, self.solution.by_bus[0][0]
        needed = -schedule.gap(voltage, voltage * (circuit.admittance(self.case.links) @ voltage).conj()).real
        if spread := schedule.spread:
            needed -= spread.added(spread.total(needed))
        return BASE_MVA * (needed * schedule.reference * ~schedule.dead)[circuit.bus]

    def without(self, link: int) -> "Remedied":
        """Take out one more link, whose outage must split nothing."""
        route, links = self.route, (*self.case.links, link)
        if not route.circuit.is_tie[link]:
            return Remedied(route, replace(self.case, links=links))
        route = route.on(self.grid, Circuit(self.grid, [k for k in links if route.circuit.is_tie[k]]))
        return Remedied(route, AcCase(links, route.scheduler.by_bus(self.case.schedule.nodes)))

    def without_each(self, links: Ints) -> Iterator[Solutions]:
        """Solve `without` each of these links. The `cases` are the links, and one with no solution is left out."""
        route, case, is_done = self.route, self.case, np.zeros(len(self.grid.links), dtype=bool)
        quick = links[~route.circuit.is_tie[links] & (not route.adjusts)]
        if len(quick):
            out = np.column_stack([np.tile(np.array(case.links, np.intp), (len(quick), 1)), quick])
            starts, same = out.shape[1] * np.arange(len(quick) + 1), np.zeros(len(quick), np.intp)
            cases = Cases(starts, out.ravel(), [route.kernel.schedule(case.schedule)], same, TOLERANCE)
            for solved, voltage, state in route.kernel.run(cases, *route.start):
                is_done[quick[solved]] = True
                each = [replace(case, links=tuple(row)) for row in out[solved].tolist()]
                yield solutions_of(route.scheduler, quick[solved], (voltage, state), each, route.measure)
        thorough = Remedied(replace(route, iteration="kernel"), case) if route.iteration == "hasty" else self
        for link in links[~is_done[links]].tolist():
            if solution := thorough.without(link).solution:
                yield replace(solution, cases=np.array([link]))


class Aftermath:
    """The contingency is rebalanced once, and the actions follow. Each solve starts from the base case."""

    def __init__(self, grid: Grid, contingency: Contingency, q_limits: bool = True) -> None:
        route = ac_solver(grid, q_limits).route.through(contingency)
        self._route = replace(route, iteration="checked" if compiled() else "plain")
        self._case, self._other_patterns = route.case(contingency), Patterns()

    @property
    def lost_load(self) -> float:
        """The load that is lost whether or not a solution is found."""
        return self._case.schedule.nodes.lost_load

    @cached_property
    def outputs(self) -> Floats:
        """The MW of each generator once the contingency is rebalanced, before any change in the losses."""
        grid, nodes = self._route.grid, self._case.schedule.nodes
        units, at, n = grid.point.generators, grid.generators.node, len(grid.nodes)
        output = units.output * nodes.running
        supplied = nodes.power.real + grid.point.nodes.load * nodes.served - grid.point.nodes.transfer
        change = (supplied - sums(at, output, n))[at]
        weights = (np.fmax(np.where(change > 0, units.maximum - output, output), 0) + 1e-9) * nodes.running
        return output + change * weights / np.maximum(sums(at, weights, n)[at], 1e-300)

    def rebalanced_as(self, damaged: Grid, outputs: Floats) -> "Aftermath | None":
        """Give the case with these MW of each generator, and the loads of this grid. None if it is much the same."""
        grid, nodes = self._route.grid, self._case.schedule.nodes
        if self._case.schedule is self._route.schedule:
            return None
        kept, totals = (
            grid.network.in_service.node_rows.searchsorted(damaged.network.in_service.node_rows),
            grid.point.nodes,
        )
        load = sums(kept, damaged.point.nodes.load, len(grid.nodes))
        served = np.divide(load, totals.load, out=nodes.served.copy(), where=(totals.load > 0) & ~nodes.dead)
        added = sums(grid.generators.node, outputs - self.outputs, len(grid.nodes)) * ~nodes.dead
        added = added + (totals.load + 1j * totals.reactive_load) * (nodes.served - served)
        if np.abs(added[~nodes.reference]).sum() < 1:
            return None
        other, nodes = copy(self), replace(nodes, power=nodes.power + added, served=served)
        vars(other).pop("_untouched", None)
        other.outputs, other._case = outputs, replace(self._case, schedule=self._route.scheduler.by_bus(nodes))
        return other

    def after(self, actions: Sequence[Action]) -> Remedied:
        """Take the actions of a plan. None of them may join or split islands."""
        return self._after(actions) if actions else self._untouched

    @cached_property
    def _untouched(self) -> Remedied:
        return self._after([])

    def _after(self, actions: Sequence[Action]) -> Remedied:
        route, before = self._route, self._route.grid
        grid = apply(before, [a for a in actions if not isinstance(a, SwitchOff | MoveGenerator | ShedLoad | SetHvdc)])
        kept = np.searchsorted(grid.network.in_service.link_rows, before.network.in_service.link_rows)
        opened = find_links(grid, [action.link for action in actions if isinstance(action, SwitchOff)])
        links, nodes = (*kept[list(self._case.links)].tolist(), *opened), self._case.schedule.nodes
        if len(grid.nodes) > len(before.nodes):
            parent = self._parents(grid, kept)
            places = np.concatenate([parent, np.arange(len(before.nodes), len(route.voltage))])
            route = replace(route, voltage=route.voltage[places], state=route.state[places])
            nodes = self._divided(grid, parent)
        if len(grid.nodes) + len(grid.links) > len(before.nodes) + len(before.links):
            route = replace(route, measure=rated_sizes(grid, grid.in_force.rating_set), patterns=self._other_patterns)
            if len(grid.nodes) > _QUICKLY_ORDERED and self._untouched.solution:
                route = replace(route, iteration="plain")
        if actions and route.iteration == "checked":  # a trial that is hard to solve is no good plan
            route = replace(route, iteration="hasty")
        circuit = route.circuit
        if (
            grid.network is not before.network
            or (grid.shift != before.shift).any()
            or circuit.is_tie[list(opened)].any()
        ):
            circuit = Circuit(grid, links)
        scheduler = (
            route.scheduler if circuit is route.circuit and grid is before else route.scheduler.on(grid, circuit)
        )
        schedule = scheduler.by_bus(self._moved(grid, nodes, actions))
        # A route blacks out no island of a case that has the route's own nodes, since it takes that for the base case.
        own = replace(schedule, nodes=replace(schedule.nodes))
        return Remedied(replace(route, scheduler=scheduler, schedule=own), AcCase(links, schedule))

    def _parents(self, grid: Grid, kept: Ints) -> Ints:
        """Give for each node of a grid with second busbars the node that it was a part of."""
        parent, links = np.arange(len(grid.nodes)), self._route.grid.links
        parent[grid.links.start[kept]], parent[grid.links.end[kept]] = links.start, links.end
        return parent

    def _divided(self, grid: Grid, parent: Ints) -> NodeSchedule:
        """Give each second busbar the power of the generators and the loads that have moved to it."""
        old, at, units, n = self._case.schedule.nodes, grid.generators.node, grid.point.generators, len(grid.nodes)
        is_new, served = np.arange(n) >= len(old.power), old.served[parent]
        fixed = np.where(np.isnan(units.setpoint) & old.running, units.reactive_output, 0)
        own = sums(at, self.outputs, n) + 1j * sums(at, fixed, n)
        own -= (grid.point.nodes.load + 1j * grid.point.nodes.reactive_load) * served

        def parted(whole: np.ndarray, part: np.ndarray) -> np.ndarray:
            values = np.where(is_new, part, whole[parent])
            np.subtract.at(values, parent[is_new], part[is_new])
            return values

        holds = sums(at, old.running & np.isfinite(units.setpoint), n) > 0
        reference = parted(1.0 * old.reference, 1.0 * (old.reference[parent] & holds & ~holds[parent])) > 0
        spread = old.spread
        if spread is not None:
            room = sums(at, np.fmax(units.maximum - self.outputs, 0) * old.running, n)
            spread = Spread(
                spread.island[parent],
                parted(spread.headroom, np.minimum(room, spread.headroom[parent])),
                parted(spread.output, np.clip(sums(at, self.outputs, n), 0, spread.output[parent])),
            )
        return replace(
            old,
            power=parted(old.power, own * ~old.dead[parent]),
            reference=reference,
            island=old.island[parent],
            dead=old.dead[parent],
            unlimited=old.unlimited[parent],
            served=served,
            spread=spread,
        )

    def _moved(self, grid: Grid, nodes: NodeSchedule, actions: Sequence[Action]) -> NodeSchedule:
        """A generator that is raised has less headroom for the losses. Shed load no longer follows the voltage."""
        added, raised, served = added_power(grid, actions), np.zeros(len(grid.nodes)), nodes.served.copy()
        nodes = self._shut_down(grid, nodes, [a for a in actions if isinstance(a, MoveGenerator) and a.shuts_down])
        for action in actions:
            if isinstance(action, MoveGenerator):
                raised[grid.generators.node[find_generator(grid, action.generator)]] += action.change
            elif isinstance(action, ShedLoad) and (load := grid.point.nodes.load[node := find_node(grid, action.node)]):
                served[node] = max(served[node] - action.power / load, 0)
        if spread := nodes.spread:
            headroom, output = np.maximum([spread.headroom - raised.clip(0), spread.output + raised.clip(max=0)], 0)
            spread = Spread(spread.island, headroom, output)
        return replace(nodes, power=nodes.power + added * ~nodes.dead, served=served, spread=spread)

    def _shut_down(self, grid: Grid, nodes: NodeSchedule, moves: Sequence[MoveGenerator]) -> NodeSchedule:
        """Take away all that these generators give beyond the MW of their moves, which are those of the DC model."""
        if not moves:
            return nodes
        off, units, n = [find_generator(grid, move.generator) for move in moves], grid.point.generators, len(grid.nodes)
        at, running, spread = grid.generators.node[off], nodes.running.copy(), nodes.spread
        running[off] = False
        left = sums(at, self.outputs[off] + [move.change for move in moves], n)
        fixed = sums(at, np.where(np.isnan(units.setpoint), units.reactive_output, 0)[off], n)
        if spread:
            room = sums(at, np.fmax(units.maximum - self.outputs, 0)[off], n)
            spread = Spread(spread.island, spread.headroom - room, spread.output - left)
        return replace(nodes, power=nodes.power - (left + 1j * fixed) * ~nodes.dead, running=running, spread=spread)
