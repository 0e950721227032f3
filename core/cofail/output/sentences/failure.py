"""A failure in words, in DC or AC. The worst finding leads, and the weightiest of the other sentences follows it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cofail.arrays import largest
from cofail.failure.effects import peak_weights
from cofail.failure.outcome import Outcome
from cofail.model.grid import OVERLOADED
from cofail.model.words import agreeing, count, percent
from cofail.output.formats import amount, level, peak_name
from cofail.output.sentences.changes import say_braess, say_effect_on, say_most_notable
from cofail.output.sentences.draft import Draft, Weight
from cofail.output.sentences.key_figures import state_peak
from cofail.output.sentences.names import (
    link_label,
    link_title,
    member_label,
    with_out,
)
from cofail.output.sentences.overloads import overloads_to_name, say_losses, say_nothing_new, say_overloads
from cofail.output.sentences.verdict import Verdict
from cofail.output.sentences.voltages import voltage_facts, worst_node
from cofail.security.rules import base_lost_load, load_tolerance, overloaded

NO_SOLUTION = "No AC solution was found."
NOT_SAFE = "That may mean a voltage collapse, so it must not be taken as safe."


def verdict(
    outcome: Outcome,
    least: float = 0.0,
    about: int | None = None,
    node: int | None = None,
    *,
    intact: str = "nothing has failed",
) -> Verdict:
    """Sum up a failure. Overloads are named whatever `least` is.

    The link `about` is always spoken of, and leads unless it is harmless while another link is overloaded.
    `node` leads if its voltage is outside its limits. `intact` opens the account of a base case, and may be empty.
    """
    grid = outcome.grid
    if not len(grid.links):
        return Verdict(f"This {grid.words.grid} has no {grid.words.links}.")
    if (other := outcome.solved) is not outcome:
        there = f"In the {other.model.name} model, the {peak_name(grid)} is {state_peak(other, other.exact)}."
        lead = f"{with_out(grid, outcome.contingency)}, no AC solution was found."
        return Verdict.of(lead, NOT_SAFE, there, tone="danger")
    if not outcome.base.flow.any() and not outcome.exact.flow.any():
        return Verdict("Nothing flows, because this network has no sources or sinks.")
    told = _told(Draft(outcome, least, None if about in outcome.links else about, intact), node)
    is_split = outcome.exact.n_islands > outcome.base.n_islands
    for fact in _beyond_the_flows(outcome):
        told = replace(told.inserting((told.tone == "danger") + is_split, fact), tone="danger")
    return told


def _beyond_the_flows(outcome: Outcome) -> Iterator[str]:
    """Give the findings that no flow shows: load that was never served, and the overload of a link switched on."""
    grid = outcome.grid
    if (lost := base_lost_load(grid)) > load_tolerance(grid):
        yield f"Before any outage, {amount(grid, lost)} of {grid.words.demand} cannot be served."
    for link, loading in outcome.exact.switched_on.items():
        if loading > OVERLOADED:
            yield f"Once it is switched on, {grid.words.link} {link} carries {percent(loading)} of its rating."


def no_naive_answer(outcome: Outcome) -> str:
    """Say why there is no naive sum. The text is empty if there is one."""
    if not outcome.unsolved_alone:
        return ""
    member = member_label(outcome.grid, outcome.contingency.members[outcome.unsolved_alone[0]])
    return f"There is no naive answer, because the outage of {member} alone has no solution."


def _told(draft: Draft, node: int | None) -> Verdict:
    outcome, dangers = draft.outcome, overloads_to_name(draft)
    is_asked = node is not None and outcome.violation[node] != 0
    has_voltage_finding, has_flow_finding = (
        outcome.since_base.caused_voltages.any(),
        draft.over.any() or draft.loses_load,
    )
    node = node if is_asked else worst_node(outcome)
    if is_asked or (has_voltage_finding and not dangers and not draft.loses_load):
        _say_voltages(draft, node)
        if has_flow_finding:
            _say_flows(draft, dangers)
        else:
            _say_both_peaks(draft)
    else:
        _say_flows(draft, dangers)
        _say_other_model(draft)
        _say_voltages(draft, node)
    is_odd = draft.is_surprising or outcome.is_split or outcome.violation.any()
    tone = "danger" if has_flow_finding or has_voltage_finding else "surprise" if is_odd else "calm"
    return draft.verdict(tone)


def _say_flows(draft: Draft, dangers: list[int]) -> None:
    if dangers:
        say_overloads(draft, dangers)
    elif draft.contingency:
        say_losses(draft)
        say_most_notable(draft)
        say_nothing_new(draft)
    else:
        _say_base_case(draft)
    if draft.is_about_braess and not draft.is_surprising:
        say_braess(draft)
    elif draft.about is not None and draft.about not in draft.named:
        say_effect_on(draft, draft.about)
    draft.say(no_naive_answer(draft.outcome), Weight.PREDICTION)
    if not draft.outcome.beside and any(name.startswith("shunt:") for name in draft.outcome.failed):
        draft.say("A shunt acts on the voltages, which only the AC model computes.", Weight.SURPRISE)


def _say_base_case(draft: Draft) -> None:
    grid = draft.grid
    busiest, n = largest(np.abs(draft.exact) * peak_weights(grid)), int(draft.over.sum())
    at = draft.rated_level(busiest, draft.exact[busiest])
    if n:
        overloads = f"{count(n, grid.words.link)} {agreeing(n, 'is', 'are')} overloaded."
        draft.say(f"{draft.intact}, yet {overloads}" if draft.intact else overloads, Weight.DANGER)
        draft.say(f"{draft.name(busiest)} carries {at}.", Weight.DANGER)
    else:
        fullest = f"the {peak_name(grid)} is on {draft.name(busiest)}, which carries {at}."
        draft.say(f"{draft.intact}, and {fullest}" if draft.intact else fullest)


def _say_voltages(draft: Draft, node: int | None) -> None:
    is_caused = node is not None and draft.outcome.since_base.caused_voltages[node]
    weight = Weight.DETAIL if node is None else Weight.CONTEXT
    if is_caused or (node is not None and not draft.contingency):
        weight = Weight.PREDICTION
    weights = [weight, Weight.DETAIL if draft.sentences else Weight.CONTEXT]
    for k, fact in enumerate(voltage_facts(draft.outcome, node)):
        draft.say(fact, weights[k] if k < 2 else Weight.DETAIL, of_outage=True)


def _say_both_peaks(draft: Draft) -> None:
    if other := draft.outcome.beside:
        here, there = (state_peak(each, each.exact) for each in (draft.outcome, other))
        draft.say(
            f"The {peak_name(draft.grid)} is {here} in {draft.outcome.model.name}, "
            f"and {there} in the {other.model.name} model, which does not compute voltages.",
            Weight.CONTEXT,
        )


def _say_other_model(draft: Draft) -> None:
    """Say where the other model differs: on the link that leads, on an overload of its own, and in lost load."""
    if (other := draft.outcome.beside) is None:
        return
    grid, flow, name, first = draft.grid, other.exact.flow, other.model.name, next(iter(draft.named), None)
    unconfirmed = other.exact.loading(grid) * (overloaded(grid, flow) & ~draft.over)
    if first is not None:
        differs = unconfirmed[first] or (draft.over[first] and not overloaded(grid, flow)[first])
        draft.say(
            f"In the {name} model, {link_label(grid, first)} carries {level(grid, first, flow[first])}.",
            draft.of_lead(first, Weight.WARNING if differs else Weight.DETAIL),
        )
    if unconfirmed.any() and (link := largest(unconfirmed)) != first:
        draft.say(
            f"Only the {name} model overloads {link_title(grid, link)}: {level(grid, link, flow[link])}, "
            f"where {draft.outcome.model.name} gives {draft.level(link, draft.exact[link])}.",
            Weight.CONTEXT,
        )
    lost, lost_there = (grid.words.amount(each.exact.lost_load) for each in (draft.outcome, other))
    if draft.loses_load and lost != lost_there and (n := len(draft.outcome.unsupplied)):
        draft.say(f"No generator can hold the voltage of {count(n, 'bus')}.", Weight.WARNING)
        draft.say(f"The {name} model does not compute voltages, and loses {lost_there} of load.")
