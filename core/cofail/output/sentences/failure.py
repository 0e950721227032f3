"""A failure in words, in DC or AC. In order: new overloads and lost load, then voltages, then the collective effect."""

from functools import partial
from itertools import islice

import numpy as np

from cofail.arrays import largest, ranked
from cofail.failure.api import Failure
from cofail.failure.effects import peak, peak_weights
from cofail.failure.outcome import Outcome
from cofail.model.grid import Grid
from cofail.model.words import agreeing, capital, count, listing, number
from cofail.output.formats import along_base, amount, level, peak_name, peak_text, rated_level, share, voltage
from cofail.output.sentences.effects import (
    EFFECTS,
    braess_link,
    has_braess,
    radial_sets_peak,
    significant,
)
from cofail.output.sentences.names import (
    link_label,
    link_title,
    member_label,
    node_title,
    outage_clause,
    summing,
    with_out,
)
from cofail.output.sentences.verdict import Verdict
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.state import State
from cofail.result import details
from cofail.security.rules import Kind, overloaded

NO_SOLUTION = "No AC solution was found."
DROPPED = "That limit is the voltage in the base case, less the largest drop that you allow."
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
        return Verdict("This network has no links.")
    if (other := outcome.solved) is not outcome:
        there = f"In the {other.model.name} model, the {peak_name(grid)} is {_peak(other, other.exact)}."
        rest = f"{with_out(grid, outcome.contingency)}, the AC power flow does not converge. {NOT_SAFE} {there}"
        return Verdict(NO_SOLUTION, rest, "danger")
    if not outcome.base.flow.any() and not outcome.exact.flow.any():
        return Verdict("Nothing flows, because this network has no sources or sinks.")
    return _Account(outcome, least, None if about in outcome.links else about, intact).verdict(node)


def worst_node(outcome: Outcome) -> int | None:
    """Find the bus that is furthest outside its limits. A violation that is new or worsened comes first."""
    size, caused = np.abs(outcome.violation), outcome.since_base.caused_voltages
    return largest(size * caused if caused.any() else size) if size.any() else None


def violation(grid: Grid, node: int, magnitude: float, limit: float) -> str:
    """Write `bus 7 is 0.872 p.u., below its limit of 0.94`, with the digits that tell the two numbers apart."""
    digits = next((n for n in (3, 4) if round(magnitude, n) != round(limit, n)), 5)
    side = "below" if magnitude < limit else "above"
    return f"{node_title(grid, node)} is {magnitude:.{digits}f} p.u., {side} its limit of {round(limit, 5):g}"


def key_figures(result: Failure) -> list[str]:
    """Write a line for the peaks. In DC add the coupling of a pair and each effect, and in AC voltages and losses."""
    grid, dc = result.grid, details(result)
    if result.ac and result.ac.converged:
        supplied = result.ac.vm[(result.ac.vm > 0) & ~grid.nodes.internal]
        extremes = f"{supplied.min():.3f} to {voltage(supplied.max())}" if len(supplied) else "none"
        peaks = [f"In {outcome.model.name}, {peaks_line(outcome)}" for outcome in (details(result.ac), dc)]
        return [*peaks, f"Voltages: {extremes}", f"Losses: {number(result.ac.losses)} MW"]
    lines = [capital(peaks_line(dc))]
    if pair := result.pair:
        lines.append(
            f"Coupling Λ = {number(pair.lambda_)}, collectivity ξ₂ = {number(pair.xi)} with parallel "
            f"{grid.words.links} kept apart, prefactor 𝓛 = {number(pair.prefactor)}"
        )
    for name, effect in EFFECTS.items():
        if ids := [grid.link_ids[link] for link in significant(dc, name, 0)]:
            lines.append(f"{effect.title} on {count(len(ids), grid.words.link)}: {listing(ids)}")
    return lines


def peaks_line(outcome: Outcome, *, meshed: bool = False) -> str:
    states, n = {"in the base case": outcome.base}, len(outcome.failed)
    if n > 1 and not outcome.unsolved_alone:
        states["by the naive sum"] = outcome.naive
    if n:
        states["exact" if n > 1 else "after the outage"] = outcome.exact
    peaks = (f"{_peak(outcome, state, meshed=meshed)} {name}" for name, state in states.items())
    return f"{peak_name(outcome.grid, meshed=meshed)}: {', '.join(peaks)}"


def _peak(outcome: Outcome, state: State, *, meshed: bool = False) -> str:
    return peak_text(outcome.grid, peak(outcome.grid, state.flow, meshed=meshed), outcome.model.unit)


