"""Second circuits, and what an edit has changed, in words."""

from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import Words, agreeing, count
from cofail.output.formats import amount
from cofail.output.sentences.names import link_title
from cofail.output.sentences.verdict import Verdict
from cofail.planning.reinforcement import Comparison, Reinforcement, SecondCircuit
from cofail.result import details

CHANGES = {
    "gone": ("Gone", "These contingencies cause a new overload only without the edits."),
    "kept": ("Remaining", "These contingencies cause a new overload both without the edits and with them."),
    "appeared": ("Appeared", "These contingencies cause a new overload only with the edits."),
}
"""The title of each list of a comparison, and what the list holds."""


def excess_meaning(words: Words) -> str:
    return (
        f"The excess is the total overload: each {words.link}'s highest flow minus its rating, added up over the "
        f"overloaded {words.links}. It counts any two outages that leave the {words.grid} whole."
    )


def headline(result: Reinforcement) -> Verdict:
    grid, found, before = result.grid, details(result), result.excess.pair or 0.0
    tried = count(found.n_tried, "second circuit")
    if not before:
        lead = f"No {grid.words.link} is overloaded by two outages that leave the {grid.words.grid} whole."
    elif result.options and result.options[0].removed > 0:
        rank = "one of the best" if found.is_tied else "the best"
        best = f" That is {rank} of the {tried} tried." if found.n_tried > 1 else ""
        lead = _doubling(result, result.options[0], "cuts") + best
    else:
        lead = f"No second circuit that was tried lowers the excess of {amount(grid, before)}."
    points = [excess_meaning(grid.words)]
    if n := found.n_harmful:
        worse = f"{count(n, 'second circuit')} {agreeing(n, 'makes', 'make')} things worse, which is Braess's paradox."
        points.insert(0, " ".join([worse, *(_doubling(result, option, "raises") for option in result.harmful[:1])]))
    return Verdict(lead, " ".join(points), "surprise" if found.n_harmful else "calm")


def _doubling(result: Reinforcement, option: SecondCircuit, verb: str) -> str:
    grid = result.grid
    change = _change(grid, result.excess.pair or 0.0, option.excess.pair or 0.0)
    return f"A second circuit beside {link_title(grid, find_link(grid, option.double))} {verb} the excess {change}."


def _change(grid: Grid, before: float, after: float) -> str:
    old, new = amount(grid, before), amount(grid, after)
    return f"from {old} to {new}" if old != new else f"of {old} by {amount(grid, abs(after - before))}"


def comparison_headline(result: Comparison) -> Verdict:
    grid, gone, appeared = details(result).grid, len(result.gone), len(result.appeared)
    listed = (
        f"Of the contingencies with a new overload, {gone:,} {agreeing(gone, 'is', 'are')} gone, "
        f"{appeared:,} {agreeing(appeared, 'has', 'have')} appeared, "
        f"and {result.n_kept:,} {agreeing(result.n_kept, 'remains', 'remain')}."
    )
    if not (result.excess_before and result.excess_after):
        return Verdict(listed, "", "surprise" if appeared else "calm")
    before, after = (
        excess.single if excess.pair is None else excess.pair for excess in (result.excess_before, result.excess_after)
    )
    if abs(after - before) <= 1e-6 * max(before, after):
        lead = f"The missing capacity (excess) stays at {amount(grid, after)}."
    else:
        lead = f"The missing capacity (excess) {'rises' if after > before else 'falls'} {_change(grid, before, after)}."
    points = [listed]
    if appeared and after < before:
        points.append("A case can appear because the edits help: one outage caused the overload, and now it takes two.")
    if gone:
        points.append("Gone does not always mean cured: an overload is not new if one outage alone causes it.")
    return Verdict(lead, " ".join(points), "danger" if after > before * (1 + 1e-6) else "calm")
