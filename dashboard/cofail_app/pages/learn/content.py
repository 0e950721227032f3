"""The lessons. Every number in their text, and every right answer, comes from the solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import cofail
from cofail.analysis.effects import overloaded, peak
from cofail.grids.drafts import Draft, DraftLink, DraftNode, grid_of_draft
from cofail.model.names import find_link
from cofail.model.words import count, number, percent
from cofail.output.formats import amount, level
from cofail.output.maps import colouring, comparison
from cofail.output.maps.panel import Colouring, Panel
from cofail.result import details
from cofail_app.state import built

SIGNIFICANT = 0.01


@dataclass(frozen=True)
class Lesson:
    result: cofail.Failure
    address: str
    """The grid's name on Explore."""
    question: str
    options: tuple[str, ...]
    answer: int
    seen: str
    panels: list[Panel]
    explanation: tuple[str, ...]
    equation: str
    symbols: str
    watch: str | None = None
    """The link to keep an eye on. With nothing to fail, the student clicks it to measure it."""
    colour: str = "loading"
    """Of the maps before the See step, to match the numbers in the question."""


def _failed(name: str, *links: str) -> cofail.Failure:
    return cofail.fail(cofail.load(name), links)


def _on(result: cofail.Failure, link: str) -> tuple[float, list[float], float, float]:
    """Give the base flow, each single change, the naive and the exact flow, counted along the base flow."""
    k = find_link(result.grid, link)
    along = math.copysign(1, result.base[k])
    base, naive, exact = (along * float(flow[k]) for flow in (result.base, result.naive, result.exact))
    return base, (along * result.singles[:, k] - base).tolist(), naive, exact


def _nearest(value: float, *candidates: float) -> int:
    return int(np.abs(np.array(candidates) - value).argmin())


def _divide() -> Lesson:
    nodes = DraftNode("1", 1, 1.5, 1), DraftNode("2", 4, 5), DraftNode("3", 7, 1.5, -1)
    draft = Draft(nodes, (DraftLink("1", "3"), DraftLink("1", "2"), DraftLink("2", "3")))
    result = cofail.fail(grid_of_draft(draft), [])
    direct, around = (_on(result, link)[0] for link in ("1-3", "1-2"))
    top, middle = (number(value) for value in (result.potentials - result.potentials[2])[:2])
    return Lesson(
        result,
        built.name_of(draft),
        "Node 1 sends flow to node 3 over three equal links. How much takes the direct one?",
        ("All of it", "Two thirds", "Half"),
        _nearest(direct, 1, 2 / 3, 1 / 2),
        f"The direct link carries {percent(direct)}. The other {percent(around)} goes the long way round.",
        comparison.steps(result, [None]),
        (
            "Nobody steers the flow. Each node has a potential, like a pressure, and flow runs downhill along every "
            "link at once.",
            f"Node 1 stands {top} above node 3, and node 2 stands halfway, at {middle}. The detour spreads the same "
            f"drop over two links, so it carries {percent(around / direct)} of what the direct link does.",
        ),
        "F = b · (θ₁ − θ₂)",
        "F is a link's flow, b its strength, and θ the potential at each end.",
        watch="1-3",
    )


def _one_failure() -> Lesson:
    result = _failed("amplification", "5-8")
    lost, (_, (change,), _, _) = _on(result, "5-8")[0], _on(result, "6-9")
    changes = np.delete(np.abs(result.exact) - np.abs(result.base), details(result).links)
    changed = replace(comparison.steps(result, [0], "change")[0], title="Change: after minus before", note="")
    up, down = int((changes > 1e-9).sum()), int((changes < -1e-9).sum())
    return Lesson(
        result,
        "amplification",
        f"Link 5-8 carries {number(lost)}. When it fails, what happens on the others?",
        ("Only the nearest detour changes", "Many carry more, and none less", "Some carry more, and some less"),
        2 if up and down else 1 if up > 3 else 0,
        f"The whole network feels it: {count(up, 'link')} carry more, and {down} carry less.",
        [*comparison.steps(result, [None], "flow"), changed],
        (
            "The lost flow goes round the gap by every route. Where that runs against a link's own flow, the link "
            "is relieved.",
            f"Link 6-9 gains {number(change)}, which is {percent(change / lost)} of what 5-8 carried. That share "
            "depends on the network's shape alone. It is called the line outage distribution factor, or LODF.",
        ),
        "ΔF[l] = L[l,k] · F[k]",
        "When link k fails, link l changes by its LODF, L[l,k], times the flow that k carried.",
        watch="6-9",
        colour="flow",
    )


