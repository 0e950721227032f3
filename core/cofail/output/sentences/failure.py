"""A failure in words, in DC or AC. The worst finding leads, and the weightiest of the other sentences follows it."""

from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from itertools import islice

import numpy as np

from cofail.arrays import largest, ranked
from cofail.failure.causes import braess_link
from cofail.failure.effects import peak, peak_weights
from cofail.failure.outcome import Outcome
from cofail.model.words import agreeing, capital, count, listing
from cofail.output.formats import amount, level, peak_name, peak_text, rated_level, share
from cofail.output.sentences.effects import (
    has_braess,
    inversion_phrases,
    radial_sets_peak,
    significant,
)
from cofail.output.sentences.key_figures import state_peak
from cofail.output.sentences.names import (
    link_label,
    link_title,
    member_label,
    outage_clause,
    summing,
    with_out,
)
from cofail.output.sentences.verdict import Verdict
from cofail.output.sentences.voltages import voltage_facts, worst_node
from cofail.powerflow.dc.base import base_case
from cofail.security.rules import Kind, overloaded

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
    return _Account(outcome, least, None if about in outcome.links else about, intact).verdict(node)


def no_naive_answer(outcome: Outcome) -> str:
    """Say why there is no naive sum. The text is empty if there is one."""
    if not outcome.unsolved_alone:
        return ""
    member = member_label(outcome.grid, outcome.contingency.members[outcome.unsolved_alone[0]])
    return f"There is no naive answer, because the outage of {member} alone has no solution."


class _Weight(IntEnum):
    """Decides which sentence is the second of the headline."""

    DETAIL = 0
    CONTEXT = 1
    PREDICTION = 2
    WARNING = 3
    SURPRISE = 4
    """The half of a collective effect without which the first sentence would show nothing."""
    DANGER = 5


@dataclass(frozen=True)
class _Sentence:
    text: str
    weight: _Weight
    links: tuple[int, ...]
    """The links that no earlier sentence names."""


