"""Braess cases and sign inversions in words."""

from cofail.analysis.collectivity.cases import BraessCase, Found, InversionCase
from cofail.model.grid import Grid
from cofail.model.words import count, listing, number
from cofail.output.formats import amount, peak_text, share
from cofail.result import details


def headline(found: Found) -> str:
    search = details(found)
    grid, least = search.grid, search.min_size
    if search.effect == "braess":
        what = f"Braess's paradox with a gain above {share(least)}" if least else "Braess's paradox"
    else:
        what = f"a sign inversion above {amount(grid, least)}" if least else "a sign inversion"
    if found.n_pairs:
        return f"{count(found.n_pairs, 'pair')} {'shows' if found.n_pairs == 1 else 'show'} {what}."
    return f"No pair shows {what}." if grid.injection.any() else f"No pair shows {what}. Nothing flows in this network."


def list_note(found: Found, n_listed: int) -> str:
    largest = f"The largest {n_listed:,}."
    return f"{largest} Peaks leave out bridges." if details(found).effect == "braess" else largest


def case_size(grid: Grid, case: BraessCase | InversionCase) -> str:
    return share(case.size) if isinstance(case, BraessCase) else amount(grid, case.size)


def case_text(grid: Grid, case: BraessCase | InversionCase) -> str:
    if isinstance(case, BraessCase):
        none, both, *each = (peak_text(grid, value) for value in (case.peak_none, case.peak_both, *case.peak_each))
        foreseen = "foresees it too" if case.naive_braess else "misses it"
        return f"Peak {none} with none failed, {listing(each)} with each, {both} with both. The naive sum {foreseen}."
    along = 1 if case.base >= 0 else -1
    both, *each = (amount(grid, along * change, signed=True) for change in (case.change_both, *case.change_each))
    reverses = ", and reverses" if case.reverses else ""
    return f"{case.link} changes by {listing(each)} with each failed, by {both} with both{reverses}."


def criterion_text(case: InversionCase) -> str:
    side = "> 1" if case.criterion > 1 else "< 1, with a negative prefactor"
    return f"α = {number(case.alpha)}, β = {number(case.beta)}, criterion {number(case.criterion)} {side}"
