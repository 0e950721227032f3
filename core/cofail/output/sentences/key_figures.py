"""The peaks and the effects of a failure, as short lines."""

from cofail.failure.api import Failure
from cofail.failure.effects import peak
from cofail.failure.outcome import Outcome
from cofail.model.words import capital, count, listing, number
from cofail.output.formats import peak_name, peak_text, voltage
from cofail.output.sentences.effects import EFFECTS, significant
from cofail.powerflow.state import State
from cofail.result import details


def key_figures(result: Failure) -> list[str]:
    """Write a line for the peaks. In DC add the coupling of a pair and each effect, and in AC voltages and losses."""
    grid, dc = result.grid, details(result)
    if result.ac and result.ac.converged:
        supplied = result.ac.vm[(result.ac.vm > 0) & ~grid.nodes.internal]
        extremes = f"{supplied.min():.3f} to {voltage(supplied.max())}" if len(supplied) else "none"
        peaks = [f"In {outcome.model.name}, {peaks_line(outcome)}" for outcome in (details(result.ac), dc)]
        return [*peaks, f"Voltages: {extremes}", f"Losses: {number(result.ac.losses)} MW"]
    lines = [capital(peaks_line(dc))]
    if pair := result.pair:
        lines.append(
            f"Coupling Λ = {number(pair.lambda_)}, collectivity ξ₂ = {number(pair.xi)} with parallel "
            f"{grid.words.links} kept apart, prefactor 𝓛 = {number(pair.prefactor)}"
        )
    for name, effect in EFFECTS.items():
        if ids := [grid.link_ids[link] for link in significant(dc, name, 0)]:
            lines.append(f"{effect.title} on {count(len(ids), grid.words.link)}: {listing(ids)}")
    return lines


def peaks_line(outcome: Outcome, *, meshed: bool = False) -> str:
    states, n = {"in the base case": outcome.base}, len(outcome.failed)
    if n > 1 and not outcome.unsolved_alone:
        states["by the naive sum"] = outcome.naive
    if n:
        states["exact" if n > 1 else "after the outage"] = outcome.exact
    peaks = (f"{state_peak(outcome, state, meshed=meshed)} {name}" for name, state in states.items())
    return f"{peak_name(outcome.grid, meshed=meshed)}: {', '.join(peaks)}"


def state_peak(outcome: Outcome, state: State, *, meshed: bool = False) -> str:
    return peak_text(outcome.grid, peak(outcome.grid, state.flow, meshed=meshed), outcome.model.unit)
