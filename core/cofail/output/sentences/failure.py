"""A failure in words. The danger comes first: new overloads, then islands, then the collective effect."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from cofail.arrays import ranked
from cofail.failure.api import Failure
from cofail.failure.effects import peak, peak_weights
from cofail.model.grid import OVERLOADED
from cofail.model.words import agreeing, capital, count, listing, number
from cofail.output.formats import along_base, amount, level, peak_name, peak_text, rated_level, share
from cofail.output.sentences.effects import (
    EFFECTS,
    braess_link,
    has_braess,
    is_split,
    radial_sets_peak,
    significant,
    unsolved_alone,
)
from cofail.output.sentences.names import link_label, link_title, member_label, summing, with_out
from cofail.powerflow.dc.base import base_case
from cofail.result import details
from cofail.security.rules import Thresholds, overloaded

_USUAL = Thresholds()


@dataclass(frozen=True)
class Verdict:
    lead: str
    """What the reader must act on."""
    rest: str = ""
    tone: str = "calm"
    """`danger`, `surprise` or `calm`."""
    named: tuple[int, ...] = ()
    """The surviving links that the sentences name, in order."""
    is_meshed: bool = False
    """Whether the sentences give peaks that leave out the radial links, so that the maps must do the same."""
    points: tuple[str, ...] = ()
    """The parts of `rest`, where a page should list them one by one."""

    @property
    def text(self) -> str:
        return f"{self.lead} {self.rest}".strip()

    @property
    def link(self) -> int | None:
        return next(iter(self.named), None)


def verdict(result: Failure, least: float = 0.0, about: int | None = None, thresholds: Thresholds = _USUAL) -> Verdict:
    """Sum up a failure. Overloads are named whatever `least` is.

    The link `about` is always spoken of, and leads unless it is harmless while another link is overloaded.
    """
    if not len(result.grid.links):
        return Verdict("This network has no links.")
    if not result.base.any() and not result.exact.any():
        return Verdict("Nothing flows, because this network has no sources or sinks.")
    return _Account(result, least, None if about in details(result).links else about, thresholds).verdict()


def key_figures(result: Failure) -> list[str]:
    """Write a line for the peaks, for the coupling of a pair, and for each effect that occurs."""
    grid, lines = result.grid, [peaks_line(result)]
    if pair := result.pair:
        lines.append(
            f"Coupling Λ = {number(pair.lambda_)}, collectivity ξ₂ = {number(pair.xi)} with parallel "
            f"{grid.words.links} kept apart, prefactor 𝓛 = {number(pair.prefactor)}"
        )
    for name, effect in EFFECTS.items():
        if ids := [grid.link_ids[link] for link in significant(result, name, 0)]:
            lines.append(f"{effect.title} on {count(len(ids), grid.words.link)}: {listing(ids)}")
    return lines


def peaks_line(result: Failure, *, meshed: bool = False) -> str:
    grid, flows = result.grid, {"in the base case": result.base}
    if len(result.failed) > 1 and not unsolved_alone(result):
        flows["by the naive sum"] = result.naive
    if result.failed:
        flows["exact" if len(result.failed) > 1 else "after the outage"] = result.exact
    peaks = (f"{peak_text(grid, peak(grid, flow, meshed=meshed))} {name}" for name, flow in flows.items())
    return f"{capital(peak_name(grid, meshed=meshed))}: {', '.join(peaks)}"


def no_naive_answer(result: Failure) -> str:
    """Say why there is no naive sum. The text is empty if there is one."""
    if not (unsolved := unsolved_alone(result)):
        return ""
    member = member_label(result.grid, details(result).contingency.members[unsolved[0]])
    return f"There is no naive answer, because the outage of {member} alone has no solution."


class _Account:
    """Puts the sentences together. The first names the outage, and each link gets its full title only once."""

    def __init__(self, result: Failure, least: float, about: int | None, thresholds: Thresholds) -> None:
        self.result, self.grid, self.least, self.about = result, result.grid, least, about
        grid, self.contingency = result.grid, details(result).contingency
        self.loading, self.thresholds = np.abs(result.exact) / grid.limits, thresholds
        self.over, self.over_before = overloaded(grid, result.exact), overloaded(grid, result.base)
        self.is_summed = len(result.failed) > 1 and not unsolved_alone(result)
        self.sentences: list[str] = []
        self.named: list[int] = []
        self.is_surprising = self.is_meshed = False

    def verdict(self) -> Verdict:
        result, dangers = self.result, self._dangers()
        if dangers:
            n_leading = self._overloads(dangers)
        elif result.failed:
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
        self._say(no_naive_answer(result))
        is_grave = self.over.any() or result.lost_load > 0
        tone = "danger" if is_grave else "surprise" if self.is_surprising or is_split(result) else "calm"
        lead, rest = (" ".join(part) for part in (self.sentences[:n_leading], self.sentences[n_leading:]))
        return Verdict(lead, rest, tone, tuple(dict.fromkeys(self.named)), self.is_meshed and not self.over.any())

    @property
    def _is_about_braess(self) -> bool:
        return has_braess(self.result, self.least) and self.about == braess_link(self.result)

    def _say(self, text: str, *, of_outage: bool = False) -> None:
        """Add a sentence. One that is `of_outage` says what is out, unless an earlier sentence has."""
        if text:
            opens = of_outage and not self.sentences
            self.sentences.append(f"{with_out(self.grid, self.contingency)}, {text}" if opens else capital(text))

    def _name(self, link: int) -> str:
        if link in self.named:
            return link_label(self.grid, link)
        self.named.append(link)
        return link_title(self.grid, link)

    def _dangers(self) -> list[int]:
        """Choose the overloads to name: the link asked about, the worst that is new, and the worst that grew."""
        before = np.abs(self.result.base) / self.grid.limits
        caused = ranked(self.loading * (self.over & ~self.over_before))
        worsened = ranked(self.loading * self.thresholds.worsened(self.loading, before))
        chosen = [*caused[:1].tolist(), *worsened[:1].tolist()]
        if len(caused) and self.is_summed:  # one outage alone may cause the worst, and only all together another
            chosen += islice(filter(self._needs_all, caused.tolist()), 1)
        if self.about is not None and (
            self.over[self.about] or self.thresholds.min_loading <= self.loading[self.about] < 1
        ):
            chosen = [self.about, *(link for link in chosen[:2] if self.loading[link] > self.loading[self.about])]
        return list(dict.fromkeys(chosen))

    def _overloads(self, links: list[int]) -> int:
        """Name the overloads, and give the number of sentences that lead."""
        first, *others = links
        self._carries(first)
        is_cut = is_split(self.result) or self.result.lost_load > 0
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

    def _needs_all(self, link: int) -> bool:
        """Tell whether the link is overloaded only with all the outages together."""
        alone = np.abs(self.result.singles[:, link]).max() / self.grid.limits[link]
        return bool(self.over[link] and not self.over_before[link] and alone <= OVERLOADED)

    def _carries(self, link: int) -> None:
        grid, result = self.grid, self.result
        text = f"{self._name(link)} carries {rated_level(grid, link, result.exact[link])}"
        if result.failed and (self.over_before[link] or len(result.failed) == 1):
            before = level(grid, link, result.base[link])
            text += f", {'and was overloaded already, at' if self.over_before[link] else 'up from'} {before}"
        self._say(f"{text}.", of_outage=True)

    def _cause(self, link: int, *, by_name: bool = False) -> None:
        """Say whether one outage alone explains an overload, and what the naive sum makes of it."""
        if not self.is_summed:
            return
        grid, result = self.grid, self.result
        worst = int(np.abs(result.singles[:, link]).argmax())
        if abs(result.singles[worst, link]) > OVERLOADED * grid.limits[link] and not self.over_before[link]:
            member = member_label(grid, self.contingency.members[worst])
            alone = level(grid, link, result.singles[worst, link])
            self._say(f"The outage of {member} alone already loads {self._name(link)} to {alone}.")
        else:
            self._say(f"on {self._name(link)}, {self._prediction(link)}" if by_name else self._prediction(link))

    def _prediction(self, link: int) -> str:
        grid, naive, exact = self.grid, self.result.naive[link], self.result.exact[link]
        said, subject = level(grid, link, naive), summing(len(self.result.failed))
        if naive * exact < 0 and said not in ("0%", amount(grid, 0)):
            return f"{subject} predicts {said}, in the opposite direction."
        if said == level(grid, link, exact):
            return f"{subject} also predicts {said}."
        return f"{subject} predicts {'only ' if abs(naive) < abs(exact) else ''}{said}."

    def _count(self) -> None:
        n, old = int(self.over.sum()), int((self.over & self.over_before).sum()) if self.result.failed else 0
        if n == 1 and self.over[self.named].any():
            return
        text = f"In all, {count(n, self.grid.words.link)} {agreeing(n, 'is', 'are')} overloaded"
        self._say(f"{text}, {old:,} of them already in the base case." if old else f"{text}.")
        if self.loading[worst := int(self.loading.argmax())] > self.loading[self.named].max() * (1 + 1e-9):
            self._say(f"The worst is {self._name(worst)}, at {level(self.grid, worst, self.result.exact[worst])}.")

    def _islands(self) -> None:
        grid, result, state = self.grid, self.result, details(self.result).state
        words = grid.words
        lost = f"{words.amount(result.lost_load)} of {words.demand}" if result.lost_load else f"no {words.demand}"
        if is_split(result):
            self._say(f"the {words.grid} splits into {result.n_islands:,} islands, and {lost} is lost.", of_outage=True)
            if self.is_summed and all(single.balance is None for single in details(result).single_states):
                self._say("The sum of the single outages does not show this split.")
        elif result.lost_load:
            self._say(f"{lost} is lost.", of_outage=True)
        elif state.failed_generation and self.sentences:
            self._replaced()

    def _replaced(self) -> None:
        grid, missing = self.grid, details(self.result).state.failed_generation
        self._say(f"The remaining {grid.words.supply} makes up for the {grid.words.amount(missing)} that has failed.")

    def _calm(self) -> None:
        """Describe outages that cause no overload, by their most notable effect."""
        result = self.result
        inverted, alarms = (significant(result, name, self.least) for name in ("sign_inversion", "false_alarm"))
        if self.about is not None and not self._is_about_braess:
            self._effect_on(self.about)
        elif not self.is_summed:
            self._largest_rise()
        elif has_braess(result, self.least):
            self._braess()
        elif len(inverted) or len(alarms):
            self._effect_on(int((inverted if len(inverted) else alarms)[0]))
        elif is_split(result):
            self._largest_rise()
        else:
            self._largest_error()

    def _effect_on(self, link: int) -> None:
        result, sizes = self.result, details(self.result).sizes
        if not result.failed:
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
        grid, base, exact = self.grid, self.result.base[link], self.result.exact[link]
        before, after = level(grid, link, base), rated_level(grid, link, exact)
        turns = base * exact < 0 and before not in ("0%", amount(grid, 0))
        if before == level(grid, link, exact) and not turns:
            self._say(f"the flow on {self._name(link)} stays at {after}.", of_outage=True)
        else:
            verb, turned = (
                "rises" if abs(exact) > abs(base) else "falls",
                ", and reverses its direction" if turns else "",
            )
            self._say(f"the flow on {self._name(link)} {verb} from {before} to {after}{turned}.", of_outage=True)

    def _largest_rise(self) -> None:
        """Name the link that gains most, and the fullest link that gains anything."""
        result = self.result
        link = self._largest(np.maximum(np.abs(result.exact) - np.abs(result.base), 0))
        link = self._largest(result.exact - result.base) if link is None else link
        if link is None:
            self._say("no other flow changes.", of_outage=True)
            return
        self._change(link)
        rose = self.loading - np.abs(result.base) / self.grid.limits >= 0.01
        if (self.loading * rose).max() > self.loading[link] + 0.01:
            self._change(int((self.loading * rose).argmax()))

    def _largest_error(self) -> None:
        grid, result, subject = self.grid, self.result, summing(len(self.result.failed))
        link = self._largest(result.exact - result.naive)
        if link is not None and level(grid, link, result.naive[link]) != level(grid, link, result.exact[link]):
            self._effect_on(link)
            return
        self._largest_rise()
        if link is None:
            self._say(f"{subject} gives the exact flows, because the outages do not affect each other.")
        else:
            error = amount(grid, np.abs(result.exact - result.naive).max())
            self._say(f"{subject} is nearly right: its largest error is {error}.")

    def _largest(self, change: np.ndarray) -> int | None:
        """Find the surviving link with the largest change, as a share of its rating where there are ratings."""
        moved = np.where(np.abs(change) > base_case(self.grid).tolerance, np.abs(change), 0)
        moved[list(details(self.result).links)] = 0
        weighted = moved * peak_weights(self.grid)
        size = weighted if weighted.any() else moved
        if not size.any():
            return None
        # Links in series change by the same amount. Among such links, take the link with the largest flow.
        return int(np.where(size >= size.max() * (1 - 1e-9), np.abs(self.result.exact), -1).argmax())

    def _braess(self) -> None:
        grid, result = self.grid, self.result
        self.is_surprising, self.is_meshed = True, radial_sets_peak(result)
        self.named.append(braess_link(result))
        together, restored = peak_text(grid, peak(grid, result.exact, meshed=True)), details(result).restored_peaks
        self._say(f"the {peak_name(grid, meshed=self.is_meshed)} is {together}.", of_outage=True)
        if together == peak_text(grid, min(restored)):
            gain = share(result.effects.braess_gain)
            self._say(f"That is {gain} lower than with one outage fewer, which is Braess's paradox.")
        elif len(restored) == 2:
            each = zip(result.failed, reversed(restored), strict=True)
            alone = listing([f"{peak_text(grid, value)} with only {name} out" for name, value in each])
            self._say(f"That is lower than {alone}, which is Braess's paradox.")
        else:
            lowest = peak_text(grid, min(restored))
            self._say(f"With any one outage fewer it is {lowest} or more, which is Braess's paradox.")
        if result.effects.naive_braess:
            self._say(f"{summing(len(result.failed))} also predicts this paradox.")
        if peak(grid, result.exact) > peak(grid, result.exact, meshed=True):
            radial = f"A radial {grid.words.link} carries {peak_text(grid, peak(grid, result.exact))}"
            self._say(f"{radial}, but does not count, because these outages cannot change its flow.")

    def _inversion(self, link: int) -> None:
        grid, result, self.is_surprising = self.grid, self.result, True
        changes = along_base(grid)[link] * (result.singles[:, link] - result.base[link])
        alone, together = ("raises", "falls") if changes[0] > 0 else ("lowers", "rises")
        change = amount(grid, abs(result.exact[link] - result.base[link]))
        reverses = ", and reverses its direction" if details(result).sizes["reversing_inversion"][link] else ""
        self._say(f"the flow on {self._name(link)} {together} by {change}{reverses}.", of_outage=True)
        sizes = listing([amount(grid, abs(change)) for change in changes], 3)
        self._say(f"Yet each outage alone {alone} that flow, by {sizes}.")

    def _nothing_new(self) -> None:
        """Close an account of outages that cause no overload. It is no all-clear while any link is overloaded."""
        grid, state = self.grid, details(self.result).state
        if state.failed_generation and not (is_split(self.result) or self.result.lost_load):
            self._replaced()
        if n := int(self.over.sum()):
            worst = int(self.loading.argmax())
            self._say(
                f"{count(n, grid.words.link)} that {agreeing(n, 'is', 'are')} overloaded in the base case "
                f"{agreeing(n, 'stays', 'stay')} overloaded, at up to {level(grid, worst, self.result.exact[worst])}."
            )
        elif grid.is_rated:
            self._say(f"No {self._checked()} is overloaded.")

    def _checked(self) -> str:
        """Name the links of which it can be said whether they are overloaded."""
        grid = self.grid
        which = "" if np.isfinite(grid.limits).all() else "rated " if grid.monitored.all() else "monitored "
        return f"{which}{grid.words.link}"

    def _base_case(self) -> int:
        grid, flow = self.grid, self.result.exact
        busiest, n = int((np.abs(flow) * peak_weights(grid)).argmax()), int(self.over.sum())
        name, at = self._name(busiest), rated_level(grid, busiest, flow[busiest])
        if n:
            self._say(f"Nothing has failed, yet {count(n, grid.words.link)} {agreeing(n, 'is', 'are')} overloaded.")
            self._say(f"{name} carries {at}.")
        else:
            self._say("Nothing has failed.")
            self._say(f"The {peak_name(grid)} is on {name}, which carries {at}.")
        return 2
