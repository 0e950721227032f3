"""ξ and Λ over all pairs, in words."""

import math

from cofail.collectivity.all_pairs import Pairs
from cofail.collectivity.plot_axes import DISTANCES
from cofail.collectivity.sampling import PairsOptions
from cofail.model.grid import Grid
from cofail.model.parallel import corridors
from cofail.model.words import agreeing, count, listing, number
from cofail.output.formats import correlation, share
from cofail.output.sentences.terms import NOT_SEVERITY
from cofail.output.sentences.verdict import Verdict
from cofail.result import details


def xi_symbol(options: PairsOptions) -> str:
    return "ξ" + {1: "₁", 2: "₂", 10: "₁₀", math.inf: "∞"}[options.norm]


def convention(grid: Grid, options: PairsOptions) -> str:
    """Say how ξ is defined, as far as that matters on this grid."""
    links, choices = grid.words.links, [f"uses the norm p = {'∞' if math.isinf(options.norm) else int(options.norm)}"]
    if len(corridors(grid)[0]) < len(grid.links):
        choices.append(f"keeps parallel {links} apart" if options.keep_parallel else f"merges parallel {links}")
    if options.sum_failed:
        choices.append(f"includes the two failed {links}")
    return f"Here ξ {listing(choices)}."


def nothing_to_plot(result: Pairs) -> str:
    """Say why there is nothing to plot. The text is empty if there is a plot."""
    return "" if result.n_coupled else _no_plot(result).text


def _no_plot(result: Pairs) -> Verdict:
    words = details(result).words
    merged = f" once parallel {words.links} are merged" if details(result).n_merged else ""
    if not details(result).n_loops:
        why = f"This {words.grid} has no loops{merged}, so every outage splits it, and no flow is ever rerouted."
    elif details(result).n_loops == 1:
        why = f"This {words.grid} has a single loop{merged}, so any two outages split it."
    elif not result.n_pairs and result.left_out.singular:
        why = f"Every pair of outages either splits this {words.grid} or has no finite ξ."
    elif result.sample:
        why = "In no pair of this sample do the two outages affect each other."
    else:
        why = f"No two loops share a {words.link}{merged}, so two outages split the {words.grid} or do not interact."
    return Verdict("There is nothing to plot.", why)


def headline(result: Pairs) -> str:
    return verdict(result, "xi").text


def _correlated(result: Pairs) -> Verdict:
    over = f"{count(result.n_pairs, 'pair')} of {details(result).words.links}"
    over = f"a sample of {result.sample.n_pairs:,} of the {over}" if result.sample else over
    if result.pearson is None:
        return Verdict(f"ξ or Λ is the same for {'' if result.sample else 'all '}{over}, so they have no correlation.")
    logarithms = (
        "" if result.pearson_log is None else f", and that of their logarithms is {correlation(result.pearson_log)}"
    )
    return Verdict(f"Over {over}, the correlation of Λ and ξ is {correlation(result.pearson)}{logarithms}.")


def sample_note(result: Pairs) -> str:
    if not (sample := result.sample):
        return ""
    return (
        f"This is a random sample of {sample.n_pairs:,} of the {result.n_pairs:,} pairs (seed {sample.seed}), because "
        f"{sample.reason}."
    )


def left_out(result: Pairs) -> list[str]:
    """Say which links were merged, and which pairs have no ξ or no place on a logarithmic axis."""
    said, out, words = [], result.left_out, details(result).words
    if n := details(result).n_merged:
        said.append(
            f"Merging parallel {words.links} turns {result.n_links + n:,} {words.links} into {result.n_links:,}."
        )
    reasons = [
        (out.with_bridge, f"with a radial {words.link}, whose outage alone splits the {words.grid}"),
        (out.islanding, f"whose two outages together split the {words.grid}"),
        (out.singular, "with no finite ξ, because of negative reactances or a loop with no reactance"),
    ]
    if total := sum(n for n, _ in reasons):
        parts = "; ".join(f"{n:,} {why}" for n, why in reasons if n)
        said.append(
            f"{total:,} of {count(total + result.n_pairs, 'pair')} {agreeing(total, 'is', 'are')} left out: {parts}."
        )
    else:
        said.append("No pair is left out.")
    if result.n_coupled and (zero := (result.sample or result).n_pairs - result.n_coupled):
        said.append(
            f"For {count(zero, 'pair')}, Λ is 0, because the one outage moves no flow onto the other {words.link}. "
            "Such pairs count in the correlation of Λ and ξ. The plot, the logarithms and τ leave them out."
        )
    return said


