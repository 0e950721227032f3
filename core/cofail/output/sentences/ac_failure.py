"""One contingency's AC solution in words."""

from dataclasses import replace

import numpy as np

from cofail.analysis.effects import overloaded
from cofail.analysis.failure import Failure, in_ac
from cofail.analysis.thresholds import Thresholds
from cofail.model.grid import Grid
from cofail.model.words import agreeing, continued, count, number
from cofail.output.formats import level, peak_name, peak_text, voltage
from cofail.output.sentences import failure
from cofail.output.sentences.failure import Verdict
from cofail.output.sentences.names import link_label, link_title, node_title, with_out
from cofail.result import details

NO_SOLUTION = "No AC solution was found."
NOT_SAFE = "That may mean a voltage collapse, so it must not be taken as safe."

_USUAL = Thresholds()


def verdict(result: Failure, least: float = 0.0, about: int | None = None, thresholds: Thresholds = _USUAL) -> Verdict:
    """Sum up a failure, in AC if it has an AC solution, and otherwise in DC."""
    if result.ac is None:
        return failure.verdict(result, least, about, thresholds)
    if not result.ac.converged:
        return _no_solution(result)
    flows = failure.verdict(in_ac(result), least, about, thresholds)
    lead, rest = f"In AC, {continued(flows.lead)}", [flows.rest, _beside_dc(result, flows), voltages(result)]
    is_violated, is_new = details(result.ac).violation.any(), details(result.ac).is_new_violation.any()
    if is_new and flows.tone != "danger":
        lead, rest = f"In AC, {continued(voltages(result))}", [flows.text, _beside_dc(result, flows)]
    tone = "danger" if is_new else "surprise" if is_violated and flows.tone == "calm" else flows.tone
    return replace(flows, lead=lead, rest=" ".join(filter(None, rest)), tone=tone)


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


def voltages(result: Failure) -> str:
    """Name the worst voltage violation. One that is new comes before one that was there already."""
    assert result.ac
    grid, found = result.grid, details(result.ac)
    if not (n := int(np.count_nonzero(found.violation))):
        return "Every voltage is within its limits."
    is_new = found.is_new_violation
    node = int(np.abs(found.violation * is_new if is_new.any() else found.violation).argmax())
    vm, old = result.ac.vm[node], n - int(is_new.sum())
    text = f"The voltage at {violation(grid, node, vm, vm - found.violation[node])}."
    if n > 1:
        text += f" In all, {count(n, 'bus')} are outside their voltage limits."
    if old and result.failed:
        when = "in the base case or after one of the outages" if len(result.failed) > 1 else "in the base case"
        which = "That bus is" if n == 1 else f"{old:,} of these buses {agreeing(old, 'is', 'are')}"
        text += f" {which} outside the limits already {when}."
    return text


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