def no_naive_answer(outcome: Outcome) -> str:
    """Say why there is no naive sum. The text is empty if there is one."""
    if not outcome.unsolved_alone:
        return ""
    member = member_label(outcome.grid, outcome.contingency.members[outcome.unsolved_alone[0]])
    return f"There is no naive answer, because the outage of {member} alone has no solution."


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
        self.sentences: list[str] = []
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
            n_leading = self._voltages(node)
            if has_flow_finding:
                self._flows(dangers)
            else:
                self._both_peaks()
        else:
            n_leading = self._flows(dangers)
            self._beside()
            self._voltages(node, in_short=bool(self.contingency) and not has_voltage_finding)
        is_odd = self.is_surprising or outcome.is_split or outcome.violation.any()
        tone = "danger" if has_flow_finding or has_voltage_finding else "surprise" if is_odd else "calm"
        lead, rest = (" ".join(part) for part in (self.sentences[:n_leading], self.sentences[n_leading:]))
        return Verdict(lead, rest, tone, tuple(dict.fromkeys(self.named)), self.is_meshed and not self.over.any())

    def _flows(self, dangers: list[int]) -> int:
        """Speak of the flows, and give the number of sentences that lead."""
        if dangers:
            n_leading = self._overloads(dangers)
        elif self.contingency:
            self._islands()
            n_leading = len(self.sentences)
            self._calm()
            n_leading = n_leading or min(len(self.sentences), 2)
            self._nothing_new()
        else:
            n_leading = self._base_case()
        if self._is_about_braess and not self.is_surprising:
            self._braess()
        elif self.about is not None and self.about not in self.named:
            self._effect_on(self.about)
        self._say(no_naive_answer(self.outcome))
        return n_leading

    def _say(self, text: str, *, of_outage: bool = False) -> None:
        """Add a sentence. The first names the model where there are two, and what is out if it is `of_outage`."""
        if not text:
            return
        clauses = []
        if self.outcome.beside and not self.sentences:
            clauses.append(f"in {self.outcome.model.name}")
        if of_outage and not self.sentences:
            clauses.append(outage_clause(self.grid, self.contingency))
        self.sentences.append(capital(", ".join([*clauses, text])))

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

    def _overloads(self, links: list[int]) -> int:
        """Name the overloads, and give the number of sentences that lead."""
        first, *others = links
        self._carries(first)
        is_cut = self.outcome.is_split or self.loses_load
        if not is_cut:
            self._cause(first)
        n_leading = len(self.sentences)
        for link in others:
            self._carries(link)
            if self.is_summed and self._needs_all(link):
                self._say(f"No single outage overloads {self._name(link)}.")
        if self.over.any():
            self._count()
        self._islands()
        if is_cut:
            self._cause(first, by_name=True)
        return n_leading

    def _carries(self, link: int) -> None:
        outcome = self.outcome
        text = f"{self._name(link)} carries {self.rated_level(link, self.exact[link])}"
        if outcome.failed and (self.over_before[link] or len(outcome.failed) == 1):
            before = self.level(link, self.base[link])
            text += f", {'and was overloaded already, at' if self.over_before[link] else 'up from'} {before}"
        self._say(f"{text}.", of_outage=True)

    def _cause(self, link: int, *, by_name: bool = False) -> None:
        """Say whether one outage alone explains an overload, and what the naive sum makes of it."""
        if not self.is_summed:
            return
        grid, outcome = self.grid, self.outcome
        worst = largest(np.abs(outcome.single_flows[:, link]))
        if self.kinds[link] == Kind.NEW_OVERLOAD and not self._needs_all(link):
            member = member_label(grid, self.contingency.members[worst])
            alone = self.level(link, outcome.single_flows[worst, link])
            self._say(f"The outage of {member} alone already loads {self._name(link)} to {alone}.")
        else:
            self._say(f"on {self._name(link)}, {self._prediction(link)}" if by_name else self._prediction(link))

    def _prediction(self, link: int) -> str:
        naive, exact = self.naive[link], self.exact[link]
        said, subject = self.level(link, naive), summing(len(self.outcome.failed))
        if naive * exact < 0 and said not in ("0%", self.amount(0)):
            return f"{subject} predicts {said}, in the opposite direction."
        if said == self.level(link, exact):
            return f"{subject} also predicts {said}."
        return f"{subject} predicts {'only ' if abs(naive) < abs(exact) else ''}{said}."

    def _count(self) -> None:
        n, old = int(self.over.sum()), int((self.over & self.over_before).sum()) if self.outcome.failed else 0
        if n == 1 and self.over[self.named].any():
            return
        text = f"In all, {count(n, self.grid.words.link)} {agreeing(n, 'is', 'are')} overloaded"
        self._say(f"{text}, {old:,} of them already in the base case." if old else f"{text}.")
        if self.loading[worst := largest(self.loading)] > self.loading[self.named].max() * (1 + 1e-9):
            self._say(f"The worst is {self._name(worst)}, at {self.level(worst, self.exact[worst])}.")

    def _islands(self) -> None:
        outcome, words = self.outcome, self.grid.words
        lost = f"{words.amount(outcome.exact.lost_load)} of {words.demand}" if self.loses_load else f"no {words.demand}"
        if outcome.is_split:
            split = f"the {words.grid} splits into {outcome.exact.n_islands:,} islands"
            self._say(f"{split}, and {lost} is lost.", of_outage=True)
            only_links = not (self.contingency.generators or self.contingency.nodes)
            if (
                self.is_summed
                and only_links
                and all(one.n_islands == outcome.base.n_islands for one in outcome.singles)
            ):
                self._say("The sum of the single outages does not show this split.")
        elif self.loses_load:
            self._say(f"{lost} is lost.", of_outage=True)
        elif self.named:
            self._replaced()

    def _replaced(self) -> None:
        words, (_, missing) = self.grid.words, self.outcome.failed_power
        if missing:
            self._say(f"The remaining {words.supply} makes up for the {words.amount(missing)} that has failed.")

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
            self._say(self._prediction(link))

    def _change(self, link: int) -> None:
        base, exact = self.base[link], self.exact[link]
        before, after = self.level(link, base), self.rated_level(link, exact)
        turns = base * exact < 0 and before not in ("0%", self.amount(0))
        if before == self.level(link, exact) and not turns:
            self._say(f"the flow on {self._name(link)} stays at {after}.", of_outage=True)
        else:
            verb, turned = (
                "rises" if abs(exact) > abs(base) else "falls",
                ", and reverses its direction" if turns else "",
            )
            self._say(f"the flow on {self._name(link)} {verb} from {before} to {after}{turned}.", of_outage=True)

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
            self._say(f"{subject} gives the exact flows, because the outages do not affect each other.")
        else:
            error = self.amount(np.abs(self.exact - self.naive).max())
            self._say(f"{subject} is nearly right: its largest error is {error}.")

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
        self.named.append(braess_link(outcome))
        together, restored = self.peak_text(peak(grid, self.exact, meshed=True)), outcome.restored_peaks
        self._say(f"the {peak_name(grid, meshed=self.is_meshed)} is {together}.", of_outage=True)
        if together == self.peak_text(min(restored)):
            gain = share(outcome.braess_gain)
            self._say(f"That is {gain} lower than with one outage fewer, which is Braess's paradox.")
        elif len(restored) == 2:
            each = zip(outcome.failed, reversed(restored), strict=True)
            alone = listing([f"{self.peak_text(value)} with only {name} out" for name, value in each])
            self._say(f"That is lower than {alone}, which is Braess's paradox.")
        else:
            lowest = self.peak_text(min(restored))
            self._say(f"With any one outage fewer it is {lowest} or more, which is Braess's paradox.")
        if outcome.naive_braess:
            self._say(f"{summing(len(outcome.failed))} also predicts this paradox.")
        if peak(grid, self.exact) > peak(grid, self.exact, meshed=True):
            radial = f"A radial {grid.words.link} carries {self.peak_text(peak(grid, self.exact))}"
            self._say(f"{radial}, but does not count, because these outages cannot change its flow.")

    def _inversion(self, link: int) -> None:
        outcome, self.is_surprising = self.outcome, True
        changes = along_base(outcome.model)[link] * (outcome.single_flows[:, link] - self.base[link])
        alone, together = ("raises", "falls") if changes[0] > 0 else ("lowers", "rises")
        change = self.amount(abs(self.exact[link] - self.base[link]))
        reverses = ", and reverses its direction" if outcome.sizes["reversing_inversion"][link] else ""
        self._say(f"the flow on {self._name(link)} {together} by {change}{reverses}.", of_outage=True)
        sizes = listing([self.amount(abs(change)) for change in changes], 3)
        self._say(f"Yet each outage alone {alone} that flow, by {sizes}.")

    def _nothing_new(self) -> None:
        """Close an account of outages that cause no overload. It is no all-clear while any link is overloaded."""
        if not (self.outcome.is_split or self.loses_load):
            self._replaced()
        if n := int(self.over.sum()):
            worst = largest(self.loading)
            self._say(
                f"{count(n, self.grid.words.link)} that {agreeing(n, 'is', 'are')} overloaded in the base case "
                f"{agreeing(n, 'stays', 'stay')} overloaded, at up to {self.level(worst, self.exact[worst])}."
            )
        elif self.grid.is_rated:
            self._say(f"No {self._checked()} is overloaded.")

    def _checked(self) -> str:
        """Name the links of which it can be said whether they are overloaded."""
        grid = self.grid
        which = "" if np.isfinite(grid.limits).all() else "rated " if grid.monitored.all() else "monitored "
        return f"{which}{grid.words.link}"

    def _base_case(self) -> int:
        grid = self.grid
        busiest, n = largest(np.abs(self.exact) * peak_weights(grid)), int(self.over.sum())
        name, at = self._name(busiest), self.rated_level(busiest, self.exact[busiest])
        if n:
            overloads = f"{count(n, grid.words.link)} {agreeing(n, 'is', 'are')} overloaded."
            self._say(f"{self.intact}, yet {overloads}" if self.intact else overloads)
            self._say(f"{name} carries {at}.")
        else:
            self._say(f"{self.intact}." if self.intact else "")
            self._say(f"the {peak_name(grid)} is on {name}, which carries {at}.")
        return len(self.sentences)

    def _voltages(self, node: int | None, *, in_short: bool = False) -> int:
        """Name the violation at `node`, and count all violations. Give the number of sentences that can lead."""
        outcome, beyond, vm, base_vm = self.outcome, self.outcome.violation, self.outcome.exact.vm, self.outcome.base.vm
        if vm is None or base_vm is None:
            return 0
        if node is None:
            self._say(f"Every {'remaining ' if len(outcome.unsupplied) else ''}voltage is within its limits.")
            return 0
        n, named = int(np.count_nonzero(beyond)), violation(self.grid, node, vm[node], vm[node] - beyond[node])
        if in_short:
            outside = f"{count(n, 'bus')} {agreeing(n, 'is outside its', 'are outside their')} voltage limits"
            self._say(f"As in the base case, {outside}: the voltage at {named}.")
            return 0
        self._say(f"the voltage at {named}.", of_outage=True)
        is_old = (
            (beyond != 0)
            & ~np.isin(outcome.since_base.nodes, (Kind.NEW_VOLTAGE, Kind.VOLTAGE_DROP))
            & bool(self.contingency)
        )
        if outcome.since_base.nodes[node] == Kind.VOLTAGE_DROP:
            self._say(DROPPED)
        if is_old[node]:
            self._say(f"That bus is outside its limits already in the base case, at {voltage(base_vm[node])}")
        if n > 1:
            n_old = int(is_old.sum())
            before = f", {'all' if n_old == n else f'{n_old:,}'} of them already in the base case" if n_old else ""
            self._say(f"In all, {count(n, 'bus')} are outside their voltage limits{before}.")
            if 0 < (low := int((beyond < 0).sum())) < n:
                self._say(f"The voltage is too low at {count(low, 'bus')}, and too high at {count(n - low, 'bus')}.")
        if abs(beyond[worst := largest(np.abs(beyond))]) > abs(beyond[node]) + 1e-3:
            self._say(f"The worst is {node_title(self.grid, worst)}, at {voltage(vm[worst])}")
        return 1

    def _both_peaks(self) -> None:
        if other := self.outcome.beside:
            here, there = (_peak(each, each.exact) for each in (self.outcome, other))
            self._say(
                f"The {peak_name(self.grid)} is {here} in {self.outcome.model.name}, "
                f"and {there} in the {other.model.name} model, which does not compute voltages."
            )

    def _beside(self) -> None:
        """Say where the other model differs: on the link that leads, on an overload of its own, and in lost load."""
        if (other := self.outcome.beside) is None:
            return
        grid, flow, name, first = self.grid, other.exact.flow, other.model.name, next(iter(self.named), None)
        if first is not None:
            self._say(f"In the {name} model, {link_label(grid, first)} carries {level(grid, first, flow[first])}.")
        unconfirmed = other.exact.loading(grid) * (overloaded(grid, flow) & ~self.over)
        if unconfirmed.any() and (link := largest(unconfirmed)) != first:
            self._say(
                f"Only the {name} model overloads {link_title(grid, link)}: {level(grid, link, flow[link])}, "
                f"where {self.outcome.model.name} gives {self.level(link, self.exact[link])}."
            )
        lost, lost_there = (grid.words.amount(each.exact.lost_load) for each in (self.outcome, other))
        if self.loses_load and lost != lost_there and (n := len(self.outcome.unsupplied)):
            self._say(
                f"No generator is left to hold the voltage of {count(n, 'bus')}. "
                f"The {name} model does not see that, and loses {lost_there} of load."
            )
