"""The voltages after a failure, in words."""

import numpy as np

from cofail.arrays import largest
from cofail.failure.outcome import Outcome
from cofail.model.grid import Grid
from cofail.model.words import agreeing, count
from cofail.output.formats import voltage
from cofail.output.sentences.names import node_title
from cofail.security.rules import Kind

DROPPED = "That limit is the voltage in the base case, less the largest drop that you allow."


def worst_node(outcome: Outcome) -> int | None:
    """Find the bus that is furthest outside its limits. A violation that is new or worsened comes first."""
    size, caused = np.abs(outcome.violation), outcome.since_base.caused_voltages
    return largest(size * caused if caused.any() else size) if size.any() else None


def violation(grid: Grid, node: int, magnitude: float, limit: float) -> str:
    """Write `bus 7 is 0.872 p.u., below its limit of 0.94`, with the digits that tell the two numbers apart."""
    digits = next((n for n in (3, 4) if round(magnitude, n) != round(limit, n)), 5)
    side = "below" if magnitude < limit else "above"
    return f"{node_title(grid, node)} is {magnitude:.{digits}f} p.u., {side} its limit of {round(limit, 5):g}"


def voltage_facts(outcome: Outcome, node: int | None) -> list[str]:
    """Name the violation at `node`, and then count all violations. The sentences begin in lower case."""
    grid, beyond, vm, base_vm = outcome.grid, outcome.violation, outcome.exact.vm, outcome.base.vm
    if vm is None or base_vm is None:
        return []
    if node is None:
        return [f"every {'remaining ' if len(outcome.unsupplied) else ''}voltage is within its limits."]
    kinds, n = outcome.since_base.nodes, int(np.count_nonzero(beyond))
    is_old = (beyond != 0) & ~np.isin(kinds, (Kind.NEW_VOLTAGE, Kind.VOLTAGE_DROP)) & bool(outcome.contingency)
    bus = node_title(grid, node)
    facts = [f"the voltage at {violation(grid, node, vm[node], vm[node] - beyond[node])}."]
    if abs(beyond[worst := largest(np.abs(beyond))]) > abs(beyond[node]) + 1e-3:
        facts.append(f"the worst voltage is at {node_title(grid, worst)}, with {voltage(vm[worst])}")
    if kinds[node] == Kind.VOLTAGE_DROP:
        change = "less the largest drop" if beyond[node] < 0 else "plus the largest rise"
        facts.append(f"the limit of {bus} is its base voltage, {change} that you allow.")
    if is_old[node]:
        facts.append(f"{bus} is outside its limits already in the base case, at {voltage(base_vm[node])}")
    if n > 1:
        n_old, low = int(is_old.sum()), int((beyond < 0).sum())
        before = f", {'all' if n_old == n else f'{n_old:,}'} of them already in the base case" if n_old else ""
        facts.append(f"in all, {count(n, 'bus')} are outside their voltage limits{before}.")
        if 0 < low < n:
            facts.append(
                f"{count(low, 'voltage')} {agreeing(low, 'is', 'are')} too low, "
                f"and {count(n - low, 'voltage')} {agreeing(n - low, 'is', 'are')} too high."
            )
    return facts
