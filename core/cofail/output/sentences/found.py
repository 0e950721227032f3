"""Braess cases and sign inversions in words."""

from cofail.collectivity.discoveries import BraessCase, Found, InversionCase
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.model.words import agreeing, count, listing
from cofail.output.formats import amount, peak_name, peak_text, share
from cofail.output.sentences.effects import inversion_phrases
from cofail.output.sentences.names import link_title
from cofail.output.sentences.terms import meshed_note
from cofail.result import details


def headline(found: Found) -> str:
    search = details(found)
    grid, least = search.grid, search.min_size
    if search.effect == "braess":
        what = f"Braess's paradox, with a peak that falls by more than {share(least)}" if least else "Braess's paradox"
    else:
        what = f"a sign inversion of more than {amount(grid, least)}" if least else "a sign inversion"
    if n := found.n_pairs:
        return f"{count(n, 'pair')} of {grid.words.links} {agreeing(n, 'shows', 'show')} {what}."
    none = f"No pair of {grid.words.links} shows {what}."
    return none if grid.injection.any() else f"{none} Nothing flows in this network."


def list_note(found: Found, n_listed: int) -> str:
    grid = details(found).grid
    largest = f"These are the {n_listed:,} largest of {found.n_pairs:,} cases. " if found.n_pairs > n_listed else ""
    if details(found).effect == "braess":
        return f"{largest}The peak is the {peak_name(grid, meshed=True)}. {meshed_note(grid.words)}"
    return f"{largest}Each change is counted in the direction of the base flow."


def case_size(grid: Grid, case: BraessCase | InversionCase) -> str:
    return share(case.size) if isinstance(case, BraessCase) else amount(grid, case.size)


def case_text(grid: Grid, case: BraessCase | InversionCase) -> str:
    if isinstance(case, BraessCase):
        both, *each = (peak_text(grid, value) for value in (case.peak_both, *case.peak_each))
        alone = listing([f"{value} with only {name} out" for name, value in zip(case.failed, each, strict=True)])
        return f"The {peak_name(grid, meshed=True)} is {alone}, but {both} with both out."
    link = find_link(grid, case.link)
    singles = [case.base + change for change in case.change_each]
    alone, together = inversion_phrases(grid, link, case.base, singles, case.base + case.change_both)
    return f"With both out, the flow on {link_title(grid, link)} {together}. Yet each outage alone {alone}."
