"""A failure in words."""

from dataclasses import dataclass

import numpy as np

from cofail.analysis.effects import meshed_weights, overloaded, peak, peak_weights, ranked
from cofail.analysis.failure import Failure
from cofail.model.words import count, listing
from cofail.output.formats import amount, level, peak_text
from cofail.powerflow.dc.base import base_case
from cofail.result import details


@dataclass(frozen=True)
class Effect:
    title: str
    meaning: str


EFFECTS = {
    "hidden_overload": Effect("Hidden overload", "Above its rating, though the failures added up say it is not."),
    "false_alarm": Effect("False alarm", "Within its rating, though the failures added up say it is above."),
    "sign_inversion": Effect("Sign inversion", "Each failure alone pushes its flow one way; together, the other."),
}
BRAESS = Effect("Braess's paradox", "With all these links out, the peak is lower than with any one of them back.")
ISLANDS = Effect("Islands", "The failures cut the network. Each part has to balance its own supply and demand.")


@dataclass(frozen=True)
class Verdict:
    text: str
    tone: str
    """`danger`, `surprise` or `calm`."""
    link: int | None
    """The link that the text is about."""


def significant(result: Failure, effect: str, least: float) -> np.ndarray:
    """Find the links with this effect at a size of `least` or more, largest first.

    `least` is a share of the rating for an overload's excess, and a share of the largest base flow otherwise.
    """
    size = details(result).sizes[effect]
    floor = 1 + least if effect in ("hidden_overload", "false_alarm") else least * np.abs(result.base).max(initial=0)
    return ranked(np.where(size >= floor, size, 0))


def is_split(result: Failure) -> bool:
    return details(result).state.balance is not None


def verdict(result: Failure, least: float = 0.0) -> Verdict:
    """Sum up a failure, starting with its most notable effect. Overloads are named whatever `least` is."""
    grid = result.grid
    if not len(grid.links):
        return Verdict("This network has no links.", "calm", None)
    if not result.base.any() and not result.exact.any():
        return Verdict("Nothing flows: this network has no sources or sinks.", "calm", None)
    over = np.flatnonzero(overloaded(grid, result.exact))
    if len(result.failed) > 1:
        text, link, surprising = _collective(result, least)
    else:
        (text, link), surprising = _plain(result), False
    if is_split(result):
        text = f"{_split(result)} {text}"
    if len(over) and over.tolist() != [link]:
        before = int(overloaded(grid, result.base)[over].sum()) if result.failed else 0
        worst = _busiest(result)
        text += f" {count(len(over), 'link')} {'is' if len(over) == 1 else 'are'} overloaded"
        text += f" ({before:,} already in the base case)" if before else ""
        text += "." if worst == link else f": {_at(result, worst)}{' is the worst' if len(over) > 1 else ''}."
    danger = len(over) or result.lost_load > 0
    return Verdict(text, "danger" if danger else "surprise" if surprising or is_split(result) else "calm", link)


def key_figures(result: Failure) -> list[str]:
    """Write a line for the peaks, for the coupling of a pair, and for each effect that occurs."""
    peaks = (f"{name} {peak_text(result.grid, value)}" for name, value in vars(result.peak).items())
    lines = [f"Peak: {', '.join(peaks)}"]
    if pair := result.pair:
        lines.append(f"Coupling: ξ = {pair.xi:.4g}, Λ = {pair.lambda_:.4g}, prefactor = {pair.prefactor:.4g}")
    for name, effect in EFFECTS.items():
        if ids := getattr(result.effects, name):
            lines.append(f"{effect.title} on {count(len(ids), 'link')}: {listing(ids)}")
    return lines


def _busiest(result: Failure) -> int:
    return int((np.abs(result.exact) * peak_weights(result.grid)).argmax())


def _at(result: Failure, link: int) -> str:
    return f"{result.grid.link_ids[link]} at {level(result.grid, link, result.exact[link])}"


def _most_moved(result: Failure, reference: np.ndarray) -> int | None:
    """Find the surviving link whose flow is furthest from `reference`, as a loading where there are ratings."""
    moved = np.abs(result.exact - reference)
    moved[moved <= base_case(result.grid).tolerance] = 0
    moved[list(details(result).links)] = 0
    weighted = moved * peak_weights(result.grid)
    size = weighted if weighted.any() else moved
    if not size.any():
        return None
    # Links in series change by the same amount. Among such links, take the link with the largest flow.
    return int(np.where(size >= size.max() * (1 - 1e-9), np.abs(result.exact), -1).argmax())


