"""The lessons. Every number in their text, and every right answer, comes from the solver."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

import cofail
from cofail.frontend.grids import Draft, DraftLink, DraftNode, find_link, grid_of_draft
from cofail.frontend.studies import details, overloaded, peak
from cofail.frontend.views import Colouring, Panel, colouring_maps, failure_maps
from cofail.frontend.words import POWER, amount, count, level, number, percent
from cofail_app.pages.learn import planning, storms
from cofail_app.pages.learn.lesson import SIGNIFICANT, Chapter, Lesson
from cofail_app.state import built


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
    sent = 90
    nodes = DraftNode("1", 1, 1.5, sent), DraftNode("2", 4, 5), DraftNode("3", 7, 1.5, -sent)
    draft = Draft(nodes, tuple(DraftLink(start, end, 1000) for start, end in ("13", "12", "23")), POWER)
    result = cofail.fail(grid_of_draft(draft), [])
    direct, around = (_on(result, link)[0] for link in ("1-3", "1-2"))
    return Lesson(
        result,
        built.name_of(draft),
        f"In a triangle of three equal lines, {sent} MW of power flows from bus 1 to bus 3, directly and by way of "
        "bus 2. How much of the power uses the direct line?",
        ("All of the power", "Two thirds", "Half"),
        _nearest(direct / sent, 1, 2 / 3, 1 / 2),
        f"The direct line carries {number(direct)} MW of the {sent} MW. "
        f"The other {number(around)} MW flows by way of bus 2.",
        [failure_maps.before(details(result))],
        (
            "Nobody steers the power. Each bus has a voltage angle, which acts as pressure does in a pipe. On every "
            "line, power flows from the higher angle to the lower angle.",
            "Both routes have the same drop in angle between bus 1 and bus 3. The route by way of bus 2 spreads that "
            f"drop over two lines, so it carries {percent(around / direct)} of what the direct line carries.",
            "Pipes, wires and the veins of a leaf obey the same rule. The next lessons therefore say link for a "
            "line, node for a bus, and potential for the angle.",
        ),
        "F = b · (θ₁ − θ₂)",
        "F is the flow on a line. b is its susceptance, which says how easily power passes. θ₁ and θ₂ are the "
        "voltage angles at its two ends.",
        watch="1-3",
    )


def _one_failure() -> Lesson:
    result = _failed("amplification", "5-8")
    lost, (_, (change,), _, _) = _on(result, "5-8")[0], _on(result, "6-9")
    changes = np.delete(np.abs(result.exact) - np.abs(result.base), details(result).links)
    changed = replace(failure_maps.alone(details(result), 0, "change"), title="Change: after minus before", note="")
    up, down = int((changes > 1e-9).sum()), int((changes < -1e-9).sum())
    return Lesson(
        result,
        "amplification",
        f"A flow of 1 runs from node 1 to node 9, and link 5-8 carries {number(lost)} of that flow. "
        "What happens on the "
        "other links when link 5-8 fails?",
        (
            "Only the nearest detour changes",
            "Many links carry more, and none less",
            "Some links carry more, and some less",
        ),
        2 if up and down else 1 if up > 3 else 0,
        f"The outage changes flows all over the network: {count(up, 'link')} carry more, and {down} links carry less.",
        [failure_maps.before(details(result), "flow"), changed],
        (
            "The flow of the failed link goes round the gap, by every route at once. On some links, this detour runs "
            "against the link's own flow, so those links carry less than before.",
            f"Link 6-9 gains {number(change)}, which is {percent(change / lost)} of what link 5-8 carried. This share "
            "depends only on how the network is built. It is called the line outage distribution factor, or LODF.",
        ),
        "ΔF[l] = L[l,k] · F[k]",
        "F[k] is the flow that link k carried before it failed. ΔF[l] is the change of flow on another link l. "
        "L[l,k] is the LODF.",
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
        f"Link 6-9 carries {percent(base)} of the most that it may carry, its rating, and rises to {percent(first)} if "
        f"only link 4-7 fails, or to {percent(second)} if only link 5-8 fails. What if both fail?",
        (
            f"Less than {percent(naive)}",
            f"{percent(naive)}, because the two rises add up",
            f"More than {percent(naive)}",
        ),
        1 + int(np.sign(round(exact - naive, 9))),
        f"With both links out, link 6-9 carries {percent(exact)} of its rating, and is overloaded. Summing the two "
        f"single outages predicts only {percent(naive)}.",
        failure_maps.four_steps(details(result), SIGNIFICANT),
        (
            "When link 4-7 fails alone, much of its flow moves onto link 5-8, and the reverse is true too. When both "
            "links fail, that detour is gone, so the flow has to move a second time.",
            "The sum of the single outages, or naive sum, misses this second move. What the naive sum misses is the "
            f"collective term. Here it is {percent(exact - naive)} of the rating, which is more than both single rises "
            "together.",
            "An overload that the naive sum misses is called a hidden overload.",
        ),
        "F̃[o] = (F[o] + L[o,k] · F[k]) / (1 − L[o,k] · L[k,o])",
        "Links o and k have failed. F̃[o] is the flow that must now find a way round link o. It is o's own flow F[o], "
        "plus the share L[o,k] of k's flow that would have moved onto o. A part of that flow would in turn "
        "move onto k, and then back onto o, and so on. Dividing by 1 − L[o,k] · L[k,o] counts all these further moves.",
        watch="6-9",
    )


def _braess() -> Lesson:
    result = _failed("braess", "7-8", "2-5")
    base, first, second, both = (peak(result.grid, flow) for flow in (result.base, *result.singles, result.exact))
    foreseen = "also predicts" if result.effects.naive_braess else "misses"
    return Lesson(
        result,
        "braess",
        f"The largest flow on any link is {number(first)} if only link 7-8 fails, "
        f"and {number(second)} if only link 2-5 "
        "fails. What is the largest flow if both fail?",
        (f"More than {number(first)}", f"Between {number(second)} and {number(first)}", f"Less than {number(second)}"),
        2 if both < min(first, second) else 0 if both > max(first, second) else 1,
        f"With both links out, the largest flow is {number(both)}. That is even lower than in the base case, with "
        f"nothing failed, where the largest flow is {number(base)}.",
        failure_maps.four_steps(details(result), SIGNIFICANT),
        (
            "More links do not always help. With all links in service, the route into node 3 over link 2-3 is the "
            "easier of the two, so link 2-3 carries more than half of the flow.",
            f"Without links 7-8 and 2-5, two equal routes remain, and each route carries {number(both)}. This is "
            "Braess's paradox. Grid operators use it: they switch off one line to relieve another line.",
            f"In this example, summing the two single outages {foreseen} the paradox.",
        ),
        "peak(o and k) < min(peak(o), peak(k))",
        "peak(o) is the largest flow with link o out. Where links have ratings, the peak is the highest loading.",
        named=("2-3",),
    )


def _inversion() -> Lesson:
    result = _failed("inversion", "2-3", "2-5")
    base, (first, second), _, exact = _on(result, "5-8")
    return Lesson(
        result,
        "inversion",
        f"A flow of {number(base)} runs from node 8 to node 5, and rises by {number(first)} if only link 2-3 "
        f"fails, and by {number(second)} if only link 2-5 fails. What if both fail?",
        ("The flow rises further", "The flow falls, but keeps its direction", "The flow reverses its direction"),
        2 if exact < 0 else 1 if exact < base else 0,
        f"With both links out, the flow reverses: {number(-exact)} now runs from node 5 to node 8. Yet each outage "
        "alone raises the flow from node 8 to node 5.",
        failure_maps.four_steps(details(result), SIGNIFICANT),
        (
            "Node 3 is the source, and nodes 2 and 5 are sinks. If only link 2-3 fails, node 2 is fed through node 5. "
            "If only link 2-5 fails, node 5 draws more from node 8. In both cases, more flows from node 8 to node 5.",
            f"If both links fail, the {number(abs(_on(result, '1-2')[3]))} that node 2 needs can only come the long "
            "way, through node 8. That pulls flow out of node 5. Two rises together make a fall, which is called a "
            "sign inversion.",
            "The paper does not describe its network for this effect, so this example is cofail's own.",
        ),
        "(α · |L[o,k]| + β · |L[k,o]|) / (1 + α · β) > 1",
        "The sign inverts when this holds. Links o and k have failed, and L is an LODF. α = |F[k] / F[o]| compares "
        "their flows. β = |L[l,k] / L[l,o]| compares their effects on the link l that we watch.",
        watch="5-8",
    )


def _coupling() -> Lesson:
    far, near = _failed("lattice:8x6", "10-11", "38-39"), _failed("lattice:8x6", "20-21", "28-29")
    assert far.pair
    assert near.pair
    errors = [colouring_maps.growth(details(result).model, result.exact, result.naive) for result in (near, far)]
    near_error, far_error = (float(np.abs(error).max()) for error in errors)
    panels = [
        Panel(
            title,
            colouring_maps.by_difference(result.grid, "Error of the naive sum", error, errors),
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
        "If two neighbouring links fail, each with a flow of 1, the naive sum is wrong by up to "
        f"{number(near_error)}. How large is its error for the two marked links, which lie far apart?",
        ("Much larger", "About the same", "Much smaller"),
        1 - int(np.sign(round(math.log10(far_error / near_error)))),
        f"For the two distant links, the naive sum is wrong by at most {number(far_error)}. For the neighbours, the "
        f"error is {near_error / far_error:.0f} times as large.",
        panels,
        (
            "The naive sum goes wrong only because each outage moves some flow onto the other failed link. If little "
            "flow moves between two links, their outages are almost independent.",
            f"The coupling Λ measures how much flow moves between them. Λ is {number(near.pair.lambda_)} for the "
            f"neighbours, and {number(far.pair.lambda_)} for the distant pair.",
            "A small Λ means that the naive sum is accurate. It does not mean that the outages are harmless.",
        ),
        "Λ = √|L[o,k] · L[k,o]|",
        "L[o,k] is the share of link k's flow that moves onto link o when k fails. "
        "L[k,o] is the same the other way round.",
    )


def _dipoles() -> Lesson:
    width, node, steps = 16, 120, 2
    result = _failed("lattice:16x15", f"{node}-{node + 1}")
    above = [f"{node - width * d}-{node + 1 - width * d}" for d in (steps, 2 * steps)]
    near, far = (_on(result, link)[1][0] for link in above)
    change = result.exact - result.base
    change[list(details(result).links)] = 0
    field = Colouring("Size of the change", *colouring_maps.ramp(np.abs(change), [0.01, 0.03, 0.2]), "flow")
    return Lesson(
        result,
        "lattice:16x15",
        f"When the marked link fails, the flow on the link {steps} rows above it rises by {number(near)}. How large "
        f"is the rise {2 * steps} rows above, which is twice as far away?",
        ("About half as large", "About a quarter as large", "There is no rise at all"),
        _nearest(far / near, 1 / 2, 1 / 4, 0),
        f"Twice as far away, the flow rises by {number(far)}. That is {percent(far / near)} of the nearer rise, which "
        f"is {number(near)}.",
        [Panel("The change of flow: arrows show its direction", field, change, failed=details(result).links)],
        (
            "A failed link acts like a source at one end and a sink at the other end. Such a pair is called a dipole. "
            "The change of flow has the shape of the field round a bar magnet, and falls with the square of distance.",
            "When several links fail, each outage moves some flow onto the other failed links. Their dipoles then "
            "grow or shrink, and that change is the collective effect.",
        ),
        "ψ(r) = m · r / (2π · b · |r|²)",
        "ψ is the change of potential at the distance r from the failed link. m is the dipole, which points along that "
        "link. b says how easily flow passes through each link.",
        watch=above[1],
        named=(above[0],),
    )


def _real() -> Lesson:
    result = _failed("case39", "5-6", "6-7")
    grid, k = result.grid, find_link(result.grid, "4-14")
    flows = (result.base, *result.singles, result.naive, result.exact)
    base, first, second, naive, exact = (level(grid, k, flow[k]) for flow in flows)
    loading, cascade = abs(result.exact[k]) / grid.ratings[k], cofail.cascade(grid, result.failed)
    assert result.pair
    return Lesson(
        result,
        "case39",
        f"In this model of New England's grid, line 4-14 carries {base} of its rating, {first} if only line "
        f"5-6 fails, and {second} if only line 6-7 fails. What if both fail?",
        (f"About {naive}, because the two rises add up", "A little more than its rating", "More than twice its rating"),
        2 if loading > 2 else int(loading > 1),
        f"With both lines out, line 4-14 carries {exact} of its rating, and "
        f"{count(int(overloaded(grid, result.exact).sum()), 'line')} are overloaded. Summing the two single outages "
        f"predicts only {naive}, and no overload.",
        failure_maps.naive_and_exact(details(result), least=SIGNIFICANT),
        (
            f"Each of the two lines is the main detour for the other line, so their coupling Λ is high, at "
            f"{number(result.pair.lambda_)}. With both lines out, all the power from buses 31 and 32 has to leave "
            "through bus 14.",
            "Grids are planned to survive any one outage, which is called the N-1 rule. This grid survives each of "
            "these two outages alone. Together, as an N-2 contingency, they start a cascade in which "
            f"{amount(grid, cascade.lost_load)} of load is lost.",
        ),
        "ΔF[l] = L[l,o] · F̃[o] + L[l,k] · F̃[k]",
        "ΔF[l] is the exact change on line l when lines o and k fail. It has the form of the naive sum, but uses the "
        "flows F̃ of lesson 3 in place of the flows F.",
        watch="4-14",
    )


LESSONS = {
    "divide": Chapter("How flow divides", 2, cache(_divide)),
    "one": Chapter("One outage", 3, cache(_one_failure)),
    "amplify": Chapter("Two outages amplify each other", 4, cache(_amplify)),
    "braess": Chapter("Braess's paradox", 3, cache(_braess)),
    "inversion": Chapter("Sign inversion", 3, cache(_inversion)),
    "coupling": Chapter("When the naive sum is accurate", 3, cache(_coupling)),
    "dipoles": Chapter("Outages as dipoles", 3, cache(_dipoles)),
    "real": Chapter("On a real grid", 3, cache(_real)),
    "ac": Chapter("Where DC and AC disagree", 5, cache(planning.dc_and_ac), is_extra=True),
    "reinforce": Chapter("When a second circuit does not help", 5, cache(planning.second_circuit), is_extra=True),
    "storm": Chapter("Scattered, or in one storm", 3, cache(storms.lesson), is_extra=True),
}
