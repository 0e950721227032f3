"""Relief in words."""

from dataclasses import replace

import numpy as np

from cofail.arrays import largest
from cofail.failure.effects import peak_weights
from cofail.model.grid import OVERLOADED
from cofail.model.names import find_links
from cofail.model.words import agreeing, capital, count, listing
from cofail.output.formats import amount, peak_name, peak_text, share
from cofail.output.sentences.names import contingency_named, link_list, link_title
from cofail.output.sentences.verdict import Verdict
from cofail.planning.relief.search import Option, Relief
from cofail.powerflow.dc.outage import state_of
from cofail.result import details
from cofail.topology.structure import topology


def split_note(relief: Relief) -> str:
    """Say what the outage itself loses. The text is empty if nothing is lost."""
    grid = relief.grid
    if lost := details(relief).lost_in_ac:
        return f"In AC, the outage itself loses {amount(grid, lost)} of load, which no plan restores."
    lost_load = f"{amount(grid, relief.lost_load)} of {grid.words.demand}"
    return f"The outage itself loses {lost_load}, which no plan restores." if relief.lost_load else ""


def with_loss(relief: Relief, said: Verdict) -> Verdict:
    """Lost load comes before any good news."""
    if not (note := split_note(relief)):
        return said
    return replace(said, tone="danger").inserting(2 if relief.plans else 0, note)


def sentences(relief: Relief) -> list[str]:
    """Say what is overloaded, and what the best switching does."""
    grid, over, said = relief.grid, find_links(relief.grid, relief.overloaded), []
    if over:
        said.append(f"{capital(link_list(grid, over))} {agreeing(len(over), 'is', 'are')} overloaded.")
    elif grid.is_rated:
        said.append(f"No {'' if grid.monitored.all() else 'monitored '}{grid.words.link} is overloaded.")
    if relief.options:
        said += option_sentences(relief, relief.options[0])
    elif over or not said:
        said.append(f"Switching off further {grid.words.links} does not lower the {peak_name(grid)}.")
    return said


def radial_peak(relief: Relief) -> tuple[float, int]:
    """Find the highest loading of the intact grid's radial links, which no switching changes, and its link."""
    grid = relief.grid
    flow = state_of(grid, contingency_named(grid, relief.failed)).flow
    levels = np.abs(flow) * peak_weights(grid) * topology(grid).bridge
    return (float(levels.max()), largest(levels)) if len(levels) else (0.0, 0)


def is_meshed(relief: Relief) -> bool:
    """Whether a radial link sets the peak even before switching. Only the meshed peak then tells options apart."""
    return radial_peak(relief)[0] >= relief.peak


def shown_peaks(relief: Relief) -> list[float]:
    """Give the peak before switching and after each option, as the sentences, the tables and the maps show it."""
    floor = 0 if is_meshed(relief) else radial_peak(relief)[0]
    return [max(value, floor) for value in (relief.peak, *(option.peak for option in relief.options))]


def option_sentence(relief: Relief, option: Option) -> str:
    return " ".join(option_sentences(relief, option))


def option_sentences(relief: Relief, option: Option) -> list[str]:
    grid, peaks = relief.grid, shown_peaks(relief)
    first, then = peaks[0], peaks[1 + relief.options.index(option)]
    before, after = peak_text(grid, first), peak_text(grid, then)
    change = f"from {before} to {after}" if before != after else f"by {share(1 - then / first)}"
    creates = f", but overloads {link_list(grid, find_links(grid, option.creates))}" if option.creates else ""
    opened, name = link_list(grid, find_links(grid, option.open)), peak_name(grid, meshed=is_meshed(relief))
    text = f"Switching off {opened} lowers the {name} {change}{creates}."
    radial, link = radial_peak(relief)
    if radial > option.peak and not is_meshed(relief):
        return [text, f"The {after} is on {link_title(grid, link)}, which is radial, so no switching changes it."]
    if radial > max(option.peak, OVERLOADED) and grid.is_rated:
        return [text, f"Radial {link_title(grid, link)} stays overloaded, since no switching changes its flow."]
    return [text]


def option_note(relief: Relief, option: Option) -> str:
    if option.creates:
        return f"overloads {listing(option.creates, 3)}"
    if option.n_overloads:
        return f"{count(option.n_overloads, 'overload')} left"
    return "clears all overloads" if relief.overloaded else ""
