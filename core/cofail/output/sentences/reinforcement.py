"""Second circuits, and what an edit has changed, in words."""

import numpy as np

from cofail.arrays import largest
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import Words, agreeing, capital, count, percent
from cofail.output.formats import amount
from cofail.output.sentences.names import link_title
from cofail.output.sentences.verdict import Verdict
from cofail.planning.reinforcement import Comparison, Reinforcement, SecondCircuit, base_overloads
from cofail.result import details

CHANGES = {
    "gone": (
        "Gone",
        "These contingencies cause a new overload only without the edits. An overload may remain, if one of the two "
        "outages now causes it alone. The note in each row says so.",
    ),
    "kept": ("Remaining", "These contingencies cause a new overload both without the edits and with them."),
    "appeared": (
        "Appeared",
        "These contingencies cause a new overload only with the edits. That can be a gain, where one outage was "
        "enough before.",
    ),
}
"""The title of each list of a comparison, and what the list holds."""


def excess_meaning(words: Words) -> str:
    return (
        f"The excess is the total overload: each {words.link}'s highest flow minus its rating, added up over the "
        f"overloaded {words.links}. It counts any two outages that leave the {words.grid} whole."
    )


def headline(result: Reinforcement) -> Verdict:
    grid, found, before = result.grid, details(result), result.excess.pair or 0.0
    if not before:
        lead = f"no {grid.words.link} is overloaded by two outages that leave the {grid.words.grid} whole"
    elif result.options and result.options[0].removed > 0:
        best = f", which is {'one of the' if found.is_tied else 'the'} best of the {found.n_tried:,} tried"
        lead = _doubling(result, result.options[0], "cuts") + (best if found.n_tried > 1 else "")
    else:
        lead = f"no second circuit that was tried lowers the excess of {amount(grid, before)}"
    lead = capital(f"for {found.snapshot}, {lead}." if found.snapshot else f"{lead}.")
    meaning = f"The excess adds up each {grid.words.link}'s worst overload after any two outages that split nothing."
    if not (n := found.n_harmful):
        return Verdict(lead, meaning)
    worse = f"{count(n, 'second circuit')} {agreeing(n, 'makes', 'make')} things worse, which is Braess's paradox."
    worst = [f"{capital(_doubling(result, option, 'raises'))}." for option in result.harmful[:1]]
    return Verdict.of(lead, meaning, worse, *worst, tone="surprise")


def _doubling(result: Reinforcement, option: SecondCircuit, verb: str) -> str:
    grid = result.grid
    change = _change(grid, result.excess.pair or 0.0, option.excess.pair or 0.0)
    return f"a second circuit beside {link_title(grid, find_link(grid, option.double))} {verb} the excess {change}"


def _change(grid: Grid, before: float, after: float) -> str:
    old, new = amount(grid, before), amount(grid, after)
    return f"from {old} to {new}" if old != new else f"by {amount(grid, abs(after - before))}, from {old}"


def comparison_headline(result: Comparison) -> Verdict:
    """What the edits make worse leads: first the base case, then the single outages."""
    grid, gone, appeared = details(result).grid, len(result.gone), len(result.appeared)
    listed = (
        f"Of the contingencies with a new overload, {gone:,} {agreeing(gone, 'is', 'are')} gone, "
        f"{appeared:,} {agreeing(appeared, 'has', 'have')} appeared, "
        f"and {result.n_kept:,} {agreeing(result.n_kept, 'remains', 'remain')}."
    )
    base, old, new = _harm_to_base_case(result), result.excess_before, result.excess_after
    if not (old and new):
        return Verdict.of(base, listed, tone="danger" if base else "surprise" if appeared else "calm")
    before, after = (excess.single if excess.pair is None else excess.pair for excess in (old, new))
    if abs(after - before) <= 1e-6 * max(before, after):
        total = f"The missing capacity (excess) stays at {amount(grid, after)}."
    else:
        total = (
            f"The missing capacity (excess) {'rises' if after > before else 'falls'} {_change(grid, before, after)}."
        )
    single = ""
    if new.pair is not None and new.single > old.single * 1.01 and after <= before:
        single = f"With single outages alone, the excess rises {_change(grid, old.single, new.single)}."
    is_worse = base or single or after > before * (1 + 1e-6)
    return Verdict.of(base, total, single, listed, tone="danger" if is_worse else "calm")


def _harm_to_base_case(result: Comparison) -> str:
    """Name the worst overload that the edits cause or worsen with nothing failed."""
    earlier, grid = details(result).grid_before, details(result).grid
    was = dict(zip(earlier.link_ids, base_overloads(earlier).tolist(), strict=True))
    now = base_overloads(grid)
    before = [was.get(twin or name, 0.0) for twin, name in zip(grid.links.twin_of, grid.link_ids, strict=True)]
    if not (is_worse := now > np.add(before, 0.01)).any():
        return ""
    link, n_before = largest(now * is_worse), sum(loading > 0 for loading in was.values())
    return (
        f"With the edits and nothing failed, {link_title(grid, link)} carries {percent(now[link])} of its rating: "
        f"the base case now has {count(int(np.count_nonzero(now)), 'overload')}, where it had {n_before or 'none'}."
    )
