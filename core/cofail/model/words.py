"""What a network calls its quantities."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Words:
    """The defaults suit any network. `unit` is that of flows, injections and ratings."""

    unit: str = ""
    flow: str = "flow"
    potential: str = "potential"
    supply: str = "supply"
    demand: str = "demand"

    def amount(self, value: float, *, signed: bool = False) -> str:
        """A flow or injection with its unit."""
        return f"{number(value, signed=signed)} {self.unit}".rstrip()

    @property
    def is_power(self) -> bool:
        """Whether this is a power grid, whose pages and reports use an engineer's terms."""
        return self.unit == "MW"

    @property
    def grid(self) -> str:
        return "grid" if self.is_power else "network"

    @property
    def link(self) -> str:
        return "branch" if self.is_power else "link"

    @property
    def links(self) -> str:
        return plural(self.link)

    @property
    def node(self) -> str:
        return "bus" if self.is_power else "node"

    @property
    def nodes(self) -> str:
        return plural(self.node)

    @property
    def generator(self) -> str:
        return "generator" if self.is_power else "source"

    @property
    def generators(self) -> str:
        return plural(self.generator)


POWER = Words(unit="MW", flow="power", potential="voltage angle", supply="generation", demand="load")

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, *, signed: bool = False) -> str:
    """About three significant digits, with a true minus sign."""
    size = abs(value)
    text = f"{size:,.0f}" if size >= 99.95 else f"{size:.3g}"
    if "e" in text:
        digits, _, power = text.partition("e")
        text = f"{digits}×10{str(int(power)).translate(_RAISED)}"
    return ("−" if value < 0 else "+" if signed and value > 0 else "") + text


def percent(share: float) -> str:
    """Whole percent, with more digits where rounding would hide that a limit is passed."""
    for digits in range(5):
        text = f"{100 * share:.{digits}f}"
        if float(text) != 100 or share <= 1 + 1e-6:
            break
    return f"{text}%"


def duration(seconds: float) -> str:
    """Write a rough time, such as `40 seconds` or `3 hours`."""
    for size, unit in ((86_400, "day"), (3_600, "hour"), (60, "minute")):
        if seconds >= 1.5 * size:
            return count(round(seconds / size), unit)
    return count(max(round(seconds), 1), "second")


def count(n: int, noun: str) -> str:
    """`1 link`, `2 links`."""
    return f"{n:,} {noun if n == 1 else plural(noun)}"


def plural(noun: str) -> str:
    if noun.endswith(("s", "ch")):
        return f"{noun}es"
    return f"{noun[:-1]}ies" if noun.endswith(("cy", "ry")) else f"{noun}s"


def agreeing(n: int, singular: str, otherwise: str) -> str:
    """Choose the word that goes with a count, such as `is` or `are`."""
    return singular if n == 1 else otherwise


def capital(text: str) -> str:
    """Begin a sentence. Unlike `str.capitalize`, this leaves the names in it as they are."""
    return text[:1].upper() + text[1:]


def listing(items: list[str] | tuple[str, ...], most: int = 5) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    shown = list(items) if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)