def sum_note(result: Pairs) -> str:
    links = details(result).words.links
    least = "" if result.min_ratio is None else f" On this network, ξ is at least {number(result.min_ratio)} times Λ."
    if details(result).options.sum_failed:
        return f"ξ includes the two failed {links}, and then the paper proves that ξ ≥ Λ.{least}"
    return f"ξ leaves out the two failed {links}, as the paper's table does, so ξ ≥ Λ is not guaranteed.{least}"


def label(result: Pairs, quantity: str) -> str:
    """Name a quantity, in plain text. A distance has its measure."""
    if quantity not in DISTANCES:
        return short_label(result, quantity)
    is_weighted, links = quantity.endswith("_weighted"), details(result).words.links
    measure = f"weighted by {result.weight}" if is_weighted else f"unweighted, in {links}"
    return f"{short_label(result, quantity)}, {measure}"


def short_label(result: Pairs, quantity: str) -> str:
    if quantity in DISTANCES:
        return "geodesic distance" if quantity.startswith("geodesic") else "rerouting distance"
    xi = xi_symbol(details(result).options)
    names = {"xi": xi, "lambda": "Λ", "ratio": f"{xi} / Λ", "second_order": f"{xi} to second order"}
    return (names | {"lodf_ok": "|L[o,k]|", "lodf_ko": "|L[k,o]|"})[quantity]


def axis_title(result: Pairs, quantity: str) -> str:
    names = {
        "xi": "collectivity ",
        "lambda": "coupling ",
        "ratio": "remainder ",
        "lodf_ok": "LODF ",
        "lodf_ko": "LODF ",
    }
    return names.get(quantity, "") + label(result, quantity)


def statistics(result: Pairs, view: str) -> list[tuple[str, str]]:
    """List the figures that belong beside a plot. Each is a figure of that plot's own two axes, or is named."""
    facts = details(result)
    if view in DISTANCES and result.kendall:
        return [
            (f"Kendall's τ of ξ and the {label(result, view)}", correlation(result.kendall[view])),
            ("For comparison, τ of ξ and Λ", correlation(result.kendall["lambda"])),
        ]
    if view == "mutual":
        return [
            ("Typical ratio of the larger to the smaller", number(facts.asymmetry or 1)),
            ("Pairs in which their signs differ", f"{facts.n_opposite:,}"),
        ]
    logarithms = ("Correlation of the logarithms", correlation(facts.log_correlations[view]))
    if view == "remainder":
        return [("Typical ξ/Λ", number(facts.typical_ratio or 0)), logarithms]
    return [logarithms] if view == "second_order" else [("Correlation ρ", correlation(result.pearson)), logarithms]


def lead(result: Pairs, view: str) -> str:
    return verdict(result, view).text


def verdict(result: Pairs, view: str) -> Verdict:
    """Say what a plot shows, from its own numbers."""
    facts = details(result)
    if not result.n_coupled:
        return _no_plot(result)
    if view == "xi":
        return _correlated(result)
    if view in DISTANCES and result.kendall:
        tau, tau_lambda = result.kendall[view], result.kendall["lambda"]
        values = (
            f"Over the pairs with Λ > 0, Kendall's rank correlation with ξ is {correlation(tau_lambda)} for Λ, and "
            f"{correlation(tau)} for the {label(result, view)}."
        )
        if tau is None or tau_lambda is None:
            return Verdict(values)
        return Verdict(f"Λ predicts ξ {_compared(abs(tau_lambda), abs(tau))} distance does.", values)
    if view == "remainder":
        typical, rho = f"ξ is typically {number(facts.typical_ratio or 0)} times Λ.", facts.log_correlations[view]
        if rho is None:
            return Verdict(typical, "This ratio has no correlation with ξ, because one of the two never varies.")
        trend = "hardly depends on ξ" if abs(rho) < 0.3 else f"tends to {'rise' if rho > 0 else 'fall'} as ξ grows"
        return Verdict(typical, f"This ratio {trend}: the correlation of the logarithms is {correlation(rho)}.")
    if view == "second_order":
        found = correlation(facts.log_correlations[view])
        return Verdict(f"The logarithms of ξ and of its second-order approximation have a correlation of {found}.")
    return Verdict(symmetry(result))


def symmetry(result: Pairs) -> str:
    ratio, links = details(result).asymmetry or 1, details(result).words.links
    if ratio < 1 + 1e-6:
        return f"In every pair, the two {links}' LODFs on each other are equal."
    differ = f"by {share(ratio - 1)}" if ratio < 1.5 else f"by a factor of {number(ratio)}"
    return f"The two {links}' LODFs on each other typically differ {differ}."


def _compared(first: float, second: float) -> str:
    return "about as well as" if abs(first - second) < 0.02 else "better than" if first > second else "less well than"


def notes(result: Pairs) -> list[str]:
    """List everything that a reader must know to read the correlations rightly."""
    return [*left_out(result), *([sum_note(result), NOT_SEVERITY] if result.n_coupled else [])]