def _plain(result: Failure) -> tuple[str, int]:
    grid, busiest = result.grid, _busiest(result)
    if not result.failed:
        return f"Nothing has failed. The busiest link is {_at(result, busiest)}.", busiest
    link = _most_moved(result, result.base)
    if link is None:
        return f"Failing {result.failed[0]} changes no other flow.", busiest
    if overloaded(grid, result.exact)[busiest] and not overloaded(grid, result.base)[busiest]:
        link = busiest
    before, after = (level(grid, link, flow[link]) for flow in (result.base, result.exact))
    turned = ", the other way" if result.base[link] * result.exact[link] < 0 else ""
    return f"Failing {result.failed[0]} takes {grid.link_ids[link]} from {before} to {after}{turned}.", link


def _collective(result: Failure, least: float) -> tuple[str, int, bool]:
    grid, k = result.grid, len(result.failed)
    failures = f"the {'two' if k == 2 else 'three' if k == 3 else k} failures"

    def comparison(link: int) -> str:
        naive, exact = (level(grid, link, flow[link]) for flow in (result.naive, result.exact))
        turned = ", the other way" if result.naive[link] * result.exact[link] < 0 and exact[:2] != "0%" else ""
        return f"Adding {failures} puts {grid.link_ids[link]} at {naive}. Together they put it at {exact}{turned}."

    if len(found := significant(result, "hidden_overload", least)):
        return comparison(found[0]), int(found[0]), True
    if result.effects.braess and result.effects.braess_gain >= least:
        return _braess(result), braess_link(result), True
    if len(found := significant(result, "sign_inversion", least)):
        return _inversion(result, int(found[0])), int(found[0]), True
    if len(found := significant(result, "false_alarm", least)):
        return comparison(found[0]), int(found[0]), True
    link = _most_moved(result, result.naive)
    if link is None:
        return (
            f"Adding {failures} gives the right flows: they do not act on each other.",
            _busiest(result),
            False,
        )
    if level(grid, link, result.naive[link]) == level(grid, link, result.exact[link]):
        error = amount(grid, np.abs(result.exact - result.naive).max())
        return f"Adding {failures} is nearly right: no flow is off by more than {error}.", link, False
    return comparison(link), link, False


def braess_link(result: Failure) -> int:
    """Find the link that sets the meshed peak."""
    return int((np.abs(result.exact) * meshed_weights(result.grid)).argmax())


def _braess(result: Failure) -> str:
    grid = result.grid
    together, least = peak_text(grid, peak(grid, result.exact, meshed=True)), min(details(result).restored_peaks)
    if together == peak_text(grid, least):
        together = f"{100 * result.effects.braess_gain:.2g}% lower"
    subject = "the peak (dead ends aside)" if result.peak.exact > peak(grid, result.exact, meshed=True) else "the peak"
    if len(result.failed) == 2:
        second, first = (peak_text(grid, value) for value in details(result).restored_peaks)
        text = f"{subject} is {first} with {result.failed[0]} failed and {second} with {result.failed[1]}, but"
    else:
        text = f"{subject} is {peak_text(grid, least)} or more with any one link restored, but"
    foreseen = " The naive sum foresees that too." if result.effects.naive_braess else ""
    return f"Braess's paradox: {text} {together} with {'both' if len(result.failed) == 2 else 'all failed'}.{foreseen}"


def _inversion(result: Failure, link: int) -> str:
    grid = result.grid
    along = 1 if result.base[link] >= 0 else -1
    changes = along * (result.singles[:, link] - result.base[link])
    alone, together = ("raises", "lower") if changes[0] > 0 else ("lowers", "raise")
    sizes = listing([amount(grid, abs(change)) for change in changes], 3)
    reverses = ", and it reverses" if details(result).sizes["reversing_inversion"][link] else ""
    return (
        f"Each failure alone {alone} the flow on {grid.link_ids[link]} (by {sizes}). "
        f"Together they {together} it by {amount(grid, abs(result.exact[link] - result.base[link]))}{reverses}."
    )


def _split(result: Failure) -> str:
    grid = result.grid
    lost = f"{amount(grid, result.lost_load)} of {grid.words.demand}" if result.lost_load else f"no {grid.words.demand}"
    unseen = len(result.failed) > 1 and all(single.balance is None for single in details(result).single_states)
    blind = ", a split that the naive sum does not see" if unseen else ""
    return f"The network splits into {result.n_islands:,} islands and loses {lost}{blind}."
