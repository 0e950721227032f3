"""The overloads, the islands and the lost load of a failure, in words."""

from functools import partial
from itertools import islice

import numpy as np

from cofail.arrays import largest, ranked
from cofail.model.words import agreeing, count
from cofail.output.sentences.draft import Draft, Weight
from cofail.output.sentences.names import (
    member_label,
)
from cofail.security.rules import Kind


def overloads_to_name(draft: Draft) -> list[int]:
    """Choose the overloads to name: the link asked about, the worst that is new, and the worst that grew."""
    caused = ranked(draft.loading * (draft.kinds == Kind.NEW_OVERLOAD))
    worsened = ranked(draft.loading * (draft.kinds == Kind.WORSENED_OVERLOAD))
    chosen = [*caused[:1].tolist(), *worsened[:1].tolist()]
    if len(caused) and draft.is_summed:  # one outage alone may cause the worst, and only all together another
        chosen += islice(filter(partial(_needs_all, draft), caused.tolist()), 1)
    if draft.about is not None and (
        draft.over[draft.about] or draft.outcome.thresholds.min_loading <= draft.loading[draft.about] < 1
    ):
        chosen = [draft.about, *(link for link in chosen[:2] if draft.loading[link] > draft.loading[draft.about])]
    return list(dict.fromkeys(chosen))


def _needs_all(draft: Draft, link: int) -> bool:
    """Tell whether the link is overloaded only with all the outages together."""
    return bool(draft.outcome.findings.links[link] == Kind.NEW_OVERLOAD)


def say_overloads(draft: Draft, links: list[int]) -> None:
    first, *others = links
    draft.say_loading(first, Weight.DANGER if draft.over[first] else Weight.CONTEXT)
    say_losses(draft)
    _say_cause(draft, first)
    for link in others:
        is_worse = draft.loading[link] > draft.loading[first]
        draft.say_loading(link, Weight.DANGER if is_worse and draft.over[link] else Weight.CONTEXT)
        if draft.is_summed and _needs_all(draft, link):
            draft.say(f"No single outage overloads {draft.name(link)}.")
    if draft.over.any():
        _say_count(draft)


def _say_cause(draft: Draft, link: int) -> None:
    """Say whether one outage alone explains an overload, and else what the naive sum makes of it."""
    if not draft.is_summed:
        return
    if draft.kinds[link] != Kind.NEW_OVERLOAD or _needs_all(draft, link):
        draft.say_prediction(link)
        return
    worst = largest(np.abs(draft.outcome.single_flows[:, link]))
    member, flow = member_label(draft.grid, draft.contingency.members[worst]), draft.outcome.single_flows[worst, link]
    alone, together = draft.level(link, flow), draft.level(link, draft.exact[link])
    is_higher = abs(flow) > abs(draft.exact[link]) and alone != together
    state = f"carries even more: {alone}" if is_higher else f"is overloaded too, at {alone}"
    draft.say(f"With only {member} out, {draft.name(link)} {state}.", draft.of_lead(link, Weight.PREDICTION))


def _say_count(draft: Draft) -> None:
    n, old = int(draft.over.sum()), int((draft.over & draft.over_before).sum()) if draft.outcome.failed else 0
    if n == 1 and draft.over[draft.named].any():
        return
    text = f"In all, {count(n, draft.grid.words.link)} {agreeing(n, 'is', 'are')} overloaded"
    draft.say(f"{text}, {old:,} of them already in the base case." if old else f"{text}.", Weight.CONTEXT)
    if draft.loading[worst := largest(draft.loading)] > draft.loading[draft.named].max() * (1 + 1e-9):
        weight = Weight.CONTEXT if draft.over[draft.named[0]] else Weight.DANGER
        draft.say(f"The worst overload is on {draft.name(worst)}, at {draft.level(worst, draft.exact[worst])}.", weight)


def say_losses(draft: Draft) -> None:
    outcome, words = draft.outcome, draft.grid.words
    lost = f"{words.amount(outcome.exact.lost_load)} of {words.demand}" if draft.loses_load else f"no {words.demand}"
    if outcome.is_split:
        split = f"the {words.grid} splits into {outcome.exact.n_islands:,} islands"
        weight = Weight.DANGER if draft.loses_load else Weight.PREDICTION
        draft.say(f"{split}, and {lost} is lost.", weight, of_outage=True)
        only_links = not draft.contingency.changes_power
        if draft.is_summed and only_links and all(one.n_islands == outcome.base.n_islands for one in outcome.singles):
            weight = Weight.PREDICTION if len(draft.sentences) == 1 else Weight.DETAIL
            draft.say("The sum of the single outages does not show this split.", weight)
    elif draft.loses_load:
        draft.say(f"{lost} is lost.", Weight.DANGER, of_outage=True)
    elif draft.named:
        _say_replaced(draft)


def _say_replaced(draft: Draft) -> None:
    words, (_, missing) = draft.grid.words, draft.outcome.failed_power
    if missing:
        draft.say(
            f"The remaining {words.supply} makes up for the {words.amount(missing)} that has failed.",
            Weight.CONTEXT,
        )


def say_nothing_new(draft: Draft) -> None:
    """Close an account of outages that cause no overload. It is no all-clear while any link is overloaded."""
    if not (draft.outcome.is_split or draft.loses_load):
        _say_replaced(draft)
    if n := int(draft.over.sum()):
        worst = largest(draft.loading)
        draft.say(
            f"{count(n, draft.grid.words.link)} that {agreeing(n, 'is', 'are')} overloaded in the base case "
            f"{agreeing(n, 'stays', 'stay')} overloaded, at up to {draft.level(worst, draft.exact[worst])}.",
            Weight.WARNING,
        )
    elif draft.grid.is_rated:
        draft.say(f"No {_checked(draft)} is overloaded.", Weight.CONTEXT)


def _checked(draft: Draft) -> str:
    """Name the links of which it can be said whether they are overloaded."""
    grid = draft.grid
    which = "" if np.isfinite(grid.limits).all() else "rated " if grid.monitored.all() else "monitored "
    return f"{which}{grid.words.link}"
