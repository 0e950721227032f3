"""A headline of at most two sentences, and the further facts that are one click away."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Verdict:
    lead: str
    """One sentence: what the reader must act on."""
    rest: str = ""
    """One more sentence, such as what the naive sum would have said, or what was not checked."""
    tone: str = "calm"
    """`danger`, `surprise` or `calm`."""
    named: tuple[int, ...] = ()
    """The surviving links that the headline names, in order."""
    is_meshed: bool = False
    """Whether the sentences give peaks that leave out the radial links, so that the maps must do the same."""
    more: tuple[str, ...] = ()
    """Further sentences, each of which can be read by itself. A page shows them on request."""

    @classmethod
    def of(cls, *sentences: str, tone: str = "calm", named: tuple[int, ...] = ()) -> "Verdict":
        """Make the first two sentences the headline. Empty ones are left out."""
        lead, rest, *more = *filter(None, sentences), "", ""
        return cls(lead, rest, tone, named, more=tuple(filter(None, more)))

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.lead, self.rest, *self.more)))

    @property
    def headline(self) -> str:
        return f"{self.lead} {self.rest}".strip()

    @property
    def text(self) -> str:
        return " ".join(self.sentences)

    @property
    def link(self) -> int | None:
        return next(iter(self.named), None)

    def inserting(self, position: int, sentence: str) -> "Verdict":
        """Add a sentence. What it pushes out of the headline is kept in `more`."""
        moved = Verdict.of(*self.sentences[:position], sentence, *self.sentences[position:])
        return replace(self, lead=moved.lead, rest=moved.rest, more=moved.more)
