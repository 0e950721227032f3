"""A failure that overloads nothing, in words: the largest change of flow, or the collective effect."""

import numpy as np

from cofail.arrays import largest
from cofail.failure.causes import braess_link
from cofail.failure.effects import peak, peak_weights
from cofail.model.words import listing
from cofail.output.formats import peak_name, share
from cofail.output.sentences.draft import Draft, Weight
from cofail.output.sentences.effects import (
    has_braess,
    inversion_phrases,
    radial_sets_peak,
    significant,
)
from cofail.output.sentences.names import (
    summing,
)
from cofail.powerflow.dc.base import base_case


def say_most_notable(draft: Draft) -> None:
    """Describe outages that cause no overload, by their most notable effect."""
    outcome = draft.outcome
    inverted, alarms = (significant(outcome, name, draft.least) for name in ("sign_inversion", "false_alarm"))
    if draft.about is not None and not draft.is_about_braess:
        say_effect_on(draft, draft.about)
    elif not draft.is_summed:
        _say_largest_rise(draft)
    elif has_braess(outcome, draft.least):
        say_braess(draft)
    elif len(inverted) or len(alarms):
        say_effect_on(draft, int((inverted if len(inverted) else alarms)[0]))
    elif outcome.is_split:
        _say_largest_rise(draft)
    else:
        _say_largest_error(draft)


def say_effect_on(draft: Draft, link: int) -> None:
    outcome, sizes = draft.outcome, draft.outcome.sizes
    if not outcome.failed:
        draft.say_loading(link)
    elif not draft.is_summed:
        _say_change(draft, link)
    elif sizes["sign_inversion"][link]:
        _say_inversion(draft, link)
    else:
        draft.is_surprising |= bool(sizes["false_alarm"][link])
        draft.say_loading(link)
        draft.say_prediction(link)


def _say_change(draft: Draft, link: int) -> None:
    base, exact = draft.base[link], draft.exact[link]
    before, after = draft.level(link, base), draft.rated_level(link, exact)
    turns = base * exact < 0 and before not in ("0%", draft.amount(0))
    if before == draft.level(link, exact) and not turns:
        draft.say(f"the flow on {draft.name(link)} stays at {after}.", Weight.CONTEXT, of_outage=True)
    else:
        verb, turned = (
            "rises" if abs(exact) > abs(base) else "falls",
            ", and reverses its direction" if turns else "",
        )
        draft.say(
            f"the flow on {draft.name(link)} {verb} from {before} to {after}{turned}.",
            Weight.CONTEXT,
            of_outage=True,
        )


def _say_largest_rise(draft: Draft) -> None:
    """Name the link that gains most, and the fullest link that gains anything."""
    link = _largest(draft, np.maximum(np.abs(draft.exact) - np.abs(draft.base), 0))
    link = _largest(draft, draft.exact - draft.base) if link is None else link
    if link is None:
        draft.say("no other flow changes.", of_outage=True)
        return
    _say_change(draft, link)
    rose = draft.loading - np.abs(draft.base) / draft.grid.limits >= 0.01
    if (draft.loading * rose).max() > draft.loading[link] + 0.01:
        _say_change(draft, largest(draft.loading * rose))


def _say_largest_error(draft: Draft) -> None:
    subject = summing(len(draft.outcome.failed))
    link = _largest(draft, draft.exact - draft.naive)
    if link is not None and draft.level(link, draft.naive[link]) != draft.level(link, draft.exact[link]):
        say_effect_on(draft, link)
        return
    # The same loading can hide a large error: the flow may run the other way, or be on an unrated link.
    errors = np.abs(draft.exact - draft.naive)
    if link is not None and errors.max() > 0.01 * np.abs(draft.base).max():
        say_effect_on(draft, largest(errors))
        return
    _say_largest_rise(draft)
    if link is None:
        draft.say(f"{subject} gives the exact flows, because the outages do not affect each other.", Weight.PREDICTION)
    else:
        error = draft.amount(errors.max())
        draft.say(f"{subject} is nearly right: its largest error is {error}.", Weight.PREDICTION)


def _largest(draft: Draft, change: np.ndarray) -> int | None:
    """Find the surviving link with the largest change, as a share of its rating where there are ratings."""
    moved = np.where(np.abs(change) > base_case(draft.grid).tolerance, np.abs(change), 0)
    moved[list(draft.outcome.links)] = 0
    weighted = moved * peak_weights(draft.grid)
    size = weighted if weighted.any() else moved
    if not size.any():
        return None
    # Links in series change by the same amount. Among such links, take the link with the largest flow.
    return largest(np.where(size >= size.max() * (1 - 1e-9), np.abs(draft.exact), -1))


def say_braess(draft: Draft) -> None:
    grid, outcome = draft.grid, draft.outcome
    draft.is_surprising, draft.is_meshed = True, radial_sets_peak(outcome)
    together, restored = draft.peak_text(peak(grid, draft.exact, meshed=True)), outcome.restored_peaks
    if together == draft.peak_text(min(restored)):
        lower = f"{share(outcome.braess_gain)} lower than with one outage fewer"
    elif len(restored) == 2:
        each = zip(outcome.failed, reversed(restored), strict=True)
        lower = f"lower than {listing([f'{draft.peak_text(value)} with only {name} out' for name, value in each])}"
    else:
        lower = f"lower than the {draft.peak_text(min(restored))} or more with any one outage fewer"
    draft.name(braess_link(outcome))  # so that the map labels the relieved link
    level_now = f"the {peak_name(grid, meshed=draft.is_meshed)} is {together}"
    if draft.sentences:
        draft.say(f"{level_now}, which is {lower}: this is Braess's paradox.", Weight.CONTEXT)
    else:
        draft.say(f"{level_now}.", of_outage=True)
        draft.say(f"That is {lower}, which is Braess's paradox.", Weight.SURPRISE)
    if outcome.naive_braess:
        draft.say(f"{summing(len(outcome.failed))} also predicts this paradox.")
    if peak(grid, draft.exact) > peak(grid, draft.exact, meshed=True):
        radial = f"A radial {grid.words.link} carries {draft.peak_text(peak(grid, draft.exact))}"
        draft.say(f"{radial}, but does not count, because these outages cannot change its flow.")


def _say_inversion(draft: Draft, link: int) -> None:
    outcome, draft.is_surprising = draft.outcome, True
    flows = draft.base[link], outcome.single_flows[:, link].tolist(), draft.exact[link]
    alone, together = inversion_phrases(draft.grid, link, *flows, outcome.model.unit)
    if draft.sentences:
        draft.say(f"the flow on {draft.name(link)} {together}, although each outage alone {alone}.", Weight.CONTEXT)
    else:
        draft.say(f"the flow on {draft.name(link)} {together}.", of_outage=True)
        draft.say(f"Yet each outage alone {alone}.", Weight.SURPRISE)