class _Account:
    """Puts the sentences together. The first names the outage, and each link gets its full title only once."""

    def __init__(self, outcome: Outcome, least: float, about: int | None, intact: str) -> None:
        self.outcome, self.least, self.about, self.intact = outcome, least, about, intact
        self.grid, self.contingency, unit = outcome.grid, outcome.contingency, outcome.model.unit
        self.base, self.naive, self.exact = outcome.base.flow, outcome.naive.flow, outcome.exact.flow
        self.level, self.rated_level, self.amount, self.peak_text = (
            partial(write, self.grid, unit=unit) for write in (level, rated_level, amount, peak_text)
        )
        self.loading, self.kinds = outcome.exact.loading(self.grid), outcome.since_base.links
        self.over, self.over_before = self.kinds != Kind.NONE, overloaded(self.grid, self.base)
        self.loses_load = outcome.since_base.lost_load != Kind.NONE
        self.is_summed = len(outcome.failed) > 1 and not outcome.unsolved_alone
        self.sentences: list[_Sentence] = []
        self.named: list[int] = []
        self.is_surprising = self.is_meshed = False

    def verdict(self, node: int | None) -> Verdict:
        outcome, dangers = self.outcome, self._dangers()
        is_asked = node is not None and outcome.violation[node] != 0
        has_voltage_finding, has_flow_finding = (
            outcome.since_base.caused_voltages.any(),
            self.over.any() or self.loses_load,
        )
        node = node if is_asked else worst_node(outcome)
        if is_asked or (has_voltage_finding and not dangers and not self.loses_load):
            self._voltages(node)
            if has_flow_finding:
                self._flows(dangers)
            else:
                self._both_peaks()
        else:
            self._flows(dangers)
            self._beside()
            self._voltages(node)
        is_odd = self.is_surprising or outcome.is_split or outcome.violation.any()
        tone = "danger" if has_flow_finding or has_voltage_finding else "surprise" if is_odd else "calm"
        first, *others = self.sentences
        second = max(others, key=lambda sentence: sentence.weight, default=_Sentence("", _Weight.DETAIL, ()))
        more = tuple(sentence.text for sentence in others if sentence is not second)
        is_meshed = self.is_meshed and not self.over.any()
        return Verdict(first.text, second.text, tone, (*first.links, *second.links), is_meshed, more)

    def _flows(self, dangers: list[int]) -> None:
        if dangers:
            self._overloads(dangers)
        elif self.contingency:
            self._islands()
            self._calm()
            self._nothing_new()
        else:
            self._base_case()
        if self._is_about_braess and not self.is_surprising:
            self._braess()
        elif self.about is not None and self.about not in self.named:
            self._effect_on(self.about)
        self._say(no_naive_answer(self.outcome), _Weight.PREDICTION)
        if not self.outcome.beside and any(name.startswith("shunt:") for name in self.outcome.failed):
            self._say("A shunt acts on the voltages, which only the AC model computes.", _Weight.SURPRISE)

    def _say(self, text: str, weight: _Weight = _Weight.DETAIL, *, of_outage: bool = False) -> None:
        """Add a sentence. The first names the model where there are two, and what is out if it is `of_outage`."""
        if not text:
            return
        clauses = []
        if self.outcome.beside and not self.sentences:
            clauses.append(f"in {self.outcome.model.name}")
        if of_outage and not self.sentences:
            clauses.append(outage_clause(self.grid, self.contingency))
        links = tuple(self.named[sum(len(sentence.links) for sentence in self.sentences) :])
        self.sentences.append(_Sentence(capital(", ".join([*clauses, text])), weight, links))

    def _of_lead(self, link: int, weight: _Weight) -> _Weight:
        """A remark on a link can stand in the headline only if the first sentence names that link."""
        return weight if link in self.sentences[0].links else _Weight.DETAIL

    def _dangers(self) -> list[int]:
        """Choose the overloads to name: the link asked about, the worst that is new, and the worst that grew."""
        caused = ranked(self.loading * (self.kinds == Kind.NEW_OVERLOAD))
        worsened = ranked(self.loading * (self.kinds == Kind.WORSENED_OVERLOAD))
        chosen = [*caused[:1].tolist(), *worsened[:1].tolist()]
        if len(caused) and self.is_summed:  # one outage alone may cause the worst, and only all together another
            chosen += islice(filter(self._needs_all, caused.tolist()), 1)
        if self.about is not None and (
            self.over[self.about] or self.outcome.thresholds.min_loading <= self.loading[self.about] < 1
        ):
            chosen = [self.about, *(link for link in chosen[:2] if self.loading[link] > self.loading[self.about])]
        return list(dict.fromkeys(chosen))

    def _needs_all(self, link: int) -> bool:
        """Tell whether the link is overloaded only with all the outages together."""
        return bool(self.outcome.findings.links[link] == Kind.NEW_OVERLOAD)

    @property
    def _is_about_braess(self) -> bool:
        return has_braess(self.outcome, self.least) and self.about == braess_link(self.outcome)

    def _name(self, link: int) -> str:
        if link in self.named:
            return link_label(self.grid, link)
        self.named.append(link)
        return link_title(self.grid, link)

    def _overloads(self, links: list[int]) -> None:
        first, *others = links
        self._carries(first, _Weight.DANGER if self.over[first] else _Weight.CONTEXT)
        self._islands()
        self._cause(first)
        for link in others:
            is_worse = self.loading[link] > self.loading[first]
            self._carries(link, _Weight.DANGER if is_worse and self.over[link] else _Weight.CONTEXT)
            if self.is_summed and self._needs_all(link):
                self._say(f"No single outage overloads {self._name(link)}.")
        if self.over.any():
            self._count()

    def _carries(self, link: int, weight: _Weight = _Weight.CONTEXT) -> None:
        outcome = self.outcome
        text = f"{self._name(link)} carries {self.rated_level(link, self.exact[link])}"
        if outcome.failed and (self.over_before[link] or len(outcome.failed) == 1):
            before = self.level(link, self.base[link])
            text += f", {'and was overloaded already, at' if self.over_before[link] else 'up from'} {before}"
        self._say(f"{text}.", weight, of_outage=True)

    def _cause(self, link: int) -> None:
        """Say whether one outage alone explains an overload, and else what the naive sum makes of it."""
        if not self.is_summed:
            return
        if self.kinds[link] != Kind.NEW_OVERLOAD or self._needs_all(link):
            self._predict(link)
            return
        worst = largest(np.abs(self.outcome.single_flows[:, link]))
        member, flow = member_label(self.grid, self.contingency.members[worst]), self.outcome.single_flows[worst, link]
        alone, together = self.level(link, flow), self.level(link, self.exact[link])
        is_higher = abs(flow) > abs(self.exact[link]) and alone != together
        state = f"carries even more: {alone}" if is_higher else f"is overloaded too, at {alone}"
        self._say(f"With only {member} out, {self._name(link)} {state}.", self._of_lead(link, _Weight.PREDICTION))

    def _predict(self, link: int, weight: _Weight = _Weight.PREDICTION) -> None:
        """Say what the naive sum predicts. The link is named again unless the first sentence has just named it."""
        naive, exact = self.naive[link], self.exact[link]
        said, subject = self.level(link, naive), summing(len(self.outcome.failed))
        if naive * exact < 0 and said not in ("0%", self.amount(0)):
            text = f"{subject} predicts {said}, in the opposite direction."
        elif said == self.level(link, exact):
            text = f"{subject} also predicts {said}."
        else:
            text = f"{subject} predicts {'only ' if abs(naive) < abs(exact) else ''}{said}."
        weight = self._of_lead(link, weight)
        self._say(text if len(self.sentences) == 1 else f"on {self._name(link)}, {text}", weight)

    def _count(self) -> None:
        n, old = int(self.over.sum()), int((self.over & self.over_before).sum()) if self.outcome.failed else 0
        if n == 1 and self.over[self.named].any():
            return
        text = f"In all, {count(n, self.grid.words.link)} {agreeing(n, 'is', 'are')} overloaded"
        self._say(f"{text}, {old:,} of them already in the base case." if old else f"{text}.", _Weight.CONTEXT)
        if self.loading[worst := largest(self.loading)] > self.loading[self.named].max() * (1 + 1e-9):
            weight = _Weight.CONTEXT if self.over[self.named[0]] else _Weight.DANGER
            self._say(
                f"The worst overload is on {self._name(worst)}, at {self.level(worst, self.exact[worst])}.", weight
            )

    def _islands(self) -> None:
        outcome, words = self.outcome, self.grid.words
        lost = f"{words.amount(outcome.exact.lost_load)} of {words.demand}" if self.loses_load else f"no {words.demand}"
        if outcome.is_split:
            split = f"the {words.grid} splits into {outcome.exact.n_islands:,} islands"
            weight = _Weight.DANGER if self.loses_load else _Weight.PREDICTION
            self._say(f"{split}, and {lost} is lost.", weight, of_outage=True)
            only_links = not self.contingency.changes_power
            if (
                self.is_summed
                and only_links
                and all(one.n_islands == outcome.base.n_islands for one in outcome.singles)
            ):
                weight = _Weight.PREDICTION if len(self.sentences) == 1 else _Weight.DETAIL
                self._say("The sum of the single outages does not show this split.", weight)
        elif self.loses_load:
            self._say(f"{lost} is lost.", _Weight.DANGER, of_outage=True)
        elif self.named:
            self._replaced()

    def _replaced(self) -> None:
        words, (_, missing) = self.grid.words, self.outcome.failed_power
        if missing:
            self._say(
                f"The remaining {words.supply} makes up for the {words.amount(missing)} that has failed.",
                _Weight.CONTEXT,
            )

    def _calm(self) -> None:
        """Describe outages that cause no overload, by their most notable effect."""
        outcome = self.outcome
        inverted, alarms = (significant(outcome, name, self.least) for name in ("sign_inversion", "false_alarm"))
        if self.about is not None and not self._is_about_braess:
            self._effect_on(self.about)
        elif not self.is_summed:
            self._largest_rise()
        elif has_braess(outcome, self.least):
            self._braess()
        elif len(inverted) or len(alarms):
            self._effect_on(int((inverted if len(inverted) else alarms)[0]))
        elif outcome.is_split:
            self._largest_rise()
        else:
            self._largest_error()

    def _effect_on(self, link: int) -> None:
        outcome, sizes = self.outcome, self.outcome.sizes
        if not outcome.failed:
            self._carries(link)
        elif not self.is_summed:
            self._change(link)
        elif sizes["sign_inversion"][link]:
            self._inversion(link)
        else:
            self.is_surprising |= bool(sizes["false_alarm"][link])
            self._carries(link)
            self._predict(link)

    def _change(self, link: int) -> None:
        base, exact = self.base[link], self.exact[link]
        before, after = self.level(link, base), self.rated_level(link, exact)
        turns = base * exact < 0 and before not in ("0%", self.amount(0))
        if before == self.level(link, exact) and not turns:
            self._say(f"the flow on {self._name(link)} stays at {after}.", _Weight.CONTEXT, of_outage=True)
        else:
            verb, turned = (
                "rises" if abs(exact) > abs(base) else "falls",
                ", and reverses its direction" if turns else "",
            )
            self._say(
                f"the flow on {self._name(link)} {verb} from {before} to {after}{turned}.",
                _Weight.CONTEXT,
                of_outage=True,
            )

    def _largest_rise(self) -> None:
        """Name the link that gains most, and the fullest link that gains anything."""
        link = self._largest(np.maximum(np.abs(self.exact) - np.abs(self.base), 0))
        link = self._largest(self.exact - self.base) if link is None else link
        if link is None:
            self._say("no other flow changes.", of_outage=True)
            return
        self._change(link)
        rose = self.loading - np.abs(self.base) / self.grid.limits >= 0.01
        if (self.loading * rose).max() > self.loading[link] + 0.01:
            self._change(largest(self.loading * rose))

    def _largest_error(self) -> None:
        subject = summing(len(self.outcome.failed))
        link = self._largest(self.exact - self.naive)
        if link is not None and self.level(link, self.naive[link]) != self.level(link, self.exact[link]):
            self._effect_on(link)
            return
        self._largest_rise()
        if link is None:
            self._say(
                f"{subject} gives the exact flows, because the outages do not affect each other.", _Weight.PREDICTION
            )
        else:
            error = self.amount(np.abs(self.exact - self.naive).max())
            self._say(f"{subject} is nearly right: its largest error is {error}.", _Weight.PREDICTION)

    def _largest(self, change: np.ndarray) -> int | None:
        """Find the surviving link with the largest change, as a share of its rating where there are ratings."""
        moved = np.where(np.abs(change) > base_case(self.grid).tolerance, np.abs(change), 0)
        moved[list(self.outcome.links)] = 0
        weighted = moved * peak_weights(self.grid)
        size = weighted if weighted.any() else moved
        if not size.any():
            return None
        # Links in series change by the same amount. Among such links, take the link with the largest flow.
        return largest(np.where(size >= size.max() * (1 - 1e-9), np.abs(self.exact), -1))

    def _braess(self) -> None:
        grid, outcome = self.grid, self.outcome
        self.is_surprising, self.is_meshed = True, radial_sets_peak(outcome)
        together, restored = self.peak_text(peak(grid, self.exact, meshed=True)), outcome.restored_peaks
        if together == self.peak_text(min(restored)):
            lower = f"{share(outcome.braess_gain)} lower than with one outage fewer"
        elif len(restored) == 2:
            each = zip(outcome.failed, reversed(restored), strict=True)
            lower = f"lower than {listing([f'{self.peak_text(value)} with only {name} out' for name, value in each])}"
        else:
            lower = f"lower than the {self.peak_text(min(restored))} or more with any one outage fewer"
        self._name(braess_link(outcome))  # so that the map labels the relieved link
        level_now = f"the {peak_name(grid, meshed=self.is_meshed)} is {together}"
        if self.sentences:
            self._say(f"{level_now}, which is {lower}: this is Braess's paradox.", _Weight.CONTEXT)
        else:
            self._say(f"{level_now}.", of_outage=True)
            self._say(f"That is {lower}, which is Braess's paradox.", _Weight.SURPRISE)
        if outcome.naive_braess:
            self._say(f"{summing(len(outcome.failed))} also predicts this paradox.")
        if peak(grid, self.exact) > peak(grid, self.exact, meshed=True):
            radial = f"A radial {grid.words.link} carries {self.peak_text(peak(grid, self.exact))}"
            self._say(f"{radial}, but does not count, because these outages cannot change its flow.")

    def _inversion(self, link: int) -> None:
        outcome, self.is_surprising = self.outcome, True
        flows = self.base[link], outcome.single_flows[:, link].tolist(), self.exact[link]
        alone, together = inversion_phrases(self.grid, link, *flows, outcome.model.unit)
        self._say(f"the flow on {self._name(link)} {together}.", _Weight.CONTEXT, of_outage=True)
        self._say(f"Yet each outage alone {alone}.", self._of_lead(link, _Weight.SURPRISE))

    def _nothing_new(self) -> None:
        """Close an account of outages that cause no overload. It is no all-clear while any link is overloaded."""
        if not (self.outcome.is_split or self.loses_load):
            self._replaced()
        if n := int(self.over.sum()):
            worst = largest(self.loading)
            self._say(
                f"{count(n, self.grid.words.link)} that {agreeing(n, 'is', 'are')} overloaded in the base case "
                f"{agreeing(n, 'stays', 'stay')} overloaded, at up to {self.level(worst, self.exact[worst])}.",
                _Weight.WARNING,
            )
        elif self.grid.is_rated:
            self._say(f"No {self._checked()} is overloaded.", _Weight.CONTEXT)

    def _checked(self) -> str:
        """Name the links of which it can be said whether they are overloaded."""
        grid = self.grid
        which = "" if np.isfinite(grid.limits).all() else "rated " if grid.monitored.all() else "monitored "
        return f"{which}{grid.words.link}"

    def _base_case(self) -> None:
        grid = self.grid
        busiest, n = largest(np.abs(self.exact) * peak_weights(grid)), int(self.over.sum())
        at = self.rated_level(busiest, self.exact[busiest])
        if n:
            overloads = f"{count(n, grid.words.link)} {agreeing(n, 'is', 'are')} overloaded."
            self._say(f"{self.intact}, yet {overloads}" if self.intact else overloads, _Weight.DANGER)
            self._say(f"{self._name(busiest)} carries {at}.", _Weight.DANGER)
        else:
            fullest = f"the {peak_name(grid)} is on {self._name(busiest)}, which carries {at}."
            self._say(f"{self.intact}, and {fullest}" if self.intact else fullest)

    def _voltages(self, node: int | None) -> None:
        is_caused = node is not None and self.outcome.since_base.caused_voltages[node]
        weight = _Weight.DETAIL if node is None else _Weight.CONTEXT
        if is_caused or (node is not None and not self.contingency):
            weight = _Weight.PREDICTION
        weights = [weight, _Weight.DETAIL if self.sentences else _Weight.CONTEXT]
        for k, fact in enumerate(voltage_facts(self.outcome, node)):
            self._say(fact, weights[k] if k < 2 else _Weight.DETAIL, of_outage=True)

    def _both_peaks(self) -> None:
        if other := self.outcome.beside:
            here, there = (state_peak(each, each.exact) for each in (self.outcome, other))
            self._say(
                f"The {peak_name(self.grid)} is {here} in {self.outcome.model.name}, "
                f"and {there} in the {other.model.name} model, which does not compute voltages.",
                _Weight.CONTEXT,
            )

    def _beside(self) -> None:
        """Say where the other model differs: on the link that leads, on an overload of its own, and in lost load."""
        if (other := self.outcome.beside) is None:
            return
        grid, flow, name, first = self.grid, other.exact.flow, other.model.name, next(iter(self.named), None)
        unconfirmed = other.exact.loading(grid) * (overloaded(grid, flow) & ~self.over)
        if first is not None:
            differs = unconfirmed[first] or (self.over[first] and not overloaded(grid, flow)[first])
            self._say(
                f"In the {name} model, {link_label(grid, first)} carries {level(grid, first, flow[first])}.",
                self._of_lead(first, _Weight.WARNING if differs else _Weight.DETAIL),
            )
        if unconfirmed.any() and (link := largest(unconfirmed)) != first:
            self._say(
                f"Only the {name} model overloads {link_title(grid, link)}: {level(grid, link, flow[link])}, "
                f"where {self.outcome.model.name} gives {self.level(link, self.exact[link])}.",
                _Weight.CONTEXT,
            )
        lost, lost_there = (grid.words.amount(each.exact.lost_load) for each in (self.outcome, other))
        if self.loses_load and lost != lost_there and (n := len(self.outcome.unsupplied)):
            self._say(f"No generator is left to hold the voltage of {count(n, 'bus')}.", _Weight.WARNING)
            self._say(f"The {name} model does not compute voltages, and loses {lost_there} of load.")
