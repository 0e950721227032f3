"""One contingency's AC solution in words."""

from dataclasses import replace

import numpy as np

from cofail.arrays import Bools
from cofail.failure.api import Failure, in_ac
from cofail.model.grid import Grid
from cofail.model.words import continued, count, number
from cofail.output.formats import level, peak_name, peak_text, voltage
from cofail.output.sentences import failure
from cofail.output.sentences.failure import Verdict
from cofail.output.sentences.names import link_label, link_title, node_title, with_out
from cofail.result import details
from cofail.security.rules import Thresholds, overloaded
from cofail.security.voltages import voltage_limits

NO_SOLUTION = "No AC solution was found."
NOT_SAFE = "That may mean a voltage collapse, so it must not be taken as safe."

_USUAL = Thresholds()


def verdict(
    result: Failure,
    least: float = 0.0,
    about: int | None = None,
    thresholds: Thresholds = _USUAL,
    node: int | None = None,
) -> Verdict:
    """Sum up a failure, in AC if it has an AC solution, and otherwise in DC. `node` leads if it has a violation."""
    if result.ac is None:
        return failure.verdict(result, least, about, thresholds)
    if not result.ac.converged:
        return _no_solution(result)
    flows, beyond = failure.verdict(in_ac(result), least, about, thresholds), details(result.ac).violation
    is_asked, is_caused = node is not None and beyond[node] != 0, _caused(result).any()
    worst, others = _voltages(result, node if is_asked else worst_node(result))
    if is_asked or (is_caused and flows.tone != "danger"):
        failed = continued(with_out(result.grid, details(result).contingency))
        overloads = flows.text if flows.tone == "danger" else _highest(result)
        lead, rest = f"In AC, {failed}, {continued(worst)}", [others, overloads]
        flows = flows if flows.tone == "danger" else replace(flows, named=())
    else:
        lead, rest = f"In AC, {continued(flows.lead)}", [flows.rest, _beside_dc(result, flows), worst, others]
    tone = "danger" if is_caused else "surprise" if beyond.any() and flows.tone == "calm" else flows.tone
    return replace(flows, lead=lead, rest=" ".join(filter(None, rest)), tone=tone)


def worst_node(result: Failure) -> int | None:
    """Find the bus that is furthest outside its limits. A violation that the outage has caused comes first."""
    if result.ac is None or not (size := np.abs(details(result.ac).violation)).any():
        return None
    return int((size * _caused(result) if _caused(result).any() else size).argmax())


def _caused(result: Failure) -> Bools:
    """Mark the violations that the base case does not have."""
    assert result.ac
    found = details(result.ac)
    return (found.violation != 0) & ~(voltage_limits(result.grid).violation(found.base_vm) * found.violation > 0)


def _highest(result: Failure) -> str:
    grid, shown = result.grid, in_ac(result)
    ac, dc = peak_text(shown.grid, shown.peak.exact), peak_text(grid, result.peak.exact)
    return f"The {peak_name(grid)} is {ac} in AC, and {dc} in the DC model, which does not compute voltages."


def key_figures(result: Failure) -> list[str]:
    if result.ac is None or not result.ac.converged:
        return failure.key_figures(result)
    supplied = result.ac.vm[(result.ac.vm > 0) & ~result.grid.nodes.internal]
    extremes = f"{supplied.min():.3f} to {voltage(supplied.max())}" if len(supplied) else "none"
    return [
        f"In AC, {continued(failure.peaks_line(in_ac(result)))}",
        f"In DC, {continued(failure.peaks_line(result))}",
        f"Voltages: {extremes}",
        f"Losses: {number(result.ac.losses)} MW",
    ]


def _voltages(result: Failure, node: int | None) -> tuple[str, str]:
    """Name the violation at `node`, and count all violations."""
    assert result.ac
    if node is None:
        return "Every voltage is within its limits.", ""
    grid, beyond, vm = result.grid, details(result.ac).violation, result.ac.vm
    n, said = int(np.count_nonzero(beyond)), []
    old = n - int(_caused(result).sum()) if result.failed else 0
    if n > 1:
        before = f", {old:,} of them already in the base case" if old else ""
        said.append(f"In all, {count(n, 'bus')} are outside their voltage limits{before}.")
        if 0 < (low := int((beyond < 0).sum())) < n:
            said.append(f"The voltage is too low at {low:,} of these buses, and too high at {n - low:,}.")
    elif old:
        said.append("That bus is outside its limits already in the base case.")
    if abs(beyond[worst := int(np.abs(beyond).argmax())]) > abs(beyond[node]) + 1e-3:
        said.append(f"The worst is {node_title(grid, worst)}, at {voltage(vm[worst])}")
    return f"The voltage at {violation(grid, node, vm[node], vm[node] - beyond[node])}.", " ".join(said)


def violation(grid: Grid, node: int, magnitude: float, limit: float) -> str:
    """Write `bus 7 is 0.872 p.u., below its limit of 0.94`, with the digits that tell the two numbers apart."""
    digits = next((n for n in (3, 4) if round(magnitude, n) != round(limit, n)), 5)
    side = "below" if magnitude < limit else "above"
    return f"{node_title(grid, node)} is {magnitude:.{digits}f} p.u., {side} its limit of {round(limit, 5):g}"


def _no_solution(result: Failure) -> Verdict:
    grid, contingency = result.grid, details(result).contingency
    in_dc = f"In the DC model, the {peak_name(grid)} is {peak_text(grid, result.peak.exact)}."
    rest = f"{with_out(grid, contingency)}, the AC power flow does not converge. {NOT_SAFE} {in_dc}"
    return Verdict(NO_SOLUTION, rest, "danger")


def _beside_dc(result: Failure, in_words: Verdict) -> str:
    """Give the DC value of the link that leads, and of the worst DC overload that AC does not confirm."""
    assert result.ac
    grid, ac, said = result.grid, details(result.ac).exact, []
    if (link := in_words.link) is not None:
        said.append(f"In the DC model, {link_label(grid, link)} carries {level(grid, link, result.exact[link])}.")
    unconfirmed = np.abs(result.exact) / grid.limits * (overloaded(grid, result.exact) & ~overloaded(grid, ac))
    if unconfirmed.any() and (other := int(unconfirmed.argmax())) != link:
        dc_level, ac_level = level(grid, other, result.exact[other]), level(grid, other, ac[other])
        said.append(f"Only the DC model overloads {link_title(grid, other)}: {dc_level}, where AC gives {ac_level}.")
    return " ".join(said)