def _amplify() -> Lesson:
    result = _failed("amplification", "4-7", "5-8")
    grid, k = result.grid, find_link(result.grid, "6-9")
    flows = (result.base, *result.singles, result.naive, result.exact)
    base, first, second, naive, exact = (flow[k] / grid.ratings[k] for flow in flows)
    return Lesson(
        result,
        "amplification",
        f"Link 6-9 is {percent(base)} full. Failing 4-7 takes it to {percent(first)}, and failing 5-8 to "
        f"{percent(second)}. What if both fail?",
        ("It rises by less than the two rises", f"The rises add up, to {percent(naive)}", "It rises by more"),
        1 + int(np.sign(round(exact - naive, 9))),
        f"Adding the two rises says {percent(naive)}. The truth is {percent(exact)}: the link is overloaded.",
        comparison.four_steps(result, SIGNIFICANT),
        (
            "Alone, each failed link hands much of its flow to the other. With both gone that detour is gone too, "
            "and its flow has to move a second time.",
            f"That second move is the collective term: {percent(exact - naive)} of the rating, more than both rises "
            "together. An overload that adding up misses is a hidden overload.",
        ),
        "F̃[o] = (F[o] + L[o,k] · F[k]) / (1 − L[o,k] · L[k,o])",
        "Failed link o sheds F̃[o], not just F[o]: its own flow, plus what k hands it, echoed between the two.",
        watch="6-9",
    )


def _braess() -> Lesson:
    result = _failed("braess", "7-8", "2-5")
    base, first, second, both = (peak(result.grid, flow) for flow in (result.base, *result.singles, result.exact))
    foreseen = "foresees this too" if result.effects.naive_braess else "misses this"
    return Lesson(
        result,
        "braess",
        f"The largest flow is {number(first)} with 7-8 failed, and {number(second)} with 2-5 failed. "
        "What if both fail?",
        ("It is higher than either", "It lies between them", "It is lower than either"),
        2 if both < min(first, second) else 0 if both > max(first, second) else 1,
        f"With both failed the largest flow is {number(both)}: lower even than the {number(base)} "
        "of the intact network.",
        comparison.four_steps(result, SIGNIFICANT),
        (
            "More links do not always help. The extra links favour one route into the sink, which then carries more "
            "than its share.",
            f"Without them two equal routes remain, and each carries {number(both)}. This is Braess's paradox, and "
            f"operators use it: they open a line to relieve another. Here the naive sum {foreseen}.",
        ),
        "peak(o and k) < peak(o), peak(k)",
        "The peak is the largest flow, or the highest loading where links have ratings.",
    )


def _inversion() -> Lesson:
    result = _failed("inversion", "2-3", "2-5")
    base, (first, second), _, exact = _on(result, "5-8")
    return Lesson(
        result,
        "inversion",
        f"{number(base)} flows from 8 to 5. Failing 2-3 raises that by {number(first)}, and failing 2-5 by "
        f"{number(second)}. What if both fail?",
        ("It rises further", "It falls, but keeps its direction", "It runs the other way"),
        2 if exact < 0 else 1 if exact < base else 0,
        f"Each failure alone raises it. Together they lower it by {number(base - exact)}, and it runs from 5 to 8.",
        comparison.four_steps(result, SIGNIFICANT),
        (
            "Fail 2-3 alone, and sink 2 is fed through node 5. Fail 2-5 alone, and sink 5 draws more from node 8.",
            f"Fail both, and the {number(abs(_on(result, '1-2')[3]))} that sink 2 needs can only come the long way, "
            "through node 8, which pulls flow out of node 5. The sum of two rises is a fall: a sign inversion.",
            "The paper does not spell out its network for this effect, so this one is cofail's own.",
        ),
        "(α · |L[o,k]| + β · |L[k,o]|) / (1 + α · β) > 1",
        "The sign inverts when this holds. α is the ratio of the two lost flows, and β that of their LODFs.",
        watch="5-8",
    )


def _coupling() -> Lesson:
    far, near = _failed("lattice:8x6", "10-11", "38-39"), _failed("lattice:8x6", "20-21", "28-29")
    assert far.pair
    assert near.pair
    errors = [colouring.growth(result.exact, result.naive) for result in (near, far)]
    near_error, far_error = (float(np.abs(error).max()) for error in errors)
    panels = [
        Panel(
            title,
            colouring.by_difference(result.grid, "Exact − naive", error, errors),
            note=f"Λ = {number(pair.lambda_)}",
            failed=details(result).links,
        )
        for title, result, pair, error in (
            ("Neighbours", near, near.pair, errors[0]),
            ("Far apart", far, far.pair, errors[1]),
        )
    ]
    return Lesson(
        far,
        "lattice:8x6",
        f"For two neighbouring failures here, adding up is off by {number(near_error)}. And for these two, far apart?",
        ("Off by much more", "Off by about as much", "Off by much less"),
        1 - int(np.sign(round(math.log10(far_error / near_error)))),
        f"Far apart, adding up is off by {number(far_error)} at most: {near_error / far_error:.0f} times less.",
        panels,
        (
            "Adding up fails only because each failure changes the flow that the other link loses. Links that "
            "hardly feel each other fail almost independently.",
            f"One number, Λ, measures that: {number(near.pair.lambda_)} for the neighbours and "
            f"{number(far.pair.lambda_)} for your pair. A small Λ means that adding up is safe. It does not mean "
            "that the failures are harmless.",
        ),
        "Λ = √|L[o,k] · L[k,o]|",
        "L[o,k] is the share of k's flow that o takes on when k fails, and L[k,o] the reverse.",
    )


