"""A plan of relief, as the user sees it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cofail.arrays import Floats, frozen, ranked
from cofail.model.action import (
    Action,
    MoveGenerator,
    MoveTap,
    SetHvdc,
    SetVoltage,
    ShedLoad,
    ShiftPhase,
    SplitBus,
    SwitchOff,
    SwitchOn,
    SwitchShunt,
    families_of,
)
from cofail.model.grid import OVERLOADED, Grid
from cofail.planning.relief.reference import Reference
from cofail.planning.relief.way import AcCheck, Trial
from cofail.security.operations import as_settings


@dataclass(frozen=True, eq=False)
class Plan:
    """One way to relieve an outage.

    Attributes
    ----------
    actions : tuple
        What to do, in order. The next attributes, as far as `shed_at`, sum these up.
    kind : str
        `switching`, `splitting`, `controls`, `generators`, `combined` or `shedding`.
    uses : tuple of str
        The kinds of action in the plan, by the names that `actions=` takes.
    open, close : tuple of str
        The links to switch off, and those to switch on.
    splits : mapping
        For each node to split, the elements that go to its second busbar.
    shifts, hvdc : mapping
        The degrees to add to each phase shifter, and the MW to add to each HVDC line.
    setpoints, shunts, taps : mapping
        The new voltage set point of each bus, the Mvar to add to each shunt, and the share to add to each ratio.
    changes : mapping
        The MW to add to each generator, by its id.
    up, down, shed : float
        The MW of generation raised and lowered, and of load shed.
    shed_at : mapping
        The load shed at each node.
    before : tuple
        For each action, the value that it changes, as the outage leaves it. It is None for switching.
    below_minimum : tuple of str
        The generators that the plan shuts down, because even their minimum output is too much. `changes` has their MW.
    cost : float or None
        What the changes add to the cost of an hour, where the file has costs.
    peak : float
        The highest DC loading afterwards, over every rated link, whether monitored or not.
    clears : bool
        Whether in DC no overload is left that the outage or the plan causes or worsens.
    remaining : tuple of str
        Every rated link that is overloaded afterwards in DC, the worst first. With `secure`, also each monitored link
        that one further outage would overload.
    holds_in_ac : bool or None
        Whether AC has a solution with no overload and no voltage violation that the outage or the plan causes or
        worsens. With `secure`, that includes each further outage. None where it was not checked.
    ac_peak : float or None
        The highest AC loading. None where it was not checked, or no AC solution was found.
    ac_overloads, ac_violations : mapping
        What keeps the plan from holding in AC, the worst first: the loading of each link, and the voltage of each bus.
    ac_voltages : int or None
        The number of those buses.
    ac_further : tuple of str
        With `secure`, the further outages that have a violation or no solution in AC.
    ac_blackout : bool
        Whether an island has no AC solution, so that it loses all its load.
    ac_references : tuple
        For each reference bus: its `generators`, their `output` in AC with the losses, and the `maximum` for that.
    exposes : tuple of str
        The links whose further outage is harmless without the plan, and with it causes an overload in DC or splits
        the grid. The worst come first. It is empty for a plan that is not enough.
    edits : mapping
        The outage and the plan as settings: `cofail.screen(grid, **plan.edits)` screens the grid that they leave.
    flows : ndarray
        The DC flows afterwards, in the order of `grid.link_ids`.
    ac_flows, ac_vm : ndarray or None
        The MVA of each link in AC, and the voltage of each bus. A second busbar comes last.

    Examples
    --------
    >>> plan = cofail.relieve(cofail.load("case39"), ["5-6", "6-7"]).plans[0]
    >>> plan.clears, len(plan.changes) <= 10
    (True, True)
    """

    actions: tuple[Action, ...]
    before: tuple[float | None, ...]
    below_minimum: tuple[str, ...]
    cost: float | None
    peak: float
    clears: bool
    remaining: tuple[str, ...]
    flows: Floats
    edits: Mapping[str, list[str]]
    exposes: tuple[str, ...]
    holds_in_ac: bool | None
    ac_peak: float | None = None
    ac_overloads: Mapping[str, float] = field(default_factory=dict)
    ac_violations: Mapping[str, float] = field(default_factory=dict)
    ac_further: tuple[str, ...] = ()
    ac_blackout: bool = False
    ac_references: tuple[Reference, ...] = ()
    ac_flows: Floats | None = None
    ac_vm: Floats | None = None

    @property
    def uses(self) -> tuple[str, ...]:
        return families_of(self.actions)

    @property
    def kind(self) -> str:
        if "shed" in self.uses:
            return "shedding"
        kinds = {_KINDS.get(family, "controls") for family in self.uses}
        return kinds.pop() if len(kinds) == 1 else "combined"

    @property
    def ac_voltages(self) -> int | None:
        return None if self.ac_peak is None else len(self.ac_violations)

    @property
    def close(self) -> tuple[str, ...]:
        return tuple(action.link for action in self.actions if isinstance(action, SwitchOn))

    @property
    def splits(self) -> Mapping[str, tuple[str, ...]]:
        return {action.node: action.moved for action in self.actions if isinstance(action, SplitBus)}

    @property
    def shifts(self) -> Mapping[str, float]:
        return {action.link: action.degrees for action in self.actions if isinstance(action, ShiftPhase)}

    @property
    def hvdc(self) -> Mapping[str, float]:
        return {action.line: action.change for action in self.actions if isinstance(action, SetHvdc)}

    @property
    def setpoints(self) -> Mapping[str, float]:
        return {action.node: action.setpoint for action in self.actions if isinstance(action, SetVoltage)}

    @property
    def shunts(self) -> Mapping[str, float]:
        return {action.shunt: action.change for action in self.actions if isinstance(action, SwitchShunt)}

    @property
    def taps(self) -> Mapping[str, float]:
        return {action.link: action.change for action in self.actions if isinstance(action, MoveTap)}

    @property
    def open(self) -> tuple[str, ...]:
        return tuple(action.link for action in self.actions if isinstance(action, SwitchOff))

    @property
    def changes(self) -> Mapping[str, float]:
        moves = [action for action in self.actions if isinstance(action, MoveGenerator)]
        return {moves[k].generator: moves[k].change for k in ranked(np.abs([move.change for move in moves]))}

    @property
    def up(self) -> float:
        return math.fsum(change for change in self.changes.values() if change > 0)

    @property
    def down(self) -> float:
        return math.fsum(-change for change in self.changes.values() if change < 0)

    @property
    def shed_at(self) -> Mapping[str, float]:
        return {action.node: action.power for action in self.actions if isinstance(action, ShedLoad)}

    @property
    def shed(self) -> float:
        return math.fsum(self.shed_at.values())


_KINDS = {"switch": "switching", "split": "splitting", "generators": "generators"}


def plan_of(trial: Trial, exposes: tuple[str, ...] = ()) -> Plan:
    way, grid = trial.way, trial.way.grid
    loading = np.abs(trial.flow) / grid.ratings
    worst = np.maximum(loading, trial.loading)
    plan = Plan(
        actions=trial.actions,
        before=(None,) * len(way.actions),
        below_minimum=(),
        cost=None,
        peak=float(loading.max(initial=0)),
        clears=trial.clears,
        remaining=tuple(grid.link_ids[link] for link in ranked(worst * (worst > OVERLOADED))),
        flows=_in_order(way.problem.grid, grid, trial.flow),
        edits=as_settings(way.problem.contingency.failed, trial.actions),
        exposes=exposes,
        holds_in_ac=trial.holds,
    )
    if trial.x.any():
        levers, fleet = way.levers, way.levers.fleet
        change = trial.x[: len(fleet.ids)]
        plan = replace(
            plan,
            before=(*plan.before, *levers.present[levers.moved(trial.x)].tolist()),
            below_minimum=tuple(fleet.ids[k] for k in np.flatnonzero(levers.shut_down(trial.x))),
            cost=fleet.cost_of(change),
        )
    return _with_ac(plan, way.problem.grid, trial.ac) if trial.ac else plan


def _with_ac(plan: Plan, intact: Grid, check: AcCheck) -> Plan:
    grid, solution = check.remedied.grid, check.remedied.solution
    assert solution
    sizes, vm = solution.sizes()[0], np.abs(solution.voltage[0])
    loading = sizes / grid.ratings
    worse_loading, worse_vm = loading, vm
    if check.twin and (other := check.twin.solution):
        worse_loading, others = np.maximum(loading, other.sizes()[0] / grid.ratings), np.abs(other.voltage[0])
        worse_vm = np.where(np.abs(others - 1) > np.abs(vm - 1), others, vm)
    return replace(
        plan,
        ac_peak=float(loading.max(initial=0)),
        ac_overloads={grid.link_ids[k]: float(worse_loading[k]) for k in ranked(worse_loading * (check.overloads > 0))},
        ac_violations={grid.node_ids[k]: float(worse_vm[k]) for k in ranked(check.violations)},
        ac_further=tuple(grid.link_ids[k] for k in sorted(check.further, key=lambda k: -check.further[k])),
        ac_references=check.references,
        ac_blackout=check.has_dark_island,
        ac_vm=frozen(vm),
        ac_flows=_in_order(intact, grid, np.copysign(sizes, (solution.power_from - solution.power_to)[0].real)),
    )


def _in_order(intact: Grid, grid: Grid, flow: Floats) -> Floats:
    whole = np.zeros(len(grid.network.links))
    whole[grid.network.in_service.link_rows] = flow
    return frozen(whole[intact.network.in_service.link_rows])
