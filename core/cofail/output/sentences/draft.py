"""The sentences about one failure while they are being written, and the choice of the headline among them."""

from dataclasses import dataclass
from enum import IntEnum
from functools import partial

from cofail.failure.causes import braess_link
from cofail.failure.outcome import Outcome
from cofail.model.words import capital
from cofail.output.formats import amount, level, peak_text, rated_level
from cofail.output.sentences.effects import (
    has_braess,
)
from cofail.output.sentences.names import (
    link_label,
    link_title,
    outage_clause,
    summing,
)
from cofail.output.sentences.verdict import Verdict
from cofail.security.rules import Kind, overloaded


class Weight(IntEnum):
    """Decides which sentence is the second of the headline."""

    DETAIL = 0
    CONTEXT = 1
    PREDICTION = 2
    WARNING = 3
    SURPRISE = 4
    """The half of a collective effect without which the first sentence would show nothing."""
    DANGER = 5


@dataclass(frozen=True)
class Sentence:
    text: str
    weight: Weight
    links: tuple[int, ...]
    """The links that no earlier sentence names."""


class Draft:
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
        self.sentences: list[Sentence] = []
        self.named: list[int] = []
        self.is_surprising = self.is_meshed = False

    def say(self, text: str, weight: Weight = Weight.DETAIL, *, of_outage: bool = False) -> None:
        """Add a sentence. The first names the model where there are two, and what is out if it is `of_outage`."""
        if not text:
            return
        clauses = []
        if self.outcome.beside and not self.sentences:
            clauses.append(f"in {self.outcome.model.name}")
        if of_outage and not self.sentences:
            clauses.append(outage_clause(self.grid, self.contingency))
        links = tuple(self.named[sum(len(sentence.links) for sentence in self.sentences) :])
        self.sentences.append(Sentence(capital(", ".join([*clauses, text])), weight, links))

    def of_lead(self, link: int, weight: Weight) -> Weight:
        """A remark on a link can stand in the headline only if the first sentence names that link."""
        return weight if link in self.sentences[0].links else Weight.DETAIL

    def name(self, link: int) -> str:
        if link in self.named:
            return link_label(self.grid, link)
        self.named.append(link)
        return link_title(self.grid, link)

    def say_loading(self, link: int, weight: Weight = Weight.CONTEXT) -> None:
        outcome = self.outcome
        text = f"{self.name(link)} carries {self.rated_level(link, self.exact[link])}"
        if outcome.failed and (self.over_before[link] or len(outcome.failed) == 1):
            before = self.level(link, self.base[link])
            text += f", {'and was overloaded already, at' if self.over_before[link] else 'up from'} {before}"
        self.say(f"{text}.", weight, of_outage=True)

    def say_prediction(self, link: int, weight: Weight = Weight.PREDICTION) -> None:
        """Say what the naive sum predicts. The link is named again unless the first sentence has just named it."""
        naive, exact = self.naive[link], self.exact[link]
        said, subject = self.level(link, naive), summing(len(self.outcome.failed))
        if naive * exact < 0 and said not in ("0%", self.amount(0)):
            text = f"{subject} predicts {said}, in the opposite direction."
        elif said == self.level(link, exact):
            text = f"{subject} also predicts {said}."
        else:
            text = f"{subject} predicts {'only ' if abs(naive) < abs(exact) else ''}{said}."
        weight = self.of_lead(link, weight)
        self.say(text if len(self.sentences) == 1 else f"on {self.name(link)}, {text}", weight)

    @property
    def is_about_braess(self) -> bool:
        return has_braess(self.outcome, self.least) and self.about == braess_link(self.outcome)

    def verdict(self, tone: str) -> Verdict:
        first, *others = self.sentences
        second = max(others, key=lambda sentence: sentence.weight, default=Sentence("", Weight.DETAIL, ()))
        more = tuple(sentence.text for sentence in others if sentence is not second)
        is_meshed = self.is_meshed and not self.over.any()
        return Verdict(first.text, second.text, tone, (*first.links, *second.links), is_meshed, more)
