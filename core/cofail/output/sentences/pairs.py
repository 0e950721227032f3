"""Results over all pairs in plain words, the same in the commands and on the pages."""

from cofail.analysis.collectivity.cases import BraessCase, Found, InversionCase
from cofail.analysis.collectivity.survey import Pairs
from cofail.model.grid import Grid
from cofail.model.words import count, listing, number
from cofail.output.formats import amount, correlation, peak_text, share
from cofail.result import details

NOT_SEVERITY = "ξ and Λ depend on the network alone, not on its flows. A large Λ is strong coupling, not danger."


def nothing_to_plot(result: Pairs) -> str:
    """Empty where there is something."""
    if result.n_coupled:
        return ""
    merged = " once parallel links are merged" if details(result).n_merged else ""
    if not details(result).n_loops:
        why = f"this network has no loops{merged}, so every failure cuts it and no flow is ever rerouted"
    elif details(result).n_loops == 1:
        why = f"this network has a single loop{merged}, so any two failures cut it"
    elif not result.n_pairs and result.left_out.singular:
        why = "every pair of failures either cuts this network or has an unbounded ξ"
    elif result.sample:
        why = "no pair in this sample is coupled"
    else:
        why = f"no two loops of this network share a link{merged}, so two failures either cut it or do not interact"
    return f"There is nothing to plot: {why}."


def headline(result: Pairs) -> str:
    if text := nothing_to_plot(result):
        return text
    over = f"a sample of {result.sample.n_pairs:,} of {result.n_pairs:,} pairs" if result.sample else None
    over = over or count(result.n_pairs, "pair")
    if result.pearson is None:
        return f"Over {over}, ξ or Λ is always the same, so they have no correlation."
    return (
        f"Over {over}, Λ predicts ξ with a correlation of {correlation(result.pearson, 3)}"
        f"{'' if result.pearson_log is None else f', and of {correlation(result.pearson_log, 3)} in the logarithms'}."
    )


def sample_note(result: Pairs) -> str:
    if not (sample := result.sample):
        return ""
    return (
        f"This is a random sample of {sample.n_pairs:,} of the {result.n_pairs:,} pairs (seed {sample.seed}): "
        f"{sample.reason}."
    )


def left_out(result: Pairs) -> list[str]:
    """Sentences on what was merged, and which pairs have no ξ or no place on a logarithmic axis."""
    notes, out = [], result.left_out
    if details(result).n_merged:
        notes.append(
            f"Merging parallel links leaves {result.n_links:,} of {result.n_links + details(result).n_merged:,}."
        )
    reasons = [
        (out.with_bridge, "with a bridge, which cuts the network alone"),
        (out.islanding, "whose two links cut it together"),
        (out.singular, "whose ξ is unbounded, through negative strengths or a loop of ideal ties"),
    ]
    if total := sum(n for n, _ in reasons):
        parts = "; ".join(f"{n:,} {why}" for n, why in reasons if n)
        notes.append(f"Left out: {total:,} of {count(total + result.n_pairs, 'pair')} ({parts}).")
    else:
        notes.append("No pair is left out.")
    if result.n_coupled and (zero := (result.sample or result).n_pairs - result.n_coupled):
        notes.append(
            f"For {count(zero, 'pair')} Λ = 0: one link does not feel the other fail. These count in the plain "
            "correlation, but have no place on a logarithmic axis."
        )
    return notes


def sum_note(result: Pairs) -> str:
    least = "" if result.min_ratio is None else f" The least ξ/Λ here is {number(result.min_ratio)}."
    if details(result).options.sum_failed:
        return f"ξ sums over all links, the two failed ones included, so ξ ≥ Λ is a theorem.{least}"
    return f"ξ sums over the surviving links, as in the paper's table, so it may fall below Λ.{least}"


def found_text(grid: Grid, effect: str, least: float, found: Found) -> str:
    if effect == "braess":
        what = "Braess's paradox" + f" with a gain above {share(least)}" * bool(least)
    else:
        what = "a sign inversion" + f" above {amount(grid, least)}" * bool(least)
    if found.n_pairs:
        return f"{count(found.n_pairs, 'pair')} show{'s' * (found.n_pairs == 1)} {what}."
    return f"No pair shows {what}." + " Nothing flows in this network." * (not grid.injection.any())


def case_size(grid: Grid, case: BraessCase | InversionCase) -> str:
    return share(case.size) if isinstance(case, BraessCase) else amount(grid, case.size)


def case_text(grid: Grid, case: BraessCase | InversionCase) -> str:
    if isinstance(case, BraessCase):
        none, both, *each = (peak_text(grid, value) for value in (case.peak_none, case.peak_both, *case.peak_each))
        foreseen = "foresees it too" if case.naive_braess else "misses it"
        return f"Peak {none} with none failed, {listing(each)} with each, {both} with both. The naive sum {foreseen}."
    along = 1 if case.base >= 0 else -1
    both, *each = (amount(grid, along * change, signed=True) for change in (case.change_both, *case.change_each))
    reverses = ", and reverses" * case.reverses
    return f"{case.link} changes by {listing(each)} with each failed, by {both} with both{reverses}."


def criterion_text(case: InversionCase) -> str:
    side = "> 1" if case.criterion > 1 else "< 1, with a negative prefactor"
    return f"α = {number(case.alpha)}, β = {number(case.beta)}, criterion {number(case.criterion)} {side}"
