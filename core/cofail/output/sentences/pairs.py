"""ξ and Λ over all pairs, in words."""

import math

from cofail.analysis.collectivity.survey import Pairs
from cofail.analysis.collectivity.views import DISTANCES
from cofail.model.words import count, number
from cofail.output.formats import correlation
from cofail.result import details

NOT_SEVERITY = "ξ and Λ depend on the network alone, not on its flows. A large Λ is strong coupling, not danger."


def nothing_to_plot(result: Pairs) -> str:
    """Say why there is nothing to plot. The text is empty if there is a plot."""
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
    """Say which links were merged, and which pairs have no ξ or no place on a logarithmic axis."""
    said, out = [], result.left_out
    if details(result).n_merged:
        said.append(
            f"Merging parallel links leaves {result.n_links:,} of {result.n_links + details(result).n_merged:,}."
        )
    reasons = [
        (out.with_bridge, "with a bridge, which cuts the network alone"),
        (out.islanding, "whose two links cut it together"),
        (out.singular, "whose ξ is unbounded, through negative strengths or a loop of ideal ties"),
    ]
    if total := sum(n for n, _ in reasons):
        parts = "; ".join(f"{n:,} {why}" for n, why in reasons if n)
        said.append(f"Left out: {total:,} of {count(total + result.n_pairs, 'pair')} ({parts}).")
    else:
        said.append("No pair is left out.")
    if result.n_coupled and (zero := (result.sample or result).n_pairs - result.n_coupled):
        said.append(
            f"For {count(zero, 'pair')} Λ = 0: one link does not feel the other fail. These count in the plain "
            "correlation, but have no place on a logarithmic axis."
        )
    return said


def sum_note(result: Pairs) -> str:
    least = "" if result.min_ratio is None else f" The least ξ/Λ here is {number(result.min_ratio)}."
    if details(result).options.sum_failed:
        return f"ξ sums over all links, the two failed ones included, so ξ ≥ Λ is a theorem.{least}"
    return f"ξ sums over the surviving links, as in the paper's table, so it may fall below Λ.{least}"


def label(result: Pairs, quantity: str) -> str:
    """Name a quantity, in plain text."""
    if quantity in DISTANCES:
        kind, _, weighted = quantity.partition("_")
        return f"{kind} distance, {f'by {result.weight}' if weighted else 'in links'}"
    xi = "ξ" + {1: "₁", 2: "₂", 10: "₁₀", math.inf: "∞"}[details(result).options.norm]
    names = {"xi": xi, "lambda": "Λ", "ratio": f"{xi} / Λ", "second_order": f"{xi} to second order"}
    return names.get(quantity) or f"|L[{quantity[-2]},{quantity[-1]}]|"


def statistics(result: Pairs, view: str) -> list[tuple[str, str]]:
    """List the figures that belong beside a plot."""
    if view in DISTANCES and result.kendall:
        return [
            ("Kendall's τ", correlation(result.kendall[view])),
            ("τ of Λ, to compare", correlation(result.kendall["lambda"])),
        ]
    if view == "second_order":
        return [("Correlation of the logarithms", correlation(details(result).log_correlations[view]))]
    if view == "mutual":
        return [
            ("Typical ratio, larger to smaller", number(details(result).asymmetry or 1)),
            ("Pairs of opposite sign", f"{details(result).n_opposite:,}"),
        ]
    return [
        ("Pearson of ξ and Λ", correlation(result.pearson)),
        ("of their logarithms", correlation(result.pearson_log)),
    ]


def lead(result: Pairs, view: str) -> str:
    """Say in a sentence what a plot shows."""
    if not result.n_coupled or view == "xi":
        return headline(result)
    if view in DISTANCES and result.kendall:
        tau, own = (correlation(result.kendall[name], 2) for name in (view, "lambda"))
        return f"The {label(result, view).replace(', ', ' ')} ranks ξ with τ = {tau}, and Λ ranks it with τ = {own}."
    if view == "remainder":
        return f"ξ is at least {number(result.min_ratio or 0)} times Λ. The rest is what Λ cannot know."
    if view == "second_order":
        rho = correlation(details(result).log_correlations[view])
        return f"ξ and its leading terms correlate at {rho} in the logarithms."
    return f"L[o,k] and L[k,o] typically differ by a factor of {number(details(result).asymmetry or 1)}."


def notes(result: Pairs) -> list[str]:
    """List everything that a reader must know to read the correlations rightly."""
    return [*left_out(result), *([sum_note(result), NOT_SEVERITY] if result.n_coupled else [])]
