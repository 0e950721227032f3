"""Each symbol with its formula and one plain line, and each term of the field with its meaning."""

from dataclasses import dataclass

from cofail.model.words import Words


@dataclass(frozen=True)
class Symbol:
    symbol: str
    name: str
    formula: str
    meaning: str


def symbols(words: Words) -> dict[str, Symbol]:
    link, links = words.link, words.links
    return {
        "lodf": Symbol(
            "L[l,k]",
            "line outage distribution factor (LODF)",
            "L[l,k] = ΔF[l] / F[k]",
            f"When {link} k fails, this share of its flow F[k] moves onto {link} l. "
            f"The letters o and k stand for the two failed {links}.",
        ),
        "lambda": Symbol(
            "Λ",
            "coupling",
            "Λ = √|L[o,k] · L[k,o]|",
            f"When one of the two {links} fails, about this share of its flow moves onto the other {link}.",
        ),
        "xi": Symbol(
            "ξ",
            "collectivity",
            "ξ₂ = √Σ (a[l]² + b[l]²), where exact − naive = a[l] · F[o] + b[l] · F[k]",
            f"The total error of the naive sum over all {links}, per unit of flow on the two failed {links}. "
            f"On {link} l, one unit of flow on o causes the error a[l], and one unit on k causes the error b[l].",
        ),
        "prefactor": Symbol(
            "𝓛",
            "prefactor",
            "𝓛 = 1 / (1 − L[o,k] · L[k,o])",
            "It multiplies the error of the naive sum, "
            f"and grows as the pair comes close to splitting the {words.grid}.",
        ),
        "norm": Symbol(
            "p",
            "norm",
            "‖x‖ = (Σ |x[l]|ᵖ)^(1/p)",
            f"How ξ adds up the errors x[l] on all {links}: p = 1 sums them, and p = ∞ takes the largest error.",
        ),
        "rho": Symbol(
            "ρ",
            "Pearson's correlation",
            "ρ = cov(x, y) / (σx · σy)",
            "It is 1 if the points lie on a rising straight line, and 0 if they follow no straight line at all.",
        ),
        "tau": Symbol(
            "τ",
            "Kendall's rank correlation",
            "τ = (same order − opposite order) / comparisons",
            "It is 1 if two quantities rank all pairs in the same order, and −1 if they rank them in reverse.",
        ),
        "alpha": Symbol("α", "ratio of flows", "α = |F[k] / F[o]|", f"The flows of the two failed {links}, compared."),
        "beta": Symbol(
            "β",
            "ratio of LODFs",
            "β = |L[l,k] / L[l,o]|",
            f"How strongly each of the two outages acts on the third {link} l, compared.",
        ),
        "criterion": Symbol(
            "C",
            "criterion for a sign inversion",
            "C = (α · |L[o,k]| + β · |L[k,o]|) / (1 + α · β)",
            "The change of flow inverts its sign when C is above 1.",
        ),
        "psi": Symbol(
            "ψ",
            "change of potential",
            "ψ(r) = m · r / (2π · |r|²)",
            f"How much an outage raises the potential at the distance r. The dipole m points along the failed {link}.",
        ),
        "dipole": Symbol(
            "q",
            "dipole strength",
            "q = |m| = F / (1 − PTDF)",
            f"A failed {link} acts as a source of size q at one end, and a sink at the other. The PTDF is the share of "
            f"a transfer between its ends that the {link} itself would carry: one half on a full lattice.",
        ),
    }


def terms(words: Words) -> dict[str, str]:
    link = words.link
    return {
        "Base case": f"The {words.grid} with nothing failed.",
        "Loading": f"A {link}'s flow as a share of its rating. Above 100%, the {link} is overloaded.",
        "Naive sum": "The sum of the single outages: the base flow, plus the change that each outage causes alone.",
        "Exact": "The flows that really result when the outages happen together.",
        "Contingency": "One or more outages that happen together. N-1 means one outage, and N-2 means two.",
        "Radial": (
            f"The outage of a radial {link} splits the {words.grid}. Every other {link} lies in a loop, and is meshed."
        ),
    }


def meshed_note(words: Words) -> str:
    return (
        f"A meshed {words.link} lies in a loop. The other {words.links} are radial, and their flow cannot change "
        f"while the {words.grid} stays whole."
    )


NOT_SEVERITY = (
    "ξ and Λ depend only on how the network is built, and not on its flows. "
    "A large value means that the naive sum is unreliable. It does not mean that the pair is dangerous."
)
