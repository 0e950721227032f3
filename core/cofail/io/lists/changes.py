"""Changes of load and generation, from the way a list words them to the MW that they come to in one grid."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cofail.errors import UnknownNameError
from cofail.model.contingency import find_generator, find_member
from cofail.model.grid import Grid
from cofail.model.names import find_node, shorten
from cofail.model.totals import named_loads

KINDS = ("change:", "moved-to:", "dispatch:")


def change(kind: str, target: str, size: float, *, is_level: bool, in_percent: bool) -> str:
    """Word a change of the `load` or the `gen` at a bus, or of one `unit`."""
    return f"change:{kind}:{target}:{'to' if is_level else 'by'}:{size!r}:{'%' if in_percent else 'MW'}"


def moved_to(bus: str) -> str:
    """Word that this bus gets what the change before has taken away."""
    return f"moved-to:{bus}"


def dispatched(bus: str, weight: float) -> str:
    """Word that this bus takes a share of the imbalance that the element before has left."""
    return f"dispatch:{bus}:{weight!r}"


def in_megawatts(grid: Grid, elements: Sequence[str]) -> list[str]:
    """Apply the changes in their order, and give one net change for each load and each generator."""
    state, shares = _State(grid), list[tuple[str, float]]()
    try:
        for element in elements:
            kind, _, rest = element.partition(":")
            if kind == "dispatch":
                bus, _, weight = rest.rpartition(":")
                shares.append((bus, float(weight)))
                continue
            state.dispatch(shares)
            shares = []
            if kind == "change":
                what, _, rest = rest.partition(":")
                target, how, size, unit = rest.rsplit(":", 3)
                state.change(what, target, float(size), is_level=how == "to", in_percent=unit == "%")
            elif kind == "moved-to":
                state.change(state.kind, rest, state.surplus if state.kind == "load" else -state.surplus)
            else:
                state.fail(element)
    except ValueError:
        raise UnknownNameError(f"'{shorten(element)}' is neither an element nor a change.") from None
    state.dispatch(shares)
    return state.elements()


class _State:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._failed, self._stopped = grid, list[str](), set[int]()
        self._loads, self._lost, self._outputs = (defaultdict[int, float](float) for _ in range(3))
        self.kind, self.surplus = "", 0.0
        """The kind of the latest change, and the generation less the load that the latest element has added."""

    def fail(self, element: str) -> None:
        grid, member = self._grid, find_member(self._grid, element)
        self._failed.append(element)
        units = [] if member.generator is None else [member.generator]
        units += [] if member.node is None else self._units(member.node)
        loads = {} if member.node is None else {member.node: self._load(member.node)}
        for row in (item.row for item in member.equipment if item.table == "loads"):
            node = find_node(grid, grid.network.nodes.ids[named_loads(grid).node[row]])
            loads[node] = float(named_loads(grid).active[row])
        self.surplus = sum(loads.values()) - sum(map(self._output, units))
        self._stopped.update(units)
        for node, load in loads.items():
            self._lost[node] += load

    def change(self, kind: str, target: str, size: float, *, is_level: bool = False, in_percent: bool = False) -> None:
        """The generators of a bus change in proportion to their outputs."""
        grid, self.kind = self._grid, kind
        if kind == "load":
            now = [self._load(node := find_node(grid, target))]
        else:
            units = [find_generator(grid, target)] if kind == "unit" else self._units(find_node(grid, target))
            if not (now := list(map(self._output, units))):
                raise UnknownNameError(f"Bus {target} has no running generator whose output could change.")
        step = size * (sum(now) / 100 if in_percent else 1) - sum(now) * is_level
        if kind == "load":
            self._loads[node] += step
        else:
            weights = np.abs(now) if any(now) else np.ones(len(now))
            for unit, share in zip(units, (weights / weights.sum()).tolist(), strict=True):
                self._outputs[unit] += step * share
        self.surplus = -step if kind == "load" else step

    def dispatch(self, shares: list[tuple[str, float]]) -> None:
        """A bus takes its share with its generators, or with its load if it has none."""
        surplus, total = self.surplus, sum(weight for _, weight in shares)
        if shares and not total > 0:
            raise UnknownNameError("The shares of a DISPATCH block must add up to more than 0.")
        for bus, weight in shares:
            has_units = bool(self._units(find_node(self._grid, bus)))
            self.change("gen" if has_units else "load", bus, (-surplus if has_units else surplus) * weight / total)

    def elements(self) -> list[str]:
        grid, outputs = self._grid, {unit: mw for unit, mw in self._outputs.items() if unit not in self._stopped}
        return [
            *self._failed,
            *(f"load-change:{grid.node_ids[node]}:{mw:.10g}" for node, mw in self._loads.items()),
            *(f"gen-change:{grid.generator_ids[unit]}:{mw:.10g}" for unit, mw in outputs.items()),
        ]

    def _units(self, node: int) -> list[int]:
        units = np.flatnonzero(self._grid.generators.node == node).tolist()
        return [unit for unit in units if unit not in self._stopped]

    def _load(self, node: int) -> float:
        return float(self._grid.point.nodes.load[node]) + self._loads.get(node, 0) - self._lost.get(node, 0)

    def _output(self, unit: int) -> float:
        return float(self._grid.point.generators.output[unit]) + self._outputs.get(unit, 0)