def _dipoles() -> Lesson:
    width, node, steps = 16, 120, 2
    result = _failed("lattice:16x15", f"{node}-{node + 1}")
    above = [f"{node - width * d}-{node + 1 - width * d}" for d in (steps, 2 * steps)]
    near, far = (_on(result, link)[1][0] for link in above)
    change = result.exact - result.base
    change[list(details(result).links)] = 0
    field = Colouring("Size of the change", *colouring.ramp(np.abs(change), [0.01, 0.03, 0.2]), "flow")
    assert result.dipoles is not None
    return Lesson(
        result,
        "lattice:16x15",
        f"When the marked link fails, the link {steps} rows above it gains {number(near)}. And twice as far away?",
        ("About half of that", "About a quarter of that", "Nothing at all"),
        _nearest(far / near, 1 / 2, 1 / 4, 0),
        f"Twice as far away the gain is {number(far)}, which is {percent(far / near)} of it.",
        [Panel("The change in flow: arrows show its direction", field, change, failed=details(result).links)],
        (
            "A failed link acts like a source at one end and a sink at the other: a dipole. The change in flow has "
            "the shape of the field round a bar magnet, and fades with the square of distance.",
            f"This dipole has strength {number(result.dipoles[0])}, for a lost flow of "
            f"{number(result.base[details(result).links[0]])}. Several failures are several dipoles, "
            "and the collective effect is how they change each other's strength.",
        ),
        "ψ(r) = m · r / (2π · b · |r|²)",
        "ψ is the change in potential at r from the failed link, m the dipole, and b the links' strength.",
        watch=above[1],
    )


def _real() -> Lesson:
    result = _failed("case39", "5-6", "6-7")
    grid, k = result.grid, find_link(result.grid, "4-14")
    first, second, naive, exact = (level(grid, k, flow[k]) for flow in (*result.singles, result.naive, result.exact))
    loading, cascade = abs(result.exact[k]) / grid.ratings[k], cofail.cascade(grid, result.failed)
    assert result.pair
    return Lesson(
        result,
        "case39",
        f"In New England's grid, losing line 5-6 loads 4-14 to {first}, and losing 6-7 to {second}. What if both trip?",
        (f"About the sum, {naive}", "A slight overload", "More than double its rating"),
        2 if loading > 2 else int(loading > 1),
        f"Adding up says {naive}, and no overload. The truth is {exact}, with "
        f"{count(int(overloaded(grid, result.exact).sum()), 'line')} overloaded.",
        comparison.naive_and_exact(result, least=SIGNIFICANT),
        (
            f"Each of the two lines is the other's main detour: Λ is {number(result.pair.lambda_)}. With both out, "
            "the power from nodes 31 and 32 is left with one way out, through node 14.",
            "Grids are planned to survive any one failure, and this one survives each of these. Together they start "
            f"a cascade that ends with {amount(grid, cascade.lost_load)} of load lost.",
        ),
        "ΔF[l] = L[l,o] · F̃[o] + L[l,k] · F̃[k]",
        "The exact change needs only the LODFs, with the echoed flows F̃ in place of the flows F.",
        watch="4-14",
    )


@dataclass(frozen=True)
class Chapter:
    title: str
    minutes: int
    lesson: Callable[[], Lesson]


LESSONS = {
    "divide": Chapter("How flow divides", 2, cache(_divide)),
    "one": Chapter("One failure", 3, cache(_one_failure)),
    "amplify": Chapter("Two failures amplify", 4, cache(_amplify)),
    "braess": Chapter("Braess's paradox", 3, cache(_braess)),
    "inversion": Chapter("Sign inversion", 3, cache(_inversion)),
    "coupling": Chapter("When adding up is safe", 3, cache(_coupling)),
    "dipoles": Chapter("Failures as dipoles", 3, cache(_dipoles)),
    "real": Chapter("On a real grid", 3, cache(_real)),
}
