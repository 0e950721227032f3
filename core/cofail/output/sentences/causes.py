"""Why two outages together do what neither does alone, in two sentences."""

from collections.abc import Sequence

from cofail.failure.causes import LastOutage, detour, last_outage
from cofail.failure.outcome import Outcome
from cofail.model.words import capital, listing
from cofail.output.formats import along_base, amount, level, rated_level
from cofail.output.sentences.names import link_label
from cofail.output.sentences.verdict import Verdict
from cofail.powerflow.dc.base import base_case


def blocked_detours(outcome: Outcome, link: int) -> Verdict:
    """Explain what the naive sum misses on a link: the flow that each outage would have sent over the other link."""
    grid, tolerance = outcome.grid, base_case(outcome.grid).tolerance
    sent = {k: abs(detour(outcome, k)[outcome.links[1 - k]]) for k in (0, 1)}
    names, name = [link_label(grid, failed) for failed in outcome.links], link_label(grid, link)
    routes = [
        f"the outage of {names[k]} sends {amount(grid, size)} over {names[1 - k]}"
        for k, size in sent.items()
        if size > tolerance
    ]
    if not routes:
        lead = f"Neither outage sends any flow over the other failed {grid.words.link}."
        return Verdict(lead, "So no detour is blocked, and the naive sum is exact.", named=(link,))
    blocked = "each outage blocks the other's detour" if len(routes) == 2 else "that detour is blocked"
    missed = along_base(outcome.model)[link] * (outcome.exact.flow[link] - outcome.naive.flow[link])
    size = amount(grid, abs(missed))
    if abs(missed) <= tolerance:
        result = f"but the blocked flow does not use {name}"
    else:
        push = f"adds {size} to {name}" if missed > 0 else f"pushes {size} against the flow on {name}"
        result = f"and the blocked flow {push}"
    if outcome.sizes["sign_inversion"][link]:
        result += f", which outweighs the two single {'falls' if missed > 0 else 'rises'}"
    return Verdict(f"Alone, {', and '.join(routes)}.", f"Together, {blocked}, {result}.", "surprise", (link,))


def harder_routes(outcome: Outcome) -> Verdict:
    """Explain Braess's paradox: each outage relieves the link that the other outage alone loads most."""
    steps = [last_outage(outcome, 1), last_outage(outcome, 0)]
    named = dict.fromkeys(link for step in steps for link in (step.relieved, step.taking) if link not in outcome.links)
    if steps[0].relieved == steps[1].relieved:
        lead, rest = _one_route(outcome, steps)
    else:
        lead, rest = (_own_route(outcome, first, step) for first, step in enumerate(steps))
    return Verdict(lead, rest, "surprise", tuple(named))


def _one_route(outcome: Outcome, steps: Sequence[LastOutage]) -> tuple[str, str]:
    grid, link = outcome.grid, steps[0].relieved
    name, (first, second) = link_label(grid, link), outcome.failed
    taking = listing(list(dict.fromkeys(link_label(grid, step.taking) for step in steps)))
    return (
        f"{capital(name)} carries {rated_level(grid, link, steps[0].before[link])} with only {first} out, "
        f"and {level(grid, link, steps[1].before[link])} with only {second} out.",
        f"Each further outage makes the route through {name} harder, so flow takes the route through {taking}, "
        f"and {name} falls to {level(grid, link, outcome.exact.flow[link])}.",
    )


def _own_route(outcome: Outcome, first: int, step: LastOutage) -> str:
    grid, link = outcome.grid, step.relieved
    name, taking = link_label(grid, link), link_label(grid, step.taking)
    start = f"With only {outcome.failed[first]} out, {name} carries {rated_level(grid, link, step.before[link])}"
    if link in outcome.links:
        return f"{start}, but its own outage spreads that flow over other routes, mainly through {taking}."
    return (
        f"{start}, but the outage of {outcome.failed[1 - first]} makes that route harder, so flow moves to {taking} "
        f"and {name} falls to {level(grid, link, outcome.exact.flow[link])}."
    )
